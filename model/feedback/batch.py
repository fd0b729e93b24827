"""The values that pass from block to block, for a few symbols at a time.

No symbol affects the next `delay`, so that many can go through each block together. Symbol k of a
batch is in column k, counted from 1, and column 0 has the last of the batch before. A step that
keeps no state runs over all columns, used or not, and so compiles to a few vector instructions.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.fixed import inlined
from symlock.model.design.agc import BLOCK
from symlock.model.design.feedback.lock_detector import VERDICT_DELAY

Pair = tuple[int, int]  # the rails of a complex value
COLUMNS = 1 + BLOCK  # a batch has one gain, so it is no longer than that lasts
MID, ON_TIME, SLOPE = range(3)  # a symbol's values; its midpoint is the one before it

# The lock detector's verdict on a symbol.
(
    LOCKED,
    GEAR,
    KICKED,  # the loop hangs: move it on at one stroke
    SETTLING,  # a kick is on its way, and errors from before it would mislead
    ONSET,  # the level stepped while there was no lock: a burst begins
    FAR,  # of late, the symbols were over a quarter symbol off
) = range(6)


def _rows(names: str, *shape: int, columns: int = COLUMNS) -> list[tuple[str, Any, Any]]:
    return [(name, np.int64, (*shape, columns)) for name in names.split()]


BATCH = np.dtype(
    [
        *_rows("sample arm", 2),  # from the commutator, by MID and ON_TIME
        *_rows("has_mid timing"),
        *_rows("filtered levelled", 3, 2),  # from the sampler and the AGC, by value and rail
        *_rows("power", 2),
        *_rows("saturated loud silent stepped"),
        *_rows("flips usable overloaded alternating"),  # from the TED's window
        *_rows("decided", 2),  # from the TED, by rail
        *_rows("error"),
        *_rows("contrast for_lock for_hang balance floor"),  # in the lock detector
        *_rows("verdict", FAR + 1, columns=COLUMNS + VERDICT_DELAY),
        *_rows("heeded scaled slip smoother smoothed gear_shift integrator"),  # in the loop filter
        *_rows("correction clock out_of_range"),
    ]
)


@inlined
def pair(values: NDArray[np.int64], value: int, k: int) -> Pair:
    return values[value, 0, k], values[value, 1, k]


@inlined
def carry_over(batch: Any, count: int) -> None:
    """Keep in column 0 what the next batch needs, and move up the verdicts still on their way."""
    batch.has_mid[0] = batch.has_mid[count]
    for row in range(FAR + 1):
        for k in range(1, 1 + VERDICT_DELAY):
            batch.verdict[row, k] = batch.verdict[row, np.uint64(count + k)]
    for rail in range(2):
        batch.decided[rail, 0] = batch.decided[rail, count]
        for value in (MID, ON_TIME):
            batch.levelled[value, rail, 0] = batch.levelled[value, rail, count]
