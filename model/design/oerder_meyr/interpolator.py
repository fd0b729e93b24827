"""The feed-forward core's interpolators: the Farrow curves, with their weights from a table.

Everett's form of the same curves has no product inside another. With e1 and e2 the second
differences at x1 and x2, and u the weight of x0,

    y = x1 + μ (x2 - x1) + u(μ) e1 + u(1 - μ) e2

The sum is exact and rounded once. So it is also a plain sum of four weighted samples, and the
window may be turned round along with μ; neither changes a bit.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from symlock.model.design.interpolator import FarrowDesign, best_beta, design_farrow
from symlock.model.design.link import Link
from symlock.model.design.pulse import distortion_budget

# μ stands for the middle of its step. These three leave an error 63 dB below the signal.
MU_BITS = 8
WEIGHT_FRACTION = MU_BITS + 1
CURVE_BITS = 6  # of μ, that look up u
# A sample that the filter clipped may no longer look it once it is interpolated. So those on
# either side are watched, by their top bits, and count as clipped within 1.6 % of the limit.
WATCHED_BITS = 7


def design_interpolator(
    link: Link, sps: float, bits: int, name: str | None = None, beta: float | None = None
) -> FarrowDesign:
    """Unless one is named, the parabola that fits the link, or the cubic where that is needed."""
    if name:
        return design_farrow(name, beta, sample_bits=bits, mu_bits=MU_BITS)
    rolloff = 2 * link.band_edge - 1
    curves = [
        design_farrow(*curve, sample_bits=bits, mu_bits=MU_BITS)
        for curve in (("parabolic", best_beta(rolloff, sps)), ("cubic", None))
    ]
    enough = distortion_budget(link) / 4
    return min(curves, key=lambda curve: max(curve.error_power(rolloff, sps), enough))


def outer_weights(design: FarrowDesign) -> list[int]:
    """u, for each of μ's top CURVE_BITS."""
    mus = (np.arange(1 << CURVE_BITS) + 0.5) / (1 << CURVE_BITS)
    return [round(weight * 2**WEIGHT_FRACTION) for weight in design.taps(mus)[:, 0]]


@cache
def weights(design: FarrowDesign) -> NDArray[np.int64]:
    """Those of x0..x3, for each μ."""
    mu, u = (
        2 * np.arange(1 << MU_BITS) + 1,
        np.repeat(outer_weights(design), 1 << MU_BITS - CURVE_BITS),
    )
    of_x2 = mu + u - 2 * u[::-1]
    return np.column_stack([u, of_x2[::-1], of_x2, u[::-1]])
