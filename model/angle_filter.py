"""Filtering of the timing estimate as an angle. No core does it, because it can hang up."""

from __future__ import annotations

import numpy as np

from symlock.model.batches import Words
from symlock.model.fixed import compiled, wrap


class AngleFilter:
    """Fig. 4 of Oerder and Meyr: y += (x - y) / 2**shift, with x - y taken the short way round.

    Half a turn from the truth, the short way is either way by turns, and y stays where it is.
    """

    def __init__(self, shift: int, angle_bits: int = 16) -> None:
        self._shift, self._angle_bits = shift, angle_bits
        self._total = np.zeros(1, np.int64)

    def process(self, angles: Words) -> Words:
        return _follow(angles, self._total, self._shift, self._angle_bits)


@compiled
def _follow(angles: Words, total: Words, shift: int, bits: int) -> Words:
    filtered = np.empty(len(angles), np.int64)
    for n in range(len(angles)):
        total[0] = wrap(total[0] + wrap(angles[n] - (total[0] >> shift), bits), bits + shift)
        filtered[n] = total[0] >> shift
    return filtered
