"""Thresholds of the lock detector, from the strength of the link's spectral line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symlock.model.design.feedback.ted import SWING_BITS
from symlock.model.design.link import GRIDS, Link
from symlock.model.design.noise_floor import FloorDesign, design_floor, rough
from symlock.model.formats import RAIL

# A swing's rail is squared by a table, on the top bits of its size.
SQUARE_INDEX_BITS = 7  # steps of 1/32 of the symbols' RMS
SQUARE_SHIFT = SWING_BITS - 1 - SQUARE_INDEX_BITS
SQUARE_ONE = 32  # the largest square, just under 16, then fits 9 bits
SQUARES = np.round(
    SQUARE_ONE * ((np.arange(1 << SQUARE_INDEX_BITS) + 0.5) * 2**SQUARE_SHIFT / RAIL.one) ** 2
).astype(np.int64)

# Slips are seen in means of the contrast and of the error over 2**SLIP_SMOOTHING symbols.
SLIP_SMOOTHING = 4  # empirical; a clock that is 2 % off slips every 50 symbols

# Symbols from a swing to the verdict that includes it: one for each register on the way.
VERDICT_DELAY = 6

# Evidence needed, as the natural logarithm of a likelihood ratio.
_TO_LOCK = 13.0  # the most that is kept, and so what it takes to lower the flag
_TO_FLAG = 11.0  # at the nominal floor; noise then keeps it up for 11 exp(-11) of the time
_TO_KICK = 2.0  # empirical: a wrong kick costs little, as it is soon undone
_TO_KICK_SLIPPING = 7.0  # empirical: a loop that counts its slips must not have them cut short

# The evidence that raises the flag follows the noise floor, from a part of `certain` to all of it.
LEAST_EVIDENCE_SHIFT = 2
# It would be none at all at this share of the nominal floor. A link on which _TO_FLAG takes more
# symbols is given a higher share, for which a weak bare carrier raises the flag a little more.
_QUIET_AFTER, _QUIET = (1000, 2000), (0.2, 0.45)
_TONE = 1.35  # times the nominal floor; the noise of real samples makes 1.25
LASTING = 2048  # symbols of unbroken confidence; a tone's lasts a few hundred
# A preamble lifts the floor too. Its contrast is nearly 4, and a tone's seldom comes near 3.
PREAMBLE_BALANCE = round(2.875 * SQUARE_ONE) << SLIP_SMOOTHING
_ENDS = 12.0  # on noise, the variance that its two sharp ends add to a sum of contrasts; empirical


class LockDesign(NamedTuple):
    contrast_shift: int
    toll: int  # evidence = (contrast << contrast_shift) - toll * energy
    certain: int
    hung: int
    settling: int  # symbols until a kick shows in the swings
    dwell: NDArray[np.int64]  # symbols to spend in each gear but the last
    floor: FloorDesign
    quiet: int  # the flag rises at a confidence of `slope` * (floor - `quiet`)
    slope: int


def design_lock(
    link: Link, loop_delay: int, dwell: list[int], *, slipping: bool = False
) -> LockDesign:
    """A sequential test between noise, which has no contrast, and the link's signal on time."""
    frequency = np.linspace(-0.5, 0.5, 201)  # across the roll-off band
    overlap = link.rolloff * (np.cos(np.pi * frequency) / 2) ** 2
    swing_gain = (2 * np.cos(np.pi * link.rolloff * frequency)) ** 2
    contrast = 4 * np.mean(swing_gain * overlap) / (1 + link.noise)
    variance = 8 * float(np.mean(swing_gain**2 * overlap))
    if GRIDS.get(link.modulation, (2, 2))[1] == 1:
        variance *= 1.4  # empirical: one rail averages less than two

    # Noise has an energy of 4; with this toll it loses evidence as fast as the signal gains it.
    toll = contrast / (8 - contrast)
    shift = 2 - int(np.floor(np.log2(toll)))  # leaves the toll three bits
    nat = variance / contrast * SQUARE_ONE * 2**shift

    def sum_variance(half: int) -> float:
        fading = (1 - 2**-SLIP_SMOOTHING) ** np.arange(8 << SLIP_SMOOTHING)
        weights = SQUARE_ONE * np.convolve(np.repeat([1, -1], half), fading)
        return float(variance * np.sum(weights**2) + _ENDS / 2 * np.sum(np.diff(weights) ** 2))

    floor = design_floor(link.rolloff, 1, 1, sum_variance, tone=_TONE)
    quiet = float(np.interp(_TO_FLAG * 2 * variance / contrast**2, _QUIET_AFTER, _QUIET))
    return LockDesign(
        contrast_shift=shift,
        toll=round(toll * 2**shift),
        certain=round(_TO_LOCK * nat),
        hung=round((_TO_KICK_SLIPPING if slipping else _TO_KICK) * nat),
        settling=loop_delay + VERDICT_DELAY + 2,  # a swing spans two symbols
        dwell=np.array(dwell, np.int64),
        floor=floor,
        quiet=round(quiet * floor.nominal),
        slope=rough(_TO_FLAG * nat / (1 - quiet) / floor.nominal),
    )
