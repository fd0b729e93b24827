"""How the look-ahead AGC takes a detector's wide sums to narrow phasors.

The sums run over a measurement of power. They are shifted up together as far as they can be, and
only their top bits are kept. A factor then undoes both that shift and the level.
"""

from __future__ import annotations

import numpy as np

from symlock.model.design.agc import POWER_BITS
from symlock.model.formats import LEVEL, Format

SHIFT_STEPS = (16, 8, 4, 2, 1)
SHIFTED = Format(16, 15)  # what is kept of a shifted sum
ROUGH_BITS = 12  # of the shifted sums, that the power is taken from
# The peak power has one bit more, and goes to the top of the tracker's word.
PEAK_SHIFT = POWER_BITS - ROUGH_BITS - 1
FULL_SCALE_SHIFT = 2  # at which that word is the power itself

# A LEVEL has this many steps to an octave of power.
LEVEL_STEP_BITS = LEVEL.fraction - 1
LEVEL_STEPS = 1 << LEVEL_STEP_BITS
MANTISSAS = np.round(16 * 2 ** ((np.arange(LEVEL_STEPS) + 0.5) / LEVEL_STEPS)).astype(np.int64)
# The tracker restarts on a rise of 4.5 dB, so no factor reaches 32. Only the band-edge filters can
# ring on for that loud, behind a signal's end. Beyond its octaves, a factor is 0.
FACTOR = Format(15, 10, signed=False)
FACTOR_OCTAVES = 11
FULL_SCALE_OCTAVE = 10  # of the factor, at a LEVEL and a shift of 0
# A measurement in which the level steps may hold little but the tails of a burst's first pulses,
# whose line is strong and wrong. So it counts an eighth.
UNSURE_OCTAVES = 3
