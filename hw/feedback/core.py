"""The polyphase and Farrow cores: the blocks, joined in their loop."""

from __future__ import annotations

from functools import partial
from typing import Any, cast

from amaranth import Module, Signal
from amaranth.lib import data, wiring

from symlock.hw.blocks.fifo import Fifo
from symlock.hw.blocks.folding import carried
from symlock.hw.blocks.pipeline import register
from symlock.hw.feedback.agc import Agc
from symlock.hw.feedback.commutator import Commutator
from symlock.hw.feedback.farrow_sampler import FarrowSampler
from symlock.hw.feedback.lock_detector import LockDetector
from symlock.hw.feedback.loop_filter import LOOP_STATUS, LoopFilter
from symlock.hw.feedback.polyphase_sampler import PolyphaseSampler
from symlock.hw.feedback.ted import TimingErrorDetector
from symlock.hw.feedback.ted_window import TedWindow
from symlock.hw.ports import SYMBOL_LAYOUT, Core, complex_layout, shape_of
from symlock.model.design.config import Config
from symlock.model.design.feedback.commutator import CORRECTION
from symlock.model.design.feedback.core import FeedbackDesign

_CORRECTION = data.StructLayout({"correction": shape_of(CORRECTION)})
_FIELDS = (("timing",), ("re", "im", "level", "saturated"), ("error",), tuple(LOOP_STATUS.members))


class FeedbackCore(Core):
    """A matched filter in a timing loop. It takes a sample every `config.fold` clocks.

    Behind the commutator nothing stalls. Corrections return to it through a FIFO that starts
    with `delay` zeros, so the loop's delay is that many symbols however the clocks fall. When the
    output is held up, the corrections are held back, and the input waits with them.

    The commutator runs `lead` samples ahead of the model's, since the filter begins a value that
    long before the last sample of its window.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        design, fold = cast(FeedbackDesign, config.design), config.fold
        blocks, schedule = design.blocks, design.sharing.schedule(fold)
        responses = blocks.bank.responses
        self._delay, self.lead = blocks.delay, schedule.lead
        self.commutator = Commutator(
            blocks.commutator.ahead(self.lead), complex_layout(config.input_bits), fold
        )
        self.sampler = (
            FarrowSampler(blocks.bank, blocks.interpolator, config.input_bits)
            if blocks.interpolator.kind
            else PolyphaseSampler(blocks.bank, schedule, config.input_bits, fold)
        )
        self.agc = Agc(blocks.agc, responses, fold)
        self.window = TedWindow(responses)
        self.ted = TimingErrorDetector(blocks.ted, blocks.slicer, fold)
        self.lock = LockDetector(blocks.lock)
        self.loop_filter = LoopFilter(blocks.loop, fold)
        fifo = partial(Fifo, overrun=0, registered=False)
        self.corrections = fifo(_CORRECTION, capacity=blocks.delay)
        # Room for every symbol in the loop, and for a few on their way through the FIFO itself.
        self.fifo = fifo(SYMBOL_LAYOUT, capacity=blocks.delay + 4, groups=_FIELDS)

    @property
    def loop_clocks(self) -> int:
        """From the sample that asks for a symbol until its correction can be used."""
        in_series = (self.commutator, self.sampler, self.agc, self.window, self.ted)
        blocks = (*in_series, self.loop_filter, self.corrections)
        return self.lead * self.config.fold + sum(block.latency for block in blocks)

    @property
    def drain_clocks(self) -> int:
        return self.loop_clocks + self.fifo.depth + self.config.fold

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name in ("commutator", "sampler", "agc", "window", "ted", "lock"):
            m.submodules[name] = getattr(self, name)
        m.submodules.loop_filter, m.submodules.fifo = self.loop_filter, self.fifo

        m.d.comb += [
            self.commutator.i.payload.eq(self.i.payload),
            self.commutator.i.valid.eq(self.i.valid & self.sampler.ready),
            self.i.ready.eq(self.commutator.i.ready & self.sampler.ready),
        ]
        wiring.connect(m, self.commutator.o, self.sampler.i)
        wiring.connect(m, self.sampler.o, self.agc.i)
        wiring.connect(m, self.agc.o, self.window.i)
        wiring.connect(m, self.window.o, self.ted.i)
        wiring.connect(m, self.window.o, self.lock.i)
        self._measure(m)
        self._feed_back(m)
        self._collate(m)
        return m

    def _measure(self, m: Module) -> None:
        ted, measured = self.ted, self.loop_filter.i
        lead = ted.latency - self.lock.latency
        verdict = carried(m, self.lock.o.payload, self.lock.o.valid, lead, self.config.fold)
        m.d.comb += [
            self.lock.silent.eq(register(m, self.agc.status.silent, self.window.latency)),
            self.lock.stepped.eq(register(m, self.agc.status.stepped, self.window.latency)),
            self.lock.frozen.eq(self.control.freeze),
            self.loop_filter.control.eq(self.control),
            measured.valid.eq(ted.o.valid),
            measured.payload.error.eq(ted.o.payload),
            measured.payload.verdict.eq(verdict),
        ]
        for flag in ("usable", "overloaded", "alternating"):
            later = carried(m, ted.i.payload[flag], ted.i.valid, ted.latency, self.config.fold)
            m.d.comb += measured.payload[flag].eq(later)

    def _feed_back(self, m: Module) -> None:
        """The FIFO starts with zeros, which the loop filter gives while it has nothing else."""
        m.submodules.corrections = corrections = self.corrections
        zeros_left = Signal(range(self._delay + 1), init=self._delay)
        with m.If(zeros_left.any()):
            m.d.sync += zeros_left.eq(zeros_left - 1)
        returned, room = self.commutator.correction, self.fifo.room
        m.d.comb += [
            corrections.i.valid.eq(zeros_left.any() | self.loop_filter.o.valid),
            corrections.i.payload.eq(self.loop_filter.o.payload),
            returned.payload.eq(corrections.o.payload),
            returned.valid.eq(corrections.o.valid & room),
            corrections.o.ready.eq(returned.ready & room),
        ]

    def _collate(self, m: Module) -> None:
        timing, symbol, error, status = self.fifo.inputs
        levelled = self.agc.o
        m.d.comb += [
            timing.valid.eq(self.commutator.timing.valid),
            timing.payload.eq(self.commutator.timing.payload),
            symbol.valid.eq(levelled.valid & levelled.payload.on_time),
            symbol.payload.re.eq(levelled.payload.value[0].re),
            symbol.payload.im.eq(levelled.payload.value[0].im),
            symbol.payload.level.eq(self.agc.status.level),
            symbol.payload.saturated.eq(self.agc.status.saturated),
            error.valid.eq(self.ted.o.valid),
            error.payload.eq(self.ted.o.payload),
            status.valid.eq(self.loop_filter.o.valid),
            status.payload.eq(self.loop_filter.status),
        ]
        wiring.connect(m, self.fifo.o, wiring.flipped(self.o))
