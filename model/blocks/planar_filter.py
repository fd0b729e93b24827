"""Planar filtering: averaging a phasor and not its angle, so that nothing can hang up."""

from __future__ import annotations

import numpy as np

from symlock.model.blocks.chunks import Overlap, Words
from symlock.model.blocks.fixed import compiled


class PlanarFilter:
    """Oerder and Meyr's first-order filter, y += (x - y) / 2**shift, on each rail of (n, rails).

    It keeps the bits that the shift drops, so it has neither a bias nor a dead band.
    """

    def __init__(self, shift: int, rails: int = 2) -> None:
        self._shift = shift
        self._totals = np.zeros(rails, np.int64)

    def process(self, phasors: Words) -> Words:
        return _leak(phasors, self._totals, self._shift)


class PlanarWindow:
    """The exact sum under a triangular window: two moving sums of `length` phasors each.

    Its gain is length², and its centre lies `length - 1` phasors back.
    """

    def __init__(self, length: int, rails: int = 2) -> None:
        self._length, self._overlap = length, Overlap(2 * length)
        self._totals = np.zeros((2, rails), np.int64)

    def process(self, phasors: Words) -> Words:
        return _integrate_twice(self._overlap.process(phasors), self._totals, self._length)


@compiled
def _leak(values: Words, totals: Words, shift: int) -> Words:
    means = np.empty(values.shape, np.int64)
    for rail in range(len(totals)):
        total = totals[rail]
        for n in range(len(values)):
            total += values[n, rail] - (total >> shift)
            means[n, rail] = total >> shift
        totals[rail] = total
    return means


@compiled
def _integrate_twice(values: Words, totals: Words, length: int) -> Words:
    """The second difference over `length`, summed twice, is the two moving sums."""
    middle, newest = values[length:], values[2 * length :]
    sums = np.empty(newest.shape, np.int64)
    for rail in range(values.shape[1]):
        slope, total = totals[0, rail], totals[1, rail]
        for n in range(len(sums)):
            slope += newest[n, rail] - 2 * middle[n, rail] + values[n, rail]
            sums[n, rail] = total = total + slope
        totals[0, rail], totals[1, rail] = slope, total
    return sums
