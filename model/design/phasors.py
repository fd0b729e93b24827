"""Formats, tables and settings of the blocks that follow a phasor. Angles are in turns."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symlock.model.design.cordic import CordicDesign
from symlock.model.design.noise_floor import SIZE_BITS, FloorDesign, rough
from symlock.model.formats import CLOCK, TIMING, Format

# The widest that a mean of phasors, and the product of two, need ever be.
MEAN, LAG_PRODUCT = Format(18, 14), Format(24, 21)
# Turns of the phasor per nominal symbol, which is the relative error of the symbol rate.
RATE = CLOCK
# An angle with enough whole turns to tell a wrap up from a wrap down.
UNWRAPPED = Format(TIMING.bits + 2, TIMING.fraction)
# From a symbol's nominal instant to its true one, in symbols. As fine as the rate that moves it.
OFFSET = Format(RATE.fraction + 1, RATE.fraction)

FINE_CORDIC = CordicDesign(10, TIMING.bits)  # right to 0.0003 of a symbol
COARSE_CORDIC = CordicDesign(7, 10)  # for a single symbol
OWN_CORDIC = CordicDesign(4, 7)  # for one block's own estimate, which is mostly noise
OWN_BITS = 9  # of the phasor, that it takes


@cache
def circle(turn_bits: int, radius: float) -> NDArray[np.int64]:
    """Cosine and sine at the middle of each step, so that a truncated index has no bias."""
    angles = 2 * np.pi * (np.arange(1 << turn_bits) + 0.5) / (1 << turn_bits)
    return np.round(radius * np.stack([np.cos(angles), np.sin(angles)], 1)).astype(np.int64)


# The table fills one 18 kbit block RAM.
TURN_BITS = 10
UNIT = Format(9, 8)
UNIT_CIRCLE = circle(TURN_BITS, UNIT.highest)

# A rate is converted to a period, and back, by its square, for which these top bits are enough.
ROUGH_RATE = Format(12, RATE.fraction - (RATE.bits - 12))
ROUGH_TRIM = Format(10, ROUGH_RATE.fraction - 2)  # addresses a table, which is right to 6 ppm
# A time in symbols, to the half sample.
HALF_SAMPLES = Format(10, 3)


def phasor_time(block: int) -> int:
    """From a block's first symbol, at its sample 4, to the middle of its 4 `block` samples."""
    return HALF_SAMPLES.code((4 * block - 1) / 8 - 1)


class Precision(NamedTuple):
    """The formats in which a phasor is followed."""

    phasor: Format  # its magnitude must fit a rail, so that it can be turned
    mean: Format  # of phasors; averaging earns it further bits
    lag_product: Format  # of a mean and another's conjugate
    rate: Format = RATE
    rate_cordic: CordicDesign = FINE_CORDIC
    phase_cordic: CordicDesign = FINE_CORDIC
    steering_bits: int = TURN_BITS  # of the phase that keeps a phasor still over a lag

    @property
    def unwrapped(self) -> Format:
        """As UNWRAPPED, for the angle that `phase_cordic` gives."""
        fraction = self.phase_cordic.angle_bits
        return Format(fraction + UNWRAPPED.bits - UNWRAPPED.fraction, fraction)


class RateStage(NamedTuple):
    """Compares phasors that lie `lag` symbols apart, and so sees rates within ±1 / (2 lag)."""

    lag: int
    memory: int  # the comparisons are averaged over 2**memory lags
    threshold: int  # of that average's magnitude, from the CORDIC; below it the rate is held
    precision: Precision
    every: int = 1  # comparisons for each new rate; given time, a CORDIC is a third of the size
    steered: bool = True  # by a coarser rate; otherwise that is 0, and needs no rotator

    def rotates(self, block: int) -> bool:
        """Whether it keeps the phasor still over a lag. A single block needs no such help."""
        return self.steered and self.lag > block

    @property
    def steering(self) -> Format:
        """The coarser rate, as it is used for that: what it leaves is 1/32 of a turn in a lag."""
        forms = self.precision
        fraction = max(self.lag.bit_length() + 4, forms.steering_bits)
        return Format(forms.rate.bits + fraction - forms.rate.fraction, fraction)


# A lock detector with a floor narrows the magnitude to this, and has its thresholds in tables.
NARROW_BITS = 9
_LEAST_LOCK = 48  # narrowed, and at the nominal floor; a tone may lift that five times
_IN_RUNS = 0.4  # of the level that holds the flag; a bare carrier still stays under it
# Each floor's place in the tables. Only tones and preambles reach 64.
_FLOORS = np.arange(1 << SIZE_BITS)
FLOOR_STEPS = np.where(_FLOORS < 64, _FLOORS >> 1, 32 + (_FLOORS >> 3))


class LockDesign(NamedTuple):
    """Thresholds are for the CORDIC's magnitude. With a `floor`, they hold at its nominal value."""

    memory: int  # the magnitude is averaged over 2**memory blocks
    lock: int
    unlock: int
    floor: FloorDesign | None = None
    patience: int = 0  # blocks for which the flag outlasts the line, where the floor shows runs

    @property
    def shift(self) -> int:
        """Bits that narrowing drops from the magnitude."""
        return max((self.lock // _LEAST_LOCK).bit_length() - 1, 0)

    @property
    def thresholds(self) -> NDArray[np.int64]:
        """The tables of `lock` and `unlock`, narrowed."""
        assert self.floor
        tables = np.zeros((2, FLOOR_STEPS[-1] + 1), np.int64)
        for step in np.unique(FLOOR_STEPS):
            floor = float(_FLOORS[step == FLOOR_STEPS].mean()) + 0.5
            unlock = self.unlock * (_IN_RUNS if floor < self.floor.runs else 1)
            # A tone's noise is so strong that the rate follows it, which lengthens the mean.
            scale = (floor + max(floor - self.floor.tone, 0)) / self.floor.nominal / 2**self.shift
            tables[:, step] = rough(scale * self.lock), rough(scale * unlock)
        return np.minimum(tables, (1 << NARROW_BITS) - 1)


class PhaseDesign(NamedTuple):
    length: int  # blocks in each of the window's two moving sums
    lookahead: int  # blocks, at most length - 1; the rate bridges the rest of the window's delay
    hold: int  # of the magnitude, from the CORDIC; below it the angle is held
    lock: LockDesign | None  # without it, there is neither a flag nor an error
    precision: Precision
    centred: bool = False  # the angle is that of the block's middle, not of its first symbol

    def lead(self, block: int) -> int:
        """HALF_SAMPLES from the instant that the angle is given for, to that of the phasor."""
        return 0 if self.centred else phasor_time(block)

    def lead_rate(self, block: int) -> Format:
        """The top of the rate, which tells the turn over that lead to 0.0002."""
        fraction = 10 + self.lead(block).bit_length()
        rate = self.precision.rate
        return Format(rate.bits + fraction - rate.fraction, fraction)
