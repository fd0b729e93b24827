"""The timing NCO: which samples complete a symbol or a midpoint, and at which filter arm."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, ShapeLike, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fixed import times_constant
from symlock.hw.blocks.pipeline import delay_flag, hold, register
from symlock.hw.ports import complex_layout, flow, shape_of
from symlock.model.design.feedback.commutator import (
    CORRECTION,
    CORRECTION_SHIFT,
    HALF_TIME,
    SYMBOL_TIME,
    TIME_FRACTION,
    CommutatorDesign,
)
from symlock.model.formats import FILTERED, TIMING


def request_layout(sample: ShapeLike, arms: int) -> data.StructLayout:
    """A sample for the delay line; with `mid` or `on_time`, a value is then wanted at `arm`."""
    return data.StructLayout({"sample": sample, "mid": 1, "on_time": 1, "arm": range(arms)})


def strobe_layout(responses: int) -> data.StructLayout:
    """A sampler's answer, a symbol or a midpoint: the value, and for some TEDs its slope too."""
    values = data.ArrayLayout(complex_layout(FILTERED.bits), responses)
    return data.StructLayout({"value": values, "on_time": 1})


def answer(m: Module, request: Any, strobe: Any, clocks: int, samples: int = 0) -> Value:
    """Raise `strobe` that many samples and then clocks after each request for a value.

    Returns the flag that `strobe` follows by `clocks`.
    """
    wanted, on_time = request.payload.mid | request.payload.on_time, request.payload.on_time
    for _ in range(samples):
        wanted = hold(m, wanted, request.valid, name="wanted")
        on_time = hold(m, on_time, request.valid, name="on_time")
    complete = request.valid & wanted
    m.d.comb += strobe.valid.eq(delay_flag(m, complete, clocks))
    m.d.comb += strobe.payload.on_time.eq(delay_flag(m, on_time, clocks))
    return complete


class Commutator(wiring.Component):
    """Counts down to each symbol, and waits one corrected period more after it.

    A period that wraps the arms takes one sample more or fewer. Whatever the correction, it lasts
    from 0.5 to 1.5 symbols and the arm is in range. Each symbol uses up one correction, with the
    sample that follows it; that sample waits if there is none. Otherwise a sample is taken every
    `fold` clocks, and passed on `latency` clocks later. A period whose correction is below
    `design.crowded` has no midpoint.

    Members
    -------
    i : In(stream of `sample`)
    correction : In(stream of CORRECTION)
    o : Out(flow of `request_layout`)
    timing : Out(flow of TIMING), one per symbol, a clock after its sample was taken
    """

    def __init__(self, design: CommutatorDesign, sample: ShapeLike, fold: int = 1) -> None:
        self._design, self._fold = design, fold
        self._scaling_clocks = int(design.resolution.bit_count() > 1)
        # A folded core's clock is slow, and registers are what it is short of.
        self._output_clocks = int(fold == 1)
        self.latency = 1 + self._scaling_clocks + self._output_clocks
        longest = max(design.start, 3 * HALF_TIME)
        self.wait = Signal(signed(longest.bit_length() + 1), init=design.start)
        super().__init__(
            {
                "i": In(stream.Signature(sample)),
                "correction": In(stream.Signature(shape_of(CORRECTION))),
                "o": Out(flow(request_layout(sample, design.arms))),
                "timing": Out(flow(shape_of(TIMING))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, wait = self._design, self.wait
        due = wait[-1]
        phase = Signal(shape_of(CORRECTION))
        resting = Signal(range(self._fold))
        take = self.i.valid & self.i.ready
        m.d.comb += [
            self.i.ready.eq(~resting.any() & (~due | self.correction.valid)),
            self.correction.ready.eq(due & self.i.valid & ~resting.any()),
        ]

        period = self.correction.payload.shift_left(CORRECTION_SHIFT) + (SYMBOL_TIME - design.tick)
        with m.If(take):
            m.d.sync += wait.eq(wait + Mux(due, period, -design.tick))
            m.d.sync += resting.eq(self._fold - 1)
            with m.If(due):
                m.d.sync += phase.eq(phase + self.correction.payload)
        with m.Elif(resting.any()):
            m.d.sync += resting.eq(resting - 1)

        taken = delay_flag(m, take)
        m.d.comb += [
            self.timing.valid.eq(taken & due),
            self.timing.payload.eq(phase[-TIMING.bits :]),
        ]

        in_last_half = ~wait[TIME_FRACTION - 1 :].any()
        overdue = ~wait[: TIME_FRACTION - 1]
        if design.crowded > CORRECTION.lowest:
            fine = (design.crowded & -design.crowded).bit_length() - 1  # bits that cannot matter
            roomy = self.correction.payload.shift_right(fine) >= design.crowded >> fine
            in_last_half &= hold(m, roomy, take & due, name="roomy")
        coarse = register(m, overdue[design.dropped_bits :], self._scaling_clocks)
        arm = times_constant(coarse, design.resolution) >> TIME_FRACTION - design.dropped_bits
        clocks = self.latency - 1
        m.d.comb += [
            self.o.valid.eq(delay_flag(m, taken, clocks)),
            self.o.payload.sample.eq(register(m, self.i.payload, self.latency)),
            self.o.payload.on_time.eq(register(m, due, clocks)),
            self.o.payload.mid.eq(register(m, in_last_half & (overdue < design.tick), clocks)),
            self.o.payload.arm.eq(register(m, arm[: len(self.o.payload.arm)], self._output_clocks)),
        ]
        return m
