"""The interpolator. `model/design/oerder_meyr/interpolator.py` has its equation."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.chunks import Flags, Words
from symlock.model.blocks.fixed import compiled, saturate, wide
from symlock.model.design.oerder_meyr.interpolator import MU_BITS, WATCHED_BITS, WEIGHT_FRACTION
from symlock.model.formats import Samples


@compiled
def interpolate(
    x: Samples, positions: Words, fraction: int, weights: Words, bits: int
) -> tuple[Samples, Flags]:
    """The signal at each position, rounded and saturated, and whether it or a sample beside it is
    clipped. Positions count the samples of `x`, with `fraction` bits behind the point.
    """
    windows, taps = _gather(x, positions, fraction, weights)
    y, clipped = np.empty(2 * len(positions), np.int16), np.empty(len(positions), np.bool_)
    near = (1 << bits - 1) - (1 << bits >> WATCHED_BITS)
    for k in range(len(positions)):
        beside = windows[8 * k + 2], windows[8 * k + 3], windows[8 * k + 4], windows[8 * k + 5]
        clips = (min(beside) < -near) | (max(beside) >= near)
        for rail in range(2):
            total = 1 << WEIGHT_FRACTION - 1
            for tap in range(4):
                total += wide(taps[4 * k + tap]) * windows[8 * k + 2 * tap + rail]
            exact = wide(np.int32(total)) >> WEIGHT_FRACTION  # 32 bits hold it, and are quicker
            y[2 * k + rail] = saturate(exact, bits)
            clips |= saturate(exact, bits) != exact
        clipped[k] = clips
    return y.reshape(-1, 2), clipped


@compiled
def _gather(
    x: Samples, positions: Words, fraction: int, weights: Words
) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
    """Each position's four samples and four weights, in flat rows, so that the sums vectorise."""
    samples = x.reshape(-1).view(np.int32)
    rows = weights.astype(np.int16).reshape(-1).view(np.int64)
    windows, taps = np.empty(4 * len(positions), np.int32), np.empty(len(positions), np.int64)
    for k, position in enumerate(positions):
        for tap in range(4):
            windows[4 * k + tap] = samples[np.uint64((position >> fraction) + tap - 1)]
        taps[k] = rows[np.uint64(position >> fraction - MU_BITS & (1 << MU_BITS) - 1)]
    return windows.view(np.int16), taps.view(np.int16)
