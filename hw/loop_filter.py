"""The PI loop filter, behind a smoother, in the gear that the lock detector has chosen."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from amaranth import Array, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.fixed import delay_flag, register, rescale, round_shift, saturate
from symlock.hw.lock import VERDICT
from symlock.hw.ports import CONTROL_LAYOUT, flow, shape_of
from symlock.hw.products import Products
from symlock.model.commutator_design import CORRECTION
from symlock.model.formats import CLOCK, ERROR, GAIN
from symlock.model.loop_design import KICK, PRODUCT_FRACTION, PROPORTIONAL_BITS, LoopDesign

MEASUREMENT = data.StructLayout(
    {"error": shape_of(ERROR), "usable": 1, "alternating": 1, "verdict": VERDICT}
)
LOOP_STATUS = data.StructLayout({"clock": shape_of(CLOCK), "locked": 1, "out_of_range": 1})
_TO_CLOCK = PRODUCT_FRACTION - CLOCK.fraction


def _geared(value: Value, gear: Value, right_shifts: Iterable[int]) -> Value:
    """value >> right_shifts[gear], with as many more fraction bits as the largest shift."""
    shifts = [int(shift) for shift in right_shifts]
    choices = Array(value.shift_left(max(shifts) - shift) for shift in shifts)
    return Value.cast(choices[gear[: (len(shifts) - 1).bit_length()]])


class LoopFilter(wiring.Component):
    """The correction of a symbol period: the gained error, plus its clamped running sum.

    Takes a symbol every `fold` clocks and answers `latency` clocks later. The smoother needs two
    clocks, which a usable symbol always leaves it, since a midpoint comes between.

    Members
    -------
    i : In(flow of MEASUREMENT)
    control : In(CONTROL_LAYOUT)
    o : Out(flow of CORRECTION), within ±3/16 but for a kick
    status : Out(LOOP_STATUS), with `o`
    """

    def __init__(self, design: LoopDesign, fold: int = 1) -> None:
        self._design, self._fold = design, fold
        self._products = Products(2, signed(design.error_bits), signed(GAIN.bits + 1), fold)
        self.latency = self._products.latency + 8
        super().__init__(
            {
                "i": In(flow(MEASUREMENT)),
                "control": In(CONTROL_LAYOUT),
                "o": Out(flow(shape_of(CORRECTION))),
                "status": Out(LOOP_STATUS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self._design
        verdicts, valid = [self.i.payload.verdict], [self.i.valid]  # by the clocks since `i`
        while len(valid) <= self.latency:
            verdicts.append(register(m, verdicts[-1], name="verdict"))
            valid.append(delay_flag(m, valid[-1]))

        m.submodules.products = products = self._products
        smoothed = self._smooth(m, verdicts[1].gear, valid[2])
        for at, gain in enumerate((self.control.proportional, self.control.integral)):
            gain = register(m, gain, int(self._fold == 1), name="gain")
            m.d.comb += [products.a[at].eq(smoothed), products.b[at].eq(gain)]
        m.d.comb += products.start.eq(valid[3])
        now = 3 + products.latency

        _, proportional_shifts, integral_shifts = design.gears.T
        increment = register(m, _geared(products.o[1], verdicts[now].gear, integral_shifts))
        integrator = Signal(signed(design.integrator_bits))
        with m.If(valid[now + 1]):
            m.d.sync += integrator.eq(saturate(integrator - increment, design.integrator_bits))
        rate = register(m, rescale(integrator, design.integral_shift + _TO_CLOCK), name="rate")
        clock = register(m, saturate(rate + self.control.rate_trim, CLOCK.bits), name="clock")
        out_of_range = register(m, (rate < design.slowest) | (rate > design.fastest))

        proportional = register(m, _geared(products.o[0], verdicts[now].gear, proportional_shifts))
        proportional = register(
            m, rescale(proportional, int(proportional_shifts.max()) + _TO_CLOCK)
        )
        proportional = register(m, saturate(proportional, PROPORTIONAL_BITS), 2)

        verdict, forwards = verdicts[now + 4], Signal(init=1)
        with m.If(valid[now + 4] & verdict.kick):
            m.d.sync += forwards.eq(~forwards)
        correction = Mux(verdict.kick, Mux(forwards, KICK, -KICK), proportional - clock)
        m.d.comb += [
            self.o.valid.eq(valid[-1]),
            self.o.payload.eq(register(m, correction, name="correction")),
            self.status.clock.eq(register(m, clock)),
            self.status.locked.eq(verdicts[-1].locked),
            self.status.out_of_range.eq(register(m, verdict.locked & out_of_range)),
        ]
        return m

    def _smooth(self, m: Module, gear: Value, finished: Value) -> Value:
        """The error's running mean, three clocks later and held; 0 where it is to be ignored."""
        design, measured = self._design, self.i.payload
        smoother = Signal(signed(ERROR.bits + design.smoothing_bits))
        mean = smoother.shift_right(design.smoothing_bits)
        heeded = self.i.valid & measured.usable & ~measured.verdict.settling & ~self.control.freeze
        heeded = delay_flag(m, heeded)
        error = measured.error
        error = Mux(measured.alternating, round_shift(error, design.preamble_shift), error)
        surprise = register(m, error - mean, name="surprise")
        with m.If(heeded):
            m.d.sync += smoother.eq(smoother + _geared(surprise, gear, design.gears[:, 0]))

        smoothed = Signal(signed(design.error_bits), reset_less=True)
        wanted = delay_flag(m, heeded)
        with m.If(finished):
            m.d.sync += smoothed.eq(Mux(wanted, saturate(mean, design.error_bits), 0))
        return smoothed
