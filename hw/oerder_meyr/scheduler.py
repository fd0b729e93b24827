"""From a block's timing to the instants of its symbols."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.carry_chains import outside
from symlock.hw.blocks.fixed import saturate
from symlock.hw.blocks.folding import kept, previous
from symlock.hw.blocks.phase_estimator import ESTIMATE_LAYOUT
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.blocks.products import Products
from symlock.hw.blocks.rate_estimator import limited
from symlock.hw.ports import flow, shape_of
from symlock.model.design.phasors import OFFSET, RATE, ROUGH_RATE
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
_ROUGH = shape_of(ROUGH_RATE)


def _product(m: Module, products: Products, a: Value, b: Value, start: Value) -> Value:
    """a b, 1 + `products.latency` clocks after `start`."""
    m.submodules += products
    m.d.comb += [products.a[0].eq(register(m, a)), products.b[0].eq(register(m, b))]
    m.d.comb += products.start.eq(delay_flag(m, start))
    return products.o[0]


def _squared(m: Module, products: Products, rate: Value, start: Value) -> Value:
    """A rate error r shortens the period by c = r - r², and r = c + c², to a part in 10⁵."""
    rough = rate.shift_right(_DROPPED)
    return _product(m, products, rough, rough, start).shift_right(RATE.fraction - 2 * _DROPPED)


def trimmed_rate(m: Module, trim: Value, limit: int) -> Value:
    """The rate for a CLOCK, within ±`limit`. It is worked out over and over, a bit at a time, and
    is right sooner than a sample can get this far.
    """
    count = Signal(4)
    m.d.sync += count.eq(count + 1)
    products = Products(1, _ROUGH, _ROUGH, 1 << len(count), bitwise=True)
    square = _squared(m, products, trim, count == 0)
    rate = register(m, trim + square, when=count == 1 + products.latency)
    return register(m, limited(rate, limit), name="trimmed")


class Scheduler(wiring.Component):
    """Plans a block: its symbol j is `first - j * clock` from its nominal instant.

    Where the timing wraps from -0.5 to 0.5 a block has a symbol more, and the other way one fewer.
    Takes an estimate every `spacing` clocks, and answers `latency` clocks later. `bitwise` is as in
    `Products`.

    Members
    -------
    i : In(flow of ESTIMATE_LAYOUT), held
    trim : In(CLOCK); a clock further than `clock_limit` from it for over `patience` blocks is
        out of range
    o : Out(flow of PLAN_LAYOUT), held, for the block before the estimate's
    """

    def __init__(
        self, clock_limit: int, patience: int, spacing: int = 1, *, bitwise: bool = False
    ) -> None:
        self._clock_limit, self._patience, self._spacing = clock_limit, patience, spacing
        self._square, self._drift = (
            Products(1, shape, _ROUGH, spacing, bitwise=bitwise)
            for shape in (_ROUGH, shape_of(TIMING))
        )
        self._clock_at = 2 + self._square.latency
        self.latency = self._clock_at + 3 + self._drift.latency
        super().__init__(
            {
                "i": In(flow(ESTIMATE_LAYOUT)),
                "trim": In(shape_of(CLOCK)),
                "o": Out(flow(PLAN_LAYOUT)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        held = min(self._spacing, self.latency)
        now, last = previous(m, self.i.payload, self.i.valid, held), self.latency - 1

        strobes = [self.i.valid]
        while len(strobes) <= self.latency:
            strobes.append(delay_flag(m, strobes[-1]))

        def until(clocks: int, value: Value, since: int = 0) -> Value:
            return kept(m, value, strobes[since], clocks - since, held)

        clock_at = self._clock_at
        clock = until(clock_at - 1, now.rate) - _squared(m, self._square, now.rate, strobes[0])
        clock = register(
            m, clock[: CLOCK.bits].as_signed(), when=strobes[clock_at - 1], name="clock"
        )
        # The timing is that at the nominal instant, and drifts on until the symbol comes.
        timing, rough = now.timing[: TIMING.bits].as_signed(), clock.shift_right(_DROPPED)
        drift = _product(m, self._drift, until(clock_at, timing), rough, strobes[clock_at])
        first = until(last - 1, timing).shift_left(OFFSET.excess(TIMING))
        first = register(m, first - drift.shift_right(TIMING.fraction - _DROPPED), name="first")

        stray, limit = register(m, clock - self.trim), self._clock_limit
        far = until(last, now.locked) & until(last, outside(stray, -limit, limit), clock_at + 1)
        surplus = (_whole(now.timing) - _whole(self.i.payload.timing))[:2]
        strayed, plan = Signal(range(self._patience + 1)), Signal(PLAN_LAYOUT, reset_less=True)
        fields = {
            "first": saturate(first, OFFSET.fraction),
            "clock": until(last, clock, clock_at),
            "surplus": until(last, surplus),
            "error": until(last, now.error),
            "locked": until(last, now.locked),
            "out_of_range": far & (strayed == self._patience),
        }
        with m.If(strobes[last]):
            m.d.sync += strayed.eq(Mux(far, strayed + (strayed != self._patience), 0))
            m.d.sync += [plan[name].eq(value) for name, value in fields.items()]
        m.d.comb += [self.o.payload.eq(plan), self.o.valid.eq(strobes[self.latency])]
        return m


def _whole(timing: Value) -> Value:
    return timing[TIMING.fraction :] + timing[TIMING.fraction - 1]
