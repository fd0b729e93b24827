"""The Oerder-Meyr core: its blocks, in a row."""

from __future__ import annotations

from typing import Any, cast

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring

from symlock.hw.blocks.fifo import Fifo
from symlock.hw.blocks.folding import kept
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.oerder_meyr.agc import LookaheadAgc
from symlock.hw.oerder_meyr.edge_detector import EdgeDetector
from symlock.hw.oerder_meyr.front_end import FrontEnd
from symlock.hw.oerder_meyr.line_pair import LinePair
from symlock.hw.oerder_meyr.scheduler import Scheduler
from symlock.hw.oerder_meyr.serial_sampler import SerialSampler
from symlock.hw.oerder_meyr.square_detector import SerialSquareDetector, SquareDetector
from symlock.hw.oerder_meyr.symbol_sampler import SymbolSampler
from symlock.hw.oerder_meyr.timing_line import TimingLine
from symlock.hw.ports import Core
from symlock.model.design.config import Config
from symlock.model.design.oerder_meyr.core import OerderMeyrDesign


class FeedForwardCore(Core):
    """Nothing in it stalls. The FIFO at the end has room for all that is under way, and decides
    `i.ready`. So a beat is taken every `fold` clocks for as long as `o.ready` is high. A symbol
    leaves `latency` clocks after the sample that releases it.
    """

    latency: int
    _front_end: FrontEnd
    _detector: EdgeDetector | SquareDetector | SerialSquareDetector
    _sampler: SymbolSampler | SerialSampler
    _fifo: Fifo

    @property
    def drain_clocks(self) -> int:
        return self.latency + self._sampler.steps + self._fifo.depth

    def _take_samples(self, m: Module) -> None:
        """From the input to the detector and the sampler."""
        m.submodules.front_end, m.submodules.detector = front, detector = (
            self._front_end,
            self._detector,
        )
        m.submodules.sampler, m.submodules.fifo = self._sampler, self._fifo
        taken, fold = self.i.valid & self.i.ready, self.config.fold
        rest = Signal(range(-1, fold), init=-1)  # clocks to wait, less one
        if fold > 1:
            m.d.sync += rest.eq(Mux(taken, fold - 2, rest - ~rest[-1]))
        m.d.comb += [
            self.i.ready.eq(self._fifo.room & rest[-1]),
            front.i.payload.eq(register(m, self.i.payload, name="samples")),
            front.i.valid.eq(delay_flag(m, taken)),
            detector.single.eq(front.single),
        ]
        wiring.connect(m, front.o, detector.i)
        wiring.connect(m, detector.samples, self._sampler.samples)


class OerderMeyrCore(FeedForwardCore):
    """Feed-forward timing recovery that looks ahead, and so is locked from the first symbol.

        front end > detector > AGC > estimator > scheduler
                       '> look-ahead RAM ----------> sampler > FIFO

    A staggered signal has a detector and an estimator of its own, which find the carrier too.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._design = design = cast(OerderMeyrDesign, config.design)
        beat, spacing, serial = design.beat_clocks, design.block_clocks, design.serial

        self._front_end = front = FrontEnd(
            design.front_end, config.samples_per_beat, config.input_bits, serial=serial
        )
        given: dict[str, Any] = {"blocks": design.level_blocks, "skip": design.front_end.skip}
        latch: dict[str, Any] = {"width": front.width, "ragged": front.ragged, "spacing": beat}
        self._estimator: LinePair | TimingLine
        if staggered := design.staggered:
            self._detector = EdgeDetector(staggered, **given, **latch)
            self._estimator = LinePair(design, staggered, spacing)
        else:
            given["bits"] = design.front_end.bits
            detector = SerialSquareDetector if serial else SquareDetector
            self._detector = detector(design.block, **given, **({} if serial else latch))
            self._estimator = TimingLine(design, spacing)
        self._agc = LookaheadAgc(design, spacing)
        self._scheduler = Scheduler(design.clock_limit, design.patience, spacing, bitwise=serial)

        parts = self._detector, self._agc, self._estimator, self._scheduler
        planning = sum(part.latency for part in parts)
        lead = (planning // spacing + 2) * spacing // beat  # the most beats under way meanwhile
        if serial:
            self._sampler = SerialSampler(design, lead + design.block)
            assert self._sampler.latency <= spacing
        else:
            rails = staggered.rails if staggered else 0
            self._sampler = SymbolSampler(design, config.lanes, spacing, lead, rails)
        self.latency = 1 + front.latency + planning + self._sampler.latency + Fifo.LATENCY
        groups = [port.payload.shape().members for port in (self._sampler.fields, self._sampler.o)]
        self._fifo = Fifo(
            data.StructLayout(groups[0] | groups[1]),
            overrun=(self.latency // spacing + 2) * self._sampler.steps,
            groups=groups,
            registered=not serial,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._take_samples(m)
        m.submodules.agc = agc = self._agc
        m.submodules.estimator = estimator = self._estimator
        m.submodules.scheduler = scheduler = self._scheduler
        sampler, spacing = self._sampler, self._design.block_clocks
        wiring.connect(m, self._detector.o, agc.i)
        wiring.connect(m, agc.o, estimator.i)
        wiring.connect(m, estimator.o, scheduler.i)
        wiring.connect(m, scheduler.o, sampler.i)
        for group, port in zip((sampler.fields, sampler.o), self._fifo.inputs, strict=True):
            wiring.connect(m, group, port)

        trim, freeze = register(m, self.control.rate_trim), register(m, self.control.freeze)
        wait = agc.latency - agc.gain_at + estimator.latency + scheduler.latency
        m.d.comb += [
            estimator.freeze.eq(freeze),
            estimator.trim.eq(trim),
            scheduler.trim.eq(trim),
            sampler.gain.eq(kept(m, agc.gain.payload, agc.gain.valid, wait, spacing, spacing)),
        ]
        if self._design.staggered:
            carrier = kept(
                m, estimator.carrier, estimator.o.valid, scheduler.latency, spacing, spacing
            )
            m.d.comb += sampler.carrier.eq(carrier)
        self._present(m)
        return m

    def _present(self, m: Module) -> None:
        """Gives every symbol the fields that the FIFO holds once for a beat."""
        beat = self._fifo.o.payload
        symbols = self.o.payload.symbols if self.config.lanes else [self.o.payload]
        for symbol, value, timing in zip(symbols, beat["values"], beat.timings, strict=True):
            m.d.comb += symbol.timing.eq(timing)
            for fields in (value, beat.shared):
                m.d.comb += [symbol[name].eq(fields[name]) for name, _ in fields.shape()]
        if self.config.lanes:
            m.d.comb += self.o.payload.count.eq(beat.count)
        m.d.comb += [self.o.valid.eq(self._fifo.o.valid), self._fifo.o.ready.eq(self.o.ready)]
