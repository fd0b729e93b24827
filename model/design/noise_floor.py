"""How the noise beside a spectral line is measured, for a lock flag's thresholds to follow."""

from __future__ import annotations

from collections.abc import Callable
from math import floor, log2, pi, sqrt
from typing import NamedTuple

# A sum's ends add a variance that is no noise at the line. Over this many symbols, divided by the
# roll-off, the band's edges outweigh it.
_HALF_SUM = 4
_FEWEST_SUMS = 32  # of each rail in the mean, whose error is then 9 % with one rail, 7 % with two
_LEAST_NOMINAL = 24  # the floor on noise alone is from this to twice as much
SIZE_BITS = 8  # a larger sum, from a click or the edge of a preamble, wraps
SIZE_FILL = 0b11  # set in each size, so that the faint lines of rounding cannot pass for a signal
HURRY_SHIFT = 2  # the first sums count four times


class FloorDesign(NamedTuple):
    shift: int  # bits that are dropped from each value
    half: int  # values that are added, before as many are subtracted; a power of 2
    memory: int  # the mean is over 2**memory sums
    nominal: int  # the mean size of a sum on noise alone, at which the floor starts
    tone: int  # from this floor on, what looks like a line may be a tone that beats with the noise

    @property
    def runs(self) -> int:
        """Below this floor there is no noise to speak of, and a weak line is data with runs."""
        return self.nominal // 2


def design_floor(
    rolloff: float,
    block: int,
    rails: int,
    variance: Callable[[int], float],
    *,
    tone: float,
    symbols: float = 0,
) -> FloorDesign:
    """For values that each stand for `block` symbols, with a mean over about `symbols` or more.

    On noise alone, a rail of a sum whose halves have n symbols each has `variance(n)`, in codes.
    `tone` is over the nominal floor.
    """
    half = max(2 ** round(log2(_HALF_SUM / rolloff)), block)
    size = sqrt(2 / pi * variance(half))
    shift = max(floor(log2(size / _LEAST_NOMINAL)), 0)
    nominal = round(size / 2**shift)
    memory = round(log2(rails * max(symbols / (2 * half), _FEWEST_SUMS)))
    return FloorDesign(shift, half // block, memory, nominal, round(tone * nominal))


def rough(value: float) -> int:
    """To 5 significant bits, which is as well as the floor is known, and takes little logic."""
    step = 2 ** max(floor(log2(max(value, 1))) - 4, 0)
    return max(round(value / step), 1) * step
