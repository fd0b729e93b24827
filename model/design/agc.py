"""The AGC: its formats and tables, and how slowly it must move for a link."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from symlock.model.design.link import Link
from symlock.model.formats import FILTERED, RAIL

BLOCK = 16  # symbols in one measurement of power
TRACKER_CLOCKS = 18  # in a feedback loop, from a block's last symbol to its gain
POWER_BITS = 2 * FILTERED.bits + 4  # a block's sum of |sample|²

# Power is tracked as a logarithm, in octaves, where every level needs the same few bits.
LOG_FRACTION = 8
LOG_BITS = 6 + LOG_FRACTION
OCTAVE = 1 << LOG_FRACTION
LOG_INDEX_BITS = 7
LOG_TABLE = np.round(
    OCTAVE * np.log2(1 + (np.arange(1 << LOG_INDEX_BITS) + 0.5) / (1 << LOG_INDEX_BITS))
).astype(np.int64)

# A block this far from the mean, or a trend of this size, is a new level and not chance.
STEP_UP = 3 * OCTAVE // 2  # 4.5 dB
STEP_DOWN = 7 * OCTAVE // 2  # 10.5 dB, since a run of inner QAM points is weak too
TREND_SHIFT = 3
# A step up may be a click, which can straddle two blocks. So the mean ignores that many.
CLICK_BLOCKS = 2
# A loop cannot wait that long for a burst, which it knows by half a block of loud symbols.
LOUD = RAIL.code(1.5)  # on either rail; a click 30 dB up makes about five such symbols

# A gain is 2**(code / OCTAVE) / 16, applied as a mantissa below 1 and then a shift.
GAIN_BITS = 4 + LOG_FRACTION
HIGHEST_GAIN = (1 << GAIN_BITS) - 1
MANTISSA_FRACTION = 14
SHIFT_OCTAVES = 4  # in a step of the shift; those between are the mantissa's
GAIN_TABLE = np.round(1024 * 2 ** (np.arange(OCTAVE) / OCTAVE)).astype(np.int64)
FULL_SCALE_GAIN = (4 + RAIL.fraction - FILTERED.fraction) * OCTAVE
INITIAL_GAIN = FULL_SCALE_GAIN + 2 * OCTAVE  # for -12 dBFS, until the first block is measured


class AgcDesign(NamedTuple):
    slowest: int  # the mean is finally taken over 2**slowest blocks
    trend_limit: int
    reference: int  # the mean at which the gain code is 0
    lag: int  # symbols that a feedback loop allows for TRACKER_CLOCKS


def design_agc(link: Link) -> AgcDesign:
    """Average for so long that the gain's jitter costs about 0.005 dB."""
    points = link.points
    spread = np.var(np.abs(points) ** 2) + 2 * link.noise + link.noise**2
    variance = spread / (1 + link.noise) ** 2 / BLOCK  # of a block's power, over its mean squared
    # The gain takes half of a power error, and an exponential mean halves the variance again.
    blocks = variance / 8 / (1e-3 * link.noise)
    slowest = int(np.clip(np.ceil(np.log2(blocks)), 4, 9))
    trend_deviation = np.sqrt(variance / 2 ** (TREND_SHIFT + 1)) / np.log(2)
    log_bias = -variance / 2 / np.log(2)  # a mean of logarithms falls short by this much
    reference = np.log2(BLOCK) + 2 * (RAIL.fraction + 4) + log_bias
    # No period is shorter than 13/16 of a symbol, but for one kick.
    lag = int(np.ceil(((TRACKER_CLOCKS + 1) / link.sps + 3 / 16) * 16 / 13))
    return AgcDesign(
        slowest, round(OCTAVE * max(7 * trend_deviation, 0.3)), round(OCTAVE * reference), lag
    )
