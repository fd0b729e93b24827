"""The interpolator, for one rail. `model/design/oerder_meyr/interpolator.py` has its equation."""

from __future__ import annotations

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import inlined
from symlock.model.design.oerder_meyr.interpolator import WEIGHT_FRACTION
from symlock.model.formats import Samples


@inlined
def interpolate(x: Samples, first: int, rail: int, weights: Words, mu: int) -> int:
    """The signal in the window that begins at `x[first]`, rounded but not saturated."""
    total = 1 << WEIGHT_FRACTION - 1
    for tap in range(4):
        total += weights[mu, tap] * x[first + tap, rail]
    return total >> WEIGHT_FRACTION
