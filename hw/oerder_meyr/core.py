"""The Oerder-Meyr core: its blocks, in a row."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, cast

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from symlock.hw.blocks.fifo import Fifo
from symlock.hw.blocks.folding import kept
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.oerder_meyr.agc import LookaheadAgc
from symlock.hw.oerder_meyr.edge_detector import EdgeDetector
from symlock.hw.oerder_meyr.front_end import FrontEnd
from symlock.hw.oerder_meyr.line_pair import LinePair
from symlock.hw.oerder_meyr.scheduler import Scheduler
from symlock.hw.oerder_meyr.serial.detector import SerialSquareDetector
from symlock.hw.oerder_meyr.serial.planner import Planner
from symlock.hw.oerder_meyr.serial.sampler import SerialSampler
from symlock.hw.oerder_meyr.square_detector import SquareDetector
from symlock.hw.oerder_meyr.symbol_sampler import SymbolSampler
from symlock.hw.oerder_meyr.timing_line import TimingLine
from symlock.hw.ports import Core
from symlock.model.design.config import Config
from symlock.model.design.oerder_meyr.core import OerderMeyrDesign


class FeedForwardCore(Core):
    """Nothing in it stalls. The FIFO at the end has room for all that is under way, and asks
    the input to stop. So a beat is taken every `fold` clocks while `o.ready` is high. A symbol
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

    def _take_samples(self, m: Module, ready: Value | int = 1) -> None:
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
            self.i.ready.eq(self._fifo.room & rest[-1] & ready),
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
        self._planners: dict[str, Any]
        if staggered := design.staggered:
            self._detector = EdgeDetector(staggered, **given, **latch)
            self._planners = {"estimator": LinePair(design, staggered, spacing)}
        elif serial:
            self._detector = SerialSquareDetector(design.block, bits=design.front_end.bits, **given)
            self._planners = {"estimator": Planner(design)}
        else:
            self._detector = SquareDetector(
                design.block, bits=design.front_end.bits, **given, **latch
            )
            self._planners = {"estimator": TimingLine(design, spacing)}
        if not serial:
            self._planners["scheduler"] = Scheduler(design.clock_limit, design.patience, spacing)
        self._agc = LookaheadAgc(design, spacing)

        parts = self._detector, self._agc, *self._planners.values()
        planning = sum(part.latency for part in parts)
        lead = (planning // spacing + 2) * spacing // beat  # the most beats under way meanwhile
        if serial:
            self._sampler = SerialSampler(design, lead + design.block)
        else:
            rails = staggered.rails if staggered else 0
            self._sampler = SymbolSampler(design, config.lanes, spacing, lead, rails)
        self.latency = 1 + front.latency + planning + self._sampler.latency + Fifo.LATENCY
        groups = [port.payload.shape().members for port in (self._sampler.fields, self._sampler.o)]
        self._fifo = Fifo(
            data.StructLayout(groups[0] | groups[1]),
            overrun=(self.latency // spacing + 2) * self._sampler.steps,
            lag=self._sampler.lag,
            groups=groups,
            registered=not serial,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, agc, sampler, planners = self._design, self._agc, self._sampler, self._planners
        estimator, spacing = planners["estimator"], design.block_clocks
        self._take_samples(m, estimator.ready if design.serial else 1)
        trim, freeze = register(m, self.control.rate_trim), register(m, self.control.freeze)
        m.submodules.agc = agc
        for name, planner in planners.items():
            m.submodules[name] = planner
            m.d.comb += planner.trim.eq(trim)
        for earlier, later in pairwise([self._detector, agc, *planners.values(), sampler]):
            wiring.connect(m, earlier.o, later.i)
        for group, port in zip((sampler.fields, sampler.o), self._fifo.inputs, strict=True):
            wiring.connect(m, group, port)

        wait = agc.latency - agc.gain_at + sum(planner.latency for planner in planners.values())
        m.d.comb += [
            estimator.freeze.eq(freeze),
            sampler.gain.eq(kept(m, agc.gain.payload, agc.gain.valid, wait, spacing, spacing)),
        ]
        if design.staggered:
            carrier, valid = estimator.carrier, estimator.o.valid
            m.d.comb += sampler.carrier.eq(
                kept(m, carrier, valid, Scheduler.latency, spacing, spacing)
            )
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
