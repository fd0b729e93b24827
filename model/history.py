"""Gathers the values around each symbol, for the timing detector and the lock detector."""

from __future__ import annotations

from typing import Any, NamedTuple

from symlock.model.detector_design import SWING_BITS
from symlock.model.fixed import compiled
from symlock.model.state import state_type

Pair = tuple[int, int]  # the rails of a complex value
HISTORY_STATE = state_type(
    "on_re", "on_im", "mid_re", "mid_im", "mid_swing_re", "mid_swing_im", "has_mid", "had_mid"
)


class Neighbourhood(NamedTuple):
    previous: Pair
    mid: Pair  # between `previous` and `current`
    current: Pair
    slope: Pair  # of the signal at `current`
    swing: Pair  # previous - current
    mid_swing: Pair  # mid - the midpoint before it
    usable: bool  # both midpoints were taken, and both swings are plausible


@compiled
def minus(a: Pair, b: Pair) -> Pair:
    return a[0] - b[0], a[1] - b[1]


@compiled
def _plausible(swing: Pair) -> bool:
    limit = 1 << (SWING_BITS - 1)
    return -limit <= min(swing) and max(swing) < limit


@compiled
def note_mid(state: Any, mid: Pair) -> None:
    state.mid_swing_re, state.mid_swing_im = minus(mid, (state.mid_re, state.mid_im))
    state.mid_re, state.mid_im = mid
    state.has_mid = 1


@compiled
def note_symbol(state: Any, current: Pair, slope: Pair) -> Neighbourhood:
    previous, mid = (state.on_re, state.on_im), (state.mid_re, state.mid_im)
    swing, mid_swing = minus(previous, current), (state.mid_swing_re, state.mid_swing_im)
    whole = state.has_mid > 0 and state.had_mid > 0
    state.on_re, state.on_im = current
    state.had_mid, state.has_mid = state.has_mid, 0
    usable = whole and _plausible(swing) and _plausible(mid_swing)
    return Neighbourhood(previous, mid, current, slope, swing, mid_swing, usable)
