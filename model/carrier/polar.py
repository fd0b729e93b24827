"""The stage works on a symbol's magnitude and angle, where turning it is a subtraction."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import compiled, round_shift
from symlock.model.design.carrier.line import TABLED_BITS


@compiled
def ring_of(magnitudes: Any, rings: int) -> Any:
    """Which of a table's `rings` each MAGNITUDE lies on."""
    return np.minimum(magnitudes * rings >> TABLED_BITS, rings - 1)


@compiled
def step_of(angles: Any, bits: int, steps: int) -> Any:
    """Which of a table's 2**k `steps` each angle lies on, where the low `bits` bits span it."""
    return angles * steps >> bits & steps - 1


@compiled
def to_rectangular(lengths: Words, angles: Words, bits: int, circle: Words, shift: int) -> Words:
    """lengths exp(2πj angles) / 2**shift, by a table of cosines and sines."""
    rails = np.empty((len(lengths), 2), np.int64)
    for n in range(len(lengths)):
        step = np.uint64(step_of(angles[n], bits, len(circle)))
        for rail in range(2):
            rails[n, rail] = round_shift(lengths[n] * circle[step, rail], shift)
    return rails
