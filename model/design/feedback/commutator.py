"""Formats and constants of the commutator, which is the timing loop's NCO."""

from __future__ import annotations

from typing import NamedTuple

from symlock.model.formats import CLOCK, Format

# Time is in symbols. With 32 bits, rounding 1/sps costs under 0.001 ppm.
TIME_FRACTION = 32
SYMBOL_TIME = 1 << TIME_FRACTION
HALF_TIME = SYMBOL_TIME // 2
# Lengthens one symbol period. Whatever its value, a period is between 0.5 and 1.5 symbols.
CORRECTION = Format(CLOCK.fraction, CLOCK.fraction)
CORRECTION_SHIFT = TIME_FRACTION - CORRECTION.fraction
_GUARD_BITS = 4  # time is cut to 1/16 of an arm, so that scaling it takes few adders


class CommutatorDesign(NamedTuple):
    tick: int  # one sample
    start: int  # from the sample before the first until symbol 0 is due
    resolution: int  # arms per symbol
    arms: int  # arms that one sample spans
    dropped_bits: int  # of the time, before it is scaled to an arm
    crowded: int  # a period has no midpoint if its CORRECTION is below this

    def ahead(self, samples: int) -> CommutatorDesign:
        """The same, but making each request that many samples early."""
        return self._replace(start=self.start - samples * self.tick)


def design_commutator(
    sps: float, resolution: int, delay: float, crowded: int = CORRECTION.lowest
) -> CommutatorDesign:
    """For a sampler whose arm a looks back `delay` samples and (a + 0.5) / resolution symbols."""
    tick = round(SYMBOL_TIME / sps)
    dropped_bits = TIME_FRACTION - resolution.bit_length() - _GUARD_BITS
    last_arm = ((tick - 1) >> dropped_bits) * resolution >> (TIME_FRACTION - dropped_bits)
    start = round((delay + 1) * tick)
    return CommutatorDesign(tick, start, resolution, last_arm + 1, dropped_bits, crowded)
