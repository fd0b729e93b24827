"""The AGC behind the matched filter, where neighbouring channels no longer count.

It feeds forward: power of 16 symbols > logarithm > running mean > gain. So a step of any size is
undone by the next measurement, and nothing ever divides.
"""

from __future__ import annotations

from typing import Any

from symlock.model.blocks.fixed import clamp, inlined, saturate, to_odd
from symlock.model.blocks.state import state_type
from symlock.model.design.agc import (
    CLICK_BLOCKS,
    FULL_SCALE_GAIN,
    GAIN_TABLE,
    HIGHEST_GAIN,
    LOG_FRACTION,
    LOG_INDEX_BITS,
    LOG_TABLE,
    MANTISSA_FRACTION,
    OCTAVE,
    SHIFT_OCTAVES,
    STEP_DOWN,
    STEP_UP,
    TREND_SHIFT,
    AgcDesign,
)
from symlock.model.formats import LEVEL, RAIL

TRACKER_STATE = state_type("average", "trend", "count", "stepped", "doubts", "restarted")
_RAIL_BITS = RAIL.bits


@inlined
def bit_length(value: int) -> int:
    length = 0
    for step in (32, 16, 8, 4, 2, 1):
        if value >> step:
            value >>= step
            length += step
    return length + value


@inlined
def log_power(power: int) -> int:
    """log2(power), in units of 1/OCTAVE; 0 counts as 1."""
    whole = bit_length(power | 1) - 1
    index = (power << LOG_INDEX_BITS >> whole) & ((1 << LOG_INDEX_BITS) - 1)
    return whole * OCTAVE + LOG_TABLE[index]


@inlined
def track_level(design: AgcDesign, state: Any, logarithm: int, may_be_click: bool) -> int:
    """The gain code, given the `log_power` of one more measurement.

    The mean is over all of them since the level last changed, up to the design's limit: quick at
    first, and then quiet. The one that holds a step is partly old, so it is used only once.
    One that may be a click is doubted: it leaves the mean as it is, unless the level stays up.
    """
    deviation = logarithm - (state.average >> design.slowest)
    rose = state.count > 0 and deviation > STEP_UP
    goes_on = rose and state.doubts > 0
    if rose and may_be_click and state.doubts < CLICK_BLOCKS:
        state.doubts, state.stepped, state.restarted = state.doubts + 1, False, not goes_on
    else:
        state.doubts, state.stepped = 0, rose or (state.count > 0 and deviation < -STEP_DOWN)
        _average(design, state, deviation)
        state.restarted = state.count == 1 and not goes_on
    return gain_for(design, state.average >> design.slowest)


@inlined
def _average(design: AgcDesign, state: Any, deviation: int) -> None:
    if state.stepped or abs(state.trend >> TREND_SHIFT) > design.trend_limit:
        state.count = state.trend = 0
    elif state.count:
        state.trend += deviation - (state.trend >> TREND_SHIFT)
    halvings = bit_length(state.count >> 1)  # the nth weighs about 1/n
    state.average += deviation << (design.slowest - halvings)
    state.count = min(state.count + 1, 1 << design.slowest)


@inlined
def gain_for(design: AgcDesign, logarithm: int) -> int:
    return clamp((design.reference - logarithm) // 2, 0, HIGHEST_GAIN)


@inlined
def split_gain(gain: int) -> tuple[int, int]:
    """A gain code as the shift and the mantissa that `amplify` takes."""
    shift, in_mantissa = divmod(gain >> LOG_FRACTION, SHIFT_OCTAVES)
    return shift, GAIN_TABLE[gain & (OCTAVE - 1)] << in_mantissa


@inlined
def amplify(rail: int, shift: int, mantissa: int) -> tuple[int, bool]:
    """A FILTERED rail as a RAIL, and whether that is clipped."""
    exact = to_odd(rail * mantissa, MANTISSA_FRACTION - SHIFT_OCTAVES * shift)
    scaled = saturate(exact, _RAIL_BITS)
    return scaled, scaled != exact


@inlined
def input_level(gain: int, full_scale: int = FULL_SCALE_GAIN) -> int:
    """The LEVEL that a gain code undoes, where the code `full_scale` undoes 0."""
    return max(gain - full_scale, 0) >> (LOG_FRACTION - LEVEL.fraction)
