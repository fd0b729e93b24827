"""Timing and gain, each from the part of a window that lies within the block's own segment."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.cordic import Cordic
from symlock.hw.blocks.fixed import saturate
from symlock.hw.blocks.folding import carried
from symlock.hw.blocks.memories import look_up
from symlock.hw.blocks.normaliser import normalise, normalising_clocks
from symlock.hw.blocks.pipeline import delay_flag, hold, register
from symlock.hw.blocks.ram_delay import RamDelay, ram_delayed
from symlock.hw.blocks.unwrapper import Unwrapper
from symlock.hw.burst_mode.edge_finder import CUT_SUMS, SPACING
from symlock.hw.burst_mode.segment_window import SegmentWindow
from symlock.hw.oerder_meyr.square_detector import sums_layout
from symlock.hw.ports import RAILS, complex_layout, flow, shape_of
from symlock.model.design.agc import LOG_BITS, LOG_FRACTION
from symlock.model.design.burst_mode.edges import BLOCK
from symlock.model.design.burst_mode.estimator import (
    CLOCK_MEMORY,
    CLOCK_SHIFT,
    PHASOR_BITS,
    POWER_BITS,
    POWER_LOGS,
    SHIFT_STEPS,
    STEP_BITS,
    TAPER_REACH,
    EstimatorDesign,
)
from symlock.model.design.phasors import FINE_CORDIC, RATE, UNWRAPPED

# `gain` is a gain code that may still lie beyond the range.
BLOCK_NOTES = data.StructLayout({"gain": signed(LOG_BITS + 1), "cut": 1, "body": 1})
_ESTIMATE = data.StructLayout(
    {"timing": shape_of(UNWRAPPED), "rate": shape_of(RATE), "notes": BLOCK_NOTES}
)
_GAIN_AT = 1 + SegmentWindow.latency + len(SHIFT_STEPS) + 3
_SHIFT_CLOCKS, _SLOPE_CLOCKS = normalising_clocks(SHIFT_STEPS, len(RAILS)), 3


class SegmentEstimator(wiring.Component):
    """Phasors > window > shift > taper > CORDIC > unwrap, and power > window > shift > log.

    Takes a block every SPACING clocks, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of CUT_SUMS)
    freeze : In(1); hold the timing
    o : Out(flow of `timing`, its `rate`, and BLOCK_NOTES), `design.gain_reach` blocks late
    """

    def __init__(self, design: EstimatorDesign) -> None:
        self._design, sums = design, sums_layout(BLOCK).members
        phasor = data.StructLayout({rail: sums[rail] for rail in RAILS})
        power = data.StructLayout({"power": sums["power"], "count": 1})
        self._phasors = SegmentWindow(phasor, 0, design.timing_reach, SPACING)
        self._powers = SegmentWindow(power, 1, design.gain_reach, SPACING)
        self._taper = SegmentWindow(complex_layout(PHASOR_BITS), 0, TAPER_REACH, SPACING)
        self._cordic = Cordic(FINE_CORDIC, len(self._taper.o.payload.values.re), SPACING)
        self._fetch_at = 2 * SegmentWindow.latency + _SHIFT_CLOCKS + self._cordic.latency + 1
        self.latency = self._fetch_at + RamDelay.latency + Unwrapper.latency + _SLOPE_CLOCKS
        super().__init__({"i": In(flow(CUT_SUMS)), "freeze": In(1), "o": Out(flow(_ESTIMATE))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.unwrapper = unwrapper = Unwrapper()
        polar, (notes, noted) = self._find_angle(m), self._find_gain(m)

        fetch = delay_flag(m, noted, self._fetch_at - _GAIN_AT)
        lead = self._design.gain_reach - self._design.timing_reach - TAPER_REACH + 1
        angle = ram_delayed(m, polar.payload.angle, polar.valid, fetch, lead=lead)
        valid = delay_flag(m, fetch, RamDelay.latency)
        m.d.comb += [unwrapper.i.payload.eq(angle), unwrapper.i.valid.eq(valid & ~self.freeze)]

        valid = delay_flag(m, valid, unwrapper.latency)
        cut = register(m, notes.cut, self.latency - _GAIN_AT - 1)
        m.d.comb += [
            self.o.payload.timing.eq(register(m, -unwrapper.o)),  # which holds for SPACING clocks
            self.o.payload.rate.eq(_slope(m, unwrapper.o, valid, cut)),
            self.o.payload.notes.eq(carried(m, notes, noted, self.latency - _GAIN_AT, SPACING)),
            self.o.valid.eq(delay_flag(m, valid, _SLOPE_CLOCKS)),
        ]
        return m

    def _find_angle(self, m: Module) -> Any:
        m.submodules.phasors = window = self._phasors
        m.submodules.taper = taper = self._taper
        m.submodules.cordic = cordic = self._cordic
        given = self.i.payload
        line, _ = normalise(
            m, [window.o.payload.values[rail] for rail in RAILS], PHASOR_BITS, SHIFT_STEPS
        )
        m.d.comb += [
            window.i.payload.values.eq(Cat(given.sums[rail] for rail in RAILS)),
            window.i.payload.cut.eq(given.cut),
            window.i.valid.eq(self.i.valid),
            taper.i.payload.values.eq(Cat(line)),
            taper.i.payload.cut.eq(register(m, window.o.payload.cut, _SHIFT_CLOCKS)),
            taper.i.valid.eq(delay_flag(m, window.o.valid, _SHIFT_CLOCKS)),
            cordic.i.payload.eq(taper.o.payload.values),
            cordic.i.valid.eq(taper.o.valid),
        ]
        return cordic.o

    def _find_gain(self, m: Module) -> tuple[Any, Value]:
        """The power is that of the body alone, which no gap dilutes."""
        m.submodules.powers = window = self._powers
        given, body = self.i.payload, register(m, self.i.payload.body)
        m.d.comb += [
            window.i.payload.values.power.eq(register(m, Mux(given.body, given.sums.power, 0))),
            window.i.payload.values.count.eq(body),
            window.i.payload.cut.eq(register(m, given.cut)),
            window.i.payload.beside.eq(body),
            window.i.valid.eq(delay_flag(m, self.i.valid)),
        ]
        sums, clocks = window.o.payload, _GAIN_AT - 1 - window.latency
        (top,), shift = normalise(
            m, [Cat(sums.values.power, 0).as_signed()], POWER_BITS, SHIFT_STEPS
        )
        count = carried(m, sums.values.count, window.o.valid, len(SHIFT_STEPS) - 1, SPACING)
        # The tables may become block RAMs, whose output is too slow for anything but a register.
        unit = register(m, look_up(m, self._design.count_logs, count))
        unit = register(m, unit + register(m, shift).shift_left(LOG_FRACTION))
        power = register(m, look_up(m, POWER_LOGS, top[:-1]))
        notes = Signal(BLOCK_NOTES)
        m.d.comb += [
            notes.gain.eq(register(m, (unit - power).shift_right(1))),
            notes.cut.eq(register(m, sums.cut, clocks)),
            notes.body.eq(register(m, sums.beside, clocks)),
        ]
        return notes, delay_flag(m, window.o.valid, clocks)


def _slope(m: Module, angle: Value, valid: Value, cut: Value) -> Value:
    """The leaky mean of the angle's steps as a RATE. `cut` is read a clock before that comes.

    It begins again with each segment, once the timing has had its two steps to move.
    """
    step = register(m, (angle - hold(m, angle, valid))[: len(angle)].as_signed())
    step = register(m, saturate(step, STEP_BITS))
    valid = delay_flag(m, valid, _SLOPE_CLOCKS - 1)
    total, moving = Signal(signed(STEP_BITS + CLOCK_MEMORY + 1)), cut | hold(m, cut, valid)
    with m.If(valid):
        m.d.sync += total.eq(Mux(moving, 0, total + step - total.shift_right(CLOCK_MEMORY)))
    return total.shift_right(CLOCK_SHIFT)
