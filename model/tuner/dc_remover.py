"""DC removal: a running mean whose gain falls as 1 / n, to a floor."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.fixed import compiled, saturate
from symlock.model.design.tuner.mixer import CENTRED, DC_DELAY, DC_FIRST_CHANGE, DC_FIRST_SHIFT

Rails = NDArray[np.int32]  # shape (n, 2)

# `sums` are the estimate as it was for each of the latest samples, the oldest first.
DC_STATE = np.dtype([("count", np.int64), ("sums", np.int64, (2, DC_DELAY))])
_BITS = CENTRED.bits


@compiled
def remove_dc(rails: Rails, last_shift: int, state: Any) -> None:
    """In place, on CENTRED rails. The estimate has `last_shift` more bits than they."""
    done = 0
    while done < len(rails):
        shift, until = _gear(state["count"], last_shift)
        stretch = (
            rails[done:] if shift == last_shift else rails[done : done + until - state["count"]]
        )
        codes, up = stretch.reshape(-1), last_shift - shift
        for rail in range(2):
            sums = state["sums"][rail]
            used, second, third, newest = sums[0], sums[1], sums[2], sums[3]
            for n in range(len(stretch)):
                at = np.uint64(2 * n + rail)
                codes[at] = error = np.int64(codes[at]) - (used >> last_shift)
                used, second, third, newest = second, third, newest, newest + (error << up)
            sums[0], sums[1], sums[2], sums[3] = used, second, third, newest
        for n in range(len(codes)):
            codes[n] = saturate(codes[n], _BITS)
        state["count"] += len(stretch)
        done += len(stretch)


@compiled
def _gear(count: int, last_shift: int) -> tuple[int, int]:
    """The shift at `count`, and the first count that has another."""
    shift, until = DC_FIRST_SHIFT, DC_FIRST_CHANGE
    while count >= until and shift < last_shift:
        shift, until = shift + 1, 2 * until
    return shift, until
