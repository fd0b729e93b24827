"""The AGC inside a feedback loop, which sees both symbols and midpoints."""

from __future__ import annotations

from typing import Any

from symlock.model.blocks.agc import amplify, log_power, split_gain, track_level
from symlock.model.blocks.fixed import inlined
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.agc import BLOCK, HIGHEST_GAIN, INITIAL_GAIN, LOUD, AgcDesign
from symlock.model.feedback.batch import COLUMNS, MID, ON_TIME, SLOPE, pair
from symlock.model.formats import FILTERED

AGC_STATE = state_type(
    "on_power", "mid_power", "count", "loud", "next_gain", "gain", "shift", "mantissa"
)
_LOWEST, _HIGHEST = FILTERED.lowest, FILTERED.highest


def new_agc() -> Any:
    shift, mantissa = split_gain(INITIAL_GAIN)
    gains = {"next_gain": INITIAL_GAIN, "gain": INITIAL_GAIN}
    return new_state(AGC_STATE, **gains, shift=shift, mantissa=mantissa)


@inlined
def symbols_at_gain(design: AgcDesign, state: Any) -> int:
    """How many more get the present gain; a batch may have no more."""
    return (design.lag - 1 - state.count) % BLOCK + 1


@inlined
def level(state: Any, batch: Any, responses: int) -> None:
    """Apply the present gain."""
    shift, mantissa, silent = state.shift, state.mantissa, state.gain == HIGHEST_GAIN
    for k in range(1, COLUMNS):
        _apply_gain(batch, MID, k, shift, mantissa)
        batch.power[MID, k] = _power(batch, MID, k) if batch.has_mid[k] else 0
    for k in range(1, COLUMNS):
        batch.saturated[k] = _apply_gain(batch, ON_TIME, k, shift, mantissa)
        batch.power[ON_TIME, k] = _power(batch, ON_TIME, k)
        re, im = pair(batch.levelled, ON_TIME, k)
        batch.loud[k] = (max(re, im) >= LOUD) | (min(re, im) < -LOUD)
        batch.silent[k], batch.stepped[k] = silent, False
    if responses > 1:
        for k in range(1, COLUMNS):
            _apply_gain(batch, SLOPE, k, shift, mantissa)


@inlined
def _apply_gain(batch: Any, value: int, k: int, shift: int, mantissa: int) -> bool:
    """Returns whether the value was clipped, here or in the filter before."""
    re, im = pair(batch.filtered, value, k)
    batch.levelled[value, 0, k], re_clipped = amplify(re, shift, mantissa)
    batch.levelled[value, 1, k], im_clipped = amplify(im, shift, mantissa)
    return re_clipped | im_clipped | (min(re, im) == _LOWEST) | (max(re, im) == _HIGHEST)


@inlined
def _power(batch: Any, value: int, k: int) -> int:
    re, im = pair(batch.filtered, value, k)
    return re * re + im * im


@inlined
def measure(design: AgcDesign, state: Any, tracker: Any, batch: Any, count: int) -> None:
    """The stronger of symbols and midpoints sets the level, so that it is right before lock too.

    Marks the symbol after which the gain undoes a sudden step, as it does when a burst begins.
    """
    in_block = min(count, BLOCK - state.count)
    _add_up(state, batch, 0, in_block)
    if state.count == BLOCK:
        power = max(state.on_power, state.mid_power)
        state.next_gain = track_level(design, tracker, log_power(power), state.loud < BLOCK // 2)
        state.on_power = state.mid_power = state.count = state.loud = 0
        _add_up(state, batch, in_block, count)
    if state.count == design.lag:
        state.gain = state.next_gain
        state.shift, state.mantissa = split_gain(state.gain)
        batch.stepped[count] = tracker.stepped


@inlined
def _add_up(state: Any, batch: Any, after: int, last: int) -> None:
    mid_power = on_power = loud = 0
    for k in range(1, COLUMNS):
        if after < k <= last:
            mid_power += batch.power[MID, k]
            on_power += batch.power[ON_TIME, k]
            loud += batch.loud[k]
    state.mid_power += mid_power
    state.on_power += on_power
    state.loud += loud
    state.count += last - after
