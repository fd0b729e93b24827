"""The Farrow interpolators, for one rail. `model/design/interpolator.py` has their equation."""

from __future__ import annotations

from symlock.model.blocks.fixed import compiled, round_shift, saturate, to_odd
from symlock.model.design.interpolator import (
    LINEAR,
    OPERAND_BITS,
    PARABOLIC,
    THIRD,
    THIRD_FRACTION,
    WEIGHT_FRACTION,
    FarrowDesign,
)


@compiled
def interpolate(x0: int, x1: int, x2: int, x3: int, mu: int, design: FarrowDesign) -> int:
    """The signal at mu / 2**mu_bits of the way from x1 to x2, rounded and saturated."""
    return saturate(interpolate_unclipped(x0, x1, x2, x3, mu, design), design.sample_bits)


@compiled
def interpolate_unclipped(x0: int, x1: int, x2: int, x3: int, mu: int, design: FarrowDesign) -> int:
    """The same before saturation. Where the two differ, hardware raises its flag."""
    x0, x1, x2, x3, mu = int(x0), int(x1), int(x2), int(x3), int(mu)
    one, guard = 1 << design.mu_bits, design.guard_bits
    slope = (x2 - x1) << guard
    if design.kind != LINEAR:
        if design.kind == PARABOLIC:
            curvature = (x0 - x1 - x2 + x3) << guard
        else:
            excess = max(design.sample_bits + 3 - OPERAND_BITS, 0)
            third_difference = to_odd(x3 - 3 * x2 + 3 * x1 - x0, excess)
            third = to_odd((mu + one) * THIRD, design.mu_bits + THIRD_FRACTION - WEIGHT_FRACTION)
            early, shift = (x0 - 2 * x1 + x2) << guard, WEIGHT_FRACTION - excess - guard
            curvature = _multiply_add(early, third, third_difference, shift)
        fraction = design.mu_bits + design.beta_shift
        excess = max(fraction - WEIGHT_FRACTION, 0)
        weight = to_odd((mu - one) * design.beta_numerator, excess)
        slope = _multiply_add(slope, weight, curvature, fraction - excess)
    return _multiply_add(x1, mu, slope, design.mu_bits + guard)


@compiled
def _multiply_add(base: int, a: int, b: int, shift: int) -> int:
    return round_shift((base << shift) + a * b, shift)
