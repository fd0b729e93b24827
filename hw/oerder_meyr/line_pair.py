"""Timing and carrier phase from the two lines of a staggered signal's square."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.derotator import TimesConjugate
from symlock.hw.blocks.fixed import saturate, times_constant
from symlock.hw.blocks.phase_estimator import ESTIMATE_LAYOUT, PhaseEstimator
from symlock.hw.blocks.pipeline import delay_flag, hold, register
from symlock.hw.blocks.ram_delay import RamDelay, ram_delayed
from symlock.hw.blocks.rate_chain import RateChain
from symlock.hw.blocks.unwrapper import Unwrapper
from symlock.hw.oerder_meyr.edge_detector import LINE_RAILS
from symlock.hw.oerder_meyr.scheduler import trimmed_rate
from symlock.hw.ports import RAILS, flow, layout_of, shape_of
from symlock.model.design.oerder_meyr.core import OerderMeyrDesign
from symlock.model.design.oerder_meyr.staggered import (
    FREQUENCY,
    HALF_SYMBOLS,
    LINE,
    PHASE,
    ROUGH_TIME,
    StaggeredDesign,
)
from symlock.model.design.phasors import RATE, UNWRAPPED
from symlock.model.formats import CLOCK, TIMING

CARRIER_LAYOUT = layout_of({"phase": PHASE, "frequency": FREQUENCY})
_COMBINING_CLOCKS = 7  # no block comes sooner, so the estimates stand still meanwhile


class LinePair(wiring.Component):
    """Follows each line under a window of its own, at rates that both share.

        upper > rate chain -----------------------> + > upper window > half difference: timing
        upper conj(lower) > rate chain, the clock > - > lower window > quarter sum: phase

    Takes a block every `spacing` clocks, 8 or more, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of the LINE_RAILS, as `LINE.phasor`)
    trim : In(CLOCK), a known clock error
    freeze : In(1); ignore the lines
    o : Out(flow of ESTIMATE_LAYOUT), held, and late by both look-aheads
    carrier : Out(CARRIER_LAYOUT), held, with `o`; for the block before, as the scheduler's plan is
    """

    def __init__(self, design: OerderMeyrDesign, staggered: StaggeredDesign, spacing: int) -> None:
        self._design, self._staggered, self._spacing = design, staggered, spacing
        self._clock_shift = design.rate_stages[0].precision.rate.excess(LINE.rate)
        bits, block = LINE.phasor.bits, design.block
        self._beat = TimesConjugate(bits, bits, staggered.beat_shift, spacing)
        self._clock = RateChain(design.rate_stages, (), block, design.rate_limit, spacing)
        self._carrier = RateChain(staggered.carrier_stages, (), block, LINE.rate.highest, spacing)
        self._lines = [PhaseEstimator(design.phase, block, spacing) for _ in range(2)]
        self._take_at = 1 + max(self._beat.latency + 1 + self._clock.latency, self._carrier.latency)
        estimates_at = self._take_at + RamDelay.latency + 1 + self._lines[0].latency
        self.latency = estimates_at + _COMBINING_CLOCKS
        super().__init__(
            {
                "i": In(flow(layout_of(dict.fromkeys(LINE_RAILS, LINE.phasor)))),
                "trim": In(shape_of(CLOCK)),
                "freeze": In(1),
                "o": Out(flow(ESTIMATE_LAYOUT)),
                "carrier": Out(CARRIER_LAYOUT),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.upper, m.submodules.lower = upper, lower = self._lines
        self._find_rates(m)
        take = delay_flag(m, self._carrier.o.valid, self._take_at - self._carrier.latency)
        lead = self._take_at // self._spacing + 1
        rate, clock = (
            ram_delayed(m, chain.rate, chain.o.valid, take, lead=lead)
            for chain in (self._carrier, self._clock)
        )
        delay = self._design.rate_lookahead
        waited = ram_delayed(
            m, self.i.payload, self.i.valid, delay_flag(m, take), delay=delay, lead=lead + 1
        )
        valid = delay_flag(m, take, RamDelay.latency + 1)
        m.d.sync += [
            upper.rate.eq(rate),
            lower.rate.eq(rate - clock.shift_right(self._clock_shift)),
        ]
        for line, phasor in zip(self._lines, _phasors(waited), strict=True):
            m.d.comb += [
                line.i.payload.eq(phasor),
                line.i.valid.eq(valid),
                line.freeze.eq(self.freeze),
            ]

        self._combine(m, upper.o.payload, lower.o.payload)
        return m

    def _find_rates(self, m: Module) -> None:
        m.submodules.beat = beat = self._beat
        m.submodules.clock, m.submodules.carrier = clock, carrier = self._clock, self._carrier
        upper, lower = _phasors(self.i.payload)
        for block in (beat, carrier):
            m.d.comb += [block.i.payload.eq(upper), block.i.valid.eq(self.i.valid)]
        for rail in RAILS:
            clipped = saturate(beat.o.payload[rail], LINE.phasor.bits - 1)
            m.d.comb += clock.i.payload[rail].eq(register(m, clipped))
        m.d.comb += [
            beat.by.eq(lower),
            clock.i.valid.eq(delay_flag(m, beat.o.valid)),
            clock.coarse.eq(trimmed_rate(m, self.trim, self._design.rate_limit)),
            clock.freeze.eq(self.freeze),
            carrier.freeze.eq(self.freeze),
        ]

    def _combine(self, m: Module, upper: Any, lower: Any) -> None:
        """The estimates hold, so each register here settles in its turn, and none only delays."""
        oqpsk, lateness = self._staggered.rails == 2, self._staggered.lateness
        valid = self._lines[0].o.valid
        m.submodules.unwrapper = unwrapper = Unwrapper()
        apart = (upper.rate - lower.rate).shift_left(self._clock_shift)
        clock = register(m, apart[: RATE.bits].as_signed(), name="clock")
        drift = times_constant(clock, lateness).shift_right(RATE.times(HALF_SYMBOLS).excess(TIMING))
        drift = register(m, drift, name="drift")
        difference = register(m, (upper.timing - lower.timing).shift_right(int(oqpsk)))
        m.d.comb += [
            unwrapper.i.payload.eq(register(m, (difference - drift)[: TIMING.bits])),
            unwrapper.i.valid.eq(delay_flag(m, valid, 3)),
        ]

        timing, within = unwrapper.o, unwrapper.o[: TIMING.bits].as_signed()
        delay = register(m, timing + drift if oqpsk else (within + drift).shift_right(1))
        angle = register(m, (delay - upper.timing).shift_right(1 + UNWRAPPED.excess(PHASE)))
        carrier, elapsed = (
            Signal(CARRIER_LAYOUT, reset_less=True),
            Signal(shape_of(ROUGH_TIME), reset_less=True),
        )
        turned = register(m, carrier.frequency * elapsed, name="product")
        m.d.sync += [
            carrier.frequency.eq(
                (upper.rate + lower.rate).shift_right(LINE.rate.over(4).excess(FREQUENCY))
            ),
            elapsed.eq(
                within.shift_right(TIMING.excess(ROUGH_TIME))
                + (lateness << ROUGH_TIME.excess(HALF_SYMBOLS))
            ),
            carrier.phase.eq(angle + turned.shift_right(FREQUENCY.times(ROUGH_TIME).excess(PHASE))),
        ]
        settled = delay_flag(m, valid, _COMBINING_CLOCKS - 1)
        m.d.comb += [
            self.o.valid.eq(delay_flag(m, settled)),
            self.carrier.eq(
                register(m, hold(m, carrier, self.o.valid, name="before"), when=settled)
            ),
        ]
        with m.If(settled):
            m.d.sync += [
                self.o.payload.timing.eq(timing),
                self.o.payload.rate.eq(clock),
                self.o.payload.error.eq((upper.error - lower.error).shift_right(1)),
                self.o.payload.locked.eq(upper.locked & lower.locked),
            ]


def _phasors(lines: data.View) -> tuple[Cat, Cat]:
    """The upper line, and the lower."""
    rails = [lines[rail] for rail in LINE_RAILS]
    return Cat(rails[:2]), Cat(rails[2:])
