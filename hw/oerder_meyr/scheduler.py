"""From a block's timing to the instants of its symbols."""

from __future__ import annotations

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.carry_chains import outside
from symlock.hw.blocks.fixed import saturate
from symlock.hw.blocks.folding import kept, previous
from symlock.hw.blocks.memories import look_up
from symlock.hw.blocks.phase_estimator import ESTIMATE_LAYOUT
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.blocks.rate_estimator import limited
from symlock.hw.ports import flow, shape_of
from symlock.model.design.phasors import OFFSET, RATE, ROUGH_RATE, ROUGH_TRIM
from symlock.model.formats import CLOCK, ERROR, TIMING

PLAN_LAYOUT = data.StructLayout(
    {
        "first": shape_of(OFFSET),
        "clock": shape_of(CLOCK),
        "surplus": signed(2),
        "error": signed(ERROR.fraction),
        "locked": 1,
        "out_of_range": 1,
    }
)
_DROPPED = RATE.excess(ROUGH_RATE)
_SQUARE_SHIFT = RATE.fraction - 2 * _DROPPED


def trimmed_rate(m: Module, trim: Value, limit: int) -> Value:
    """The rate for a CLOCK c, which is c + c², within ±`limit`. It takes four clocks."""
    rough = trim.shift_right(RATE.excess(ROUGH_TRIM))
    codes = (Const(code, rough.shape()).value for code in range(1 << len(rough)))
    # Of the middle of each step.
    squares = (code * (code + 1) >> ROUGH_TRIM.times(ROUGH_TRIM).excess(RATE) for code in codes)
    rate = register(m, trim + register(m, look_up(m, squares, rough)))
    return register(m, limited(rate, limit), name="trimmed")


def has_strayed(m: Module, far: Value, valid: Value, patience: int) -> Value:
    """Whether `far` has been set for over `patience` blocks in a row, a clock later and held."""
    left = Signal(range(-1, patience), init=patience - 1)
    with m.If(valid):
        m.d.sync += left.eq(Mux(far, left - ~left[-1], left.init))
    return register(m, far & left[-1], when=valid, name="out_of_range")


class Scheduler(wiring.Component):
    """Plans a block: its symbol j is `first - j * clock` from its nominal instant.

    Where the timing wraps from -0.5 to 0.5 a block has a symbol more, and the other way one fewer.
    Takes an estimate every `spacing` clocks, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of ESTIMATE_LAYOUT), held
    trim : In(CLOCK); a clock further than `clock_limit` from it for over `patience` blocks is
        out of range
    o : Out(flow of PLAN_LAYOUT), held, for the block before the estimate's
    """

    latency = 7

    def __init__(self, clock_limit: int, patience: int, spacing: int = 1) -> None:
        self._clock_limit, self._patience = clock_limit, patience
        self._held = min(spacing, self.latency)
        super().__init__(
            {
                "i": In(flow(ESTIMATE_LAYOUT)),
                "trim": In(shape_of(CLOCK)),
                "o": Out(flow(PLAN_LAYOUT)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        now, plan = previous(m, self.i.payload, self.i.valid, self._held), self.o.payload
        strobes, last = [self.i.valid], self.latency - 1
        while len(strobes) <= self.latency:
            strobes.append(delay_flag(m, strobes[-1]))

        def until(clocks: int, value: Value, since: int = 0) -> Value:
            return kept(m, value, strobes[since], clocks - since, self._held)

        # A rate error r shortens the period by c = r - r².
        rough = register(m, now.rate.shift_right(_DROPPED), name="rough")
        square = register(m, rough * rough, name="product").shift_right(_SQUARE_SHIFT)
        clock = (until(2, now.rate) - square)[: CLOCK.bits].as_signed()
        clock = register(m, clock, when=strobes[2], name="clock")
        # The timing is that at the nominal instant, and drifts on until the symbol comes.
        timing = now.timing[: TIMING.bits].as_signed()
        drift = register(m, until(3, timing)) * register(m, clock.shift_right(_DROPPED))
        drift = register(m, drift, name="product").shift_right(TIMING.fraction - _DROPPED)
        first = register(
            m, until(5, timing).shift_left(OFFSET.excess(TIMING)) - drift, name="first"
        )

        stray, limit = register(m, clock - self.trim), self._clock_limit
        beyond = register(m, outside(stray, -limit, limit))
        far = until(last, now.locked) & until(last, beyond, since=5)
        fields = {
            "first": saturate(first, OFFSET.fraction),
            "clock": until(last, clock, since=3),
            "surplus": until(
                last, (nearest_whole(now.timing) - nearest_whole(self.i.payload.timing))[:2]
            ),
            "error": until(last, now.error),
            "locked": until(last, now.locked),
        }
        for name, value in fields.items():
            m.d.comb += plan[name].eq(register(m, value, when=strobes[last], name=name))
        m.d.comb += plan.out_of_range.eq(has_strayed(m, far, strobes[last], self._patience))
        m.d.comb += self.o.valid.eq(strobes[-1])
        return m


def nearest_whole(timing: Value) -> Value:
    return timing[TIMING.fraction :] + timing[TIMING.fraction - 1]
