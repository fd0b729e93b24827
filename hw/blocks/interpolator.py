"""The Farrow interpolators, as a free-running pipeline."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fixed import even_on_tie, overflows, saturate, to_odd
from symlock.hw.blocks.pipeline import register, sum_tree, tree_depth
from symlock.hw.ports import complex_layout
from symlock.model.design import interpolator as farrow
from symlock.model.design.interpolator import FarrowDesign

_MULTIPLY_ADD_CLOCKS = 2


class FarrowInterpolator(wiring.Component):
    """The signal between the middle two of four samples, by a linear, parabolic or cubic curve.

    y = x1 + μ (x2 - x1 + (μ - 1) β curvature), as `model/design/interpolator.py` explains. Takes a
    window on every clock and answers `latency` clocks later. It holds no state but its pipeline,
    so a parent keeps its own valid flag. Each of the `design.multipliers` has operands of at most
    18 bits and registers on both sides. No input can overflow anything but the result.

    Members
    -------
    window : In(array of four complex samples), the oldest first
    mu : In(design.mu_bits), how far the wanted instant lies from window[1] towards window[2]
    o : Out(complex sample), rounded and saturated, straight from a register
    saturated : Out(1), with `o`; either rail was clipped
    """

    def __init__(self, design: FarrowDesign) -> None:
        self._design = design
        # The clocks at which each bracket of the nested form is ready, from the inside out.
        if design.kind == farrow.CUBIC:
            self._curvature_at = len(farrow.THIRD_SHIFTS) + _MULTIPLY_ADD_CLOCKS
        else:
            self._curvature_at = max(2, tree_depth(design.beta_numerator.bit_count()) + 1)
        self._curved = design.kind != farrow.LINEAR
        self._slope_at = self._curvature_at + _MULTIPLY_ADD_CLOCKS if self._curved else 1
        # A straight line cannot overshoot, so it needs no clock for saturation.
        self.latency = self._slope_at + _MULTIPLY_ADD_CLOCKS + self._curved
        sample = complex_layout(design.sample_bits)
        super().__init__(
            {
                "window": In(data.ArrayLayout(sample, 4)),
                "mu": In(design.mu_bits),
                "o": Out(sample),
                "saturated": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self._design
        bits, guard = design.sample_bits, design.guard_bits
        mu = register(m, self.mu, self._slope_at, name="mu")
        weight, weight_fraction = self._curvature_weight(m) if self._curved else (None, 0)
        third = self._third(m) if design.kind == farrow.CUBIC else None

        clipped = []
        for rail in ("re", "im"):
            x = [self.window[at][rail] for at in range(4)]
            slope = middle = register(m, x[2] - x[1], name="difference")
            if self._curved:
                before, after = (register(m, x[at + 1] - x[at], name="difference") for at in (0, 2))
                if third is None:
                    curvature = register(m, after - before, self._curvature_at - 1)
                    curvature = curvature.shift_left(guard)
                else:
                    curvature = self._cubic_curvature(m, before, middle, after, third)
                chord = register(m, middle, self._curvature_at).shift_left(guard)
                slope = _multiply_add(
                    m, chord, weight, curvature, weight_fraction, bits + 2 + guard
                )
            base = register(m, x[1], self._slope_at + 1)
            y = _multiply_add(m, base, mu, slope, design.mu_bits + guard, bits + self._curved)
            if self._curved:
                clipped.append(overflows(y, bits))
                y = register(m, saturate(y, bits), name="interpolated")
            m.d.comb += self.o[rail].eq(y)
        if clipped:
            m.d.comb += self.saturated.eq(register(m, Cat(clipped).any()))
        return m

    def _curvature_weight(self, m: Module) -> tuple[Value, int]:
        """(μ - 1) β by shifts and adds, in step with the curvature, and its fraction bits."""
        design = self._design
        numerator = design.beta_numerator
        ones = [bit for bit in range(numerator.bit_length()) if numerator >> bit & 1]
        mu_less_one = Cat(self.mu, Const(1)).as_signed()
        weight = sum_tree(m, [mu_less_one.shift_left(bit) for bit in ones])
        fraction = design.mu_bits + design.beta_shift
        excess = max(fraction - farrow.WEIGHT_FRACTION, 0)
        weight = to_odd(weight[: fraction + 1].as_signed(), excess)
        wait = self._curvature_at - tree_depth(len(ones))
        return register(m, weight, wait, name="weight"), fraction - excess

    def _third(self, m: Module) -> Value:
        """(μ + 1) / 3, in step with the third difference."""
        *first, last = farrow.THIRD_SHIFTS
        value = Cat(self.mu, Const(1))
        for shift in first:
            value = register(m, value + value.shift_left(shift), name="third")
        excess = self._design.mu_bits + farrow.THIRD_FRACTION - farrow.WEIGHT_FRACTION
        value = to_odd(value + value.shift_left(last), excess)
        return register(m, value[: farrow.WEIGHT_FRACTION], name="third")

    def _cubic_curvature(
        self, m: Module, before: Value, middle: Value, after: Value, third: Value
    ) -> Value:
        """Lies between the two second differences, so it is no wider than they are."""
        bits, guard = self._design.sample_bits, self._design.guard_bits
        early = register(m, middle - before, name="second_difference")
        late = register(m, after - middle, name="second_difference")
        excess = max(bits + 3 - farrow.OPERAND_BITS, 0)
        change = register(m, to_odd(late - early, excess), name="third_difference")
        base = register(m, early, 2).shift_left(guard)
        shift = farrow.WEIGHT_FRACTION - excess - guard
        return _multiply_add(m, base, third, change, shift, bits + 2 + guard)


def _multiply_add(m: Module, base: Value, a: Value, b: Value, shift: int, bits: int) -> Value:
    """base + a b / 2**shift in `bits` bits, two clocks after `a` and `b` and one after `base`.

    The sum is rounded, ties to even, through the carry input of the one adder.
    """
    product = register(m, a * b, name="product")
    halves = Cat(Const(1), base).as_signed() + product.shift_right(shift - 1)
    total = Signal(signed(bits), reset_less=True)
    m.d.sync += total.eq(even_on_tie(halves >> 1, product[:shift]))
    return total
