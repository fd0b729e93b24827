"""The interpolator in Everett's form, whose products stand side by side."""

from __future__ import annotations

from typing import Any

from amaranth import Array, Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fixed import at_limit, overflows, saturate
from symlock.hw.blocks.pipeline import register
from symlock.hw.ports import RAILS, complex_layout, samples_layout
from symlock.model.design.interpolator import CUBIC, PARABOLIC, FarrowDesign
from symlock.model.design.oerder_meyr.interpolator import (
    CURVE_BITS,
    MU_BITS,
    WATCHED_BITS,
    WEIGHT_FRACTION,
    outer_weights,
)


class Interpolator(wiring.Component):
    """The signal between the middle two of four samples; its design has the equation.

    It has half the registers of a `FarrowInterpolator`, for a coarser μ. Takes a window on every
    clock, and answers `latency` clocks later.

    Members
    -------
    window : In(array of four complex samples)
    mu : In(MU_BITS), how far the wanted instant lies from window[1] towards window[2]
    o : Out(complex sample), rounded and saturated; the saturation follows the last register
    clipped : Out(1), with `o`; it is saturated, or a sample beside it is at its limit
    """

    def __init__(self, design: FarrowDesign) -> None:
        self._design, self.latency = design, 2 + design.kind
        bits = design.sample_bits
        super().__init__(
            {
                "window": In(samples_layout(4, bits)),
                "mu": In(MU_BITS),
                "o": Out(complex_layout(bits)),
                "clipped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, bits = self._design, self._design.sample_bits
        mu = register(m, self.mu, name="mu")
        from_middle = Cat(1, register(m, Cat(self.mu[:-1], ~self.mu[-1]))).as_signed()
        # No weight is positive. Synthesis would make one register of all lanes' constant signs.
        table, step = Array(-weight for weight in outer_weights(design)), mu[-CURVE_BITS:]
        u, mirrored = (register(m, table[each], name="weight") for each in (step, ~step))

        beside = (at_limit(self.window[at][rail], WATCHED_BITS) for at in (1, 2) for rail in RAILS)
        clipped = [register(m, register(m, Cat(beside)).any(), self.latency - 1)]
        for rail in RAILS:
            x0, x1, x2, x3 = (sample[rail] for sample in self.window)
            inner, rise = register(m, x1 + x2, name="inner"), register(m, x2 - x1, name="rise")
            bends = []
            if design.kind == PARABOLIC:
                bends = [(u, register(m, register(m, x0 + x3) - inner, name="curvature"))]
            elif design.kind == CUBIC:
                e1, e2 = register(m, x0 - x1) + rise, register(m, x3 - x2) - rise
                bends = [(u, register(m, e1[: bits + 2].as_signed()))]
                bends += [(register(m, mirrored), register(m, e2[: bits + 2].as_signed(), 2))]

            total = _chord(m, register(m, inner), register(m, from_middle * rise, name="product"))
            for weight, bend in bends:
                total = register(m, total - register(m, weight * bend, name="product"), name="sum")
            y = total[WEIGHT_FRACTION:][: bits + 1].as_signed()
            m.d.comb += self.o[rail].eq(saturate(y, bits) if bends else y)
            clipped.append(overflows(y, bits))
        m.d.comb += self.clipped.eq(Cat(clipped).any())
        return m


def _chord(m: Module, inner: Value, slope: Value) -> Value:
    """The straight line, a clock later. The adder's carry input is the half that rounds the sum."""
    half = WEIGHT_FRACTION - 1
    upper = (Cat(1, inner).as_signed() + Cat(1, slope[half:]).as_signed()) >> 1
    return register(m, Cat(slope[:half], upper[: len(inner) + 1]).as_signed(), name="chord")
