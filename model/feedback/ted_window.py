"""Gathers the values around each symbol, for the TED and the lock detector."""

from __future__ import annotations

from typing import Any, NamedTuple

from symlock.model.blocks.fixed import inlined
from symlock.model.blocks.state import state_type
from symlock.model.design.feedback.ted import CERTAIN_FLIPS, LIKELY_FLIPS, SWING_BITS
from symlock.model.feedback.batch import COLUMNS, MID, ON_TIME, SLOPE, Pair, pair

TED_WINDOW_STATE = state_type("mid_re", "mid_im", "on_re", "on_im")  # changes of sign in a row


class Neighbourhood(NamedTuple):
    previous: Pair
    mid: Pair  # between `previous` and `current`
    current: Pair
    slope: Pair  # of the signal at `current`
    swing: Pair  # previous - current
    mid_swing: Pair  # the midpoint before `mid`, less `mid`
    usable: bool  # both midpoints were taken, and both swings are plausible
    overloaded: bool  # they were taken, but the swings are too large
    alternating: int  # some rail changes sign with every symbol: 1, likely a preamble; 2, certainly


@inlined
def minus(a: Pair, b: Pair) -> Pair:
    return a[0] - b[0], a[1] - b[1]


@inlined
def _plausible(a: Pair, b: Pair) -> bool:
    """Whether every rail of these swings fits SWING_BITS."""
    half = 1 << (SWING_BITS - 1)
    return (a[0] + half | a[1] + half | b[0] + half | b[1] + half) >> SWING_BITS == 0


@inlined
def _swing(batch: Any, value: int, k: int) -> Pair:
    return minus(pair(batch.levelled, value, k - 1), pair(batch.levelled, value, k))


@inlined
def _count_flips(flips: Pair, batch: Any, value: int, k: int) -> Pair:
    before, now = pair(batch.levelled, value, k - 1), pair(batch.levelled, value, k)
    return (
        flips[0] + 1 if before[0] ^ now[0] < 0 else 0,
        flips[1] + 1 if before[1] ^ now[1] < 0 else 0,
    )


@inlined
def gather(state: Any, batch: Any, count: int) -> None:
    """Find the flags of each `neighbourhood`. A missing midpoint leaves the one before in place."""
    mid_flips, on_flips = (state.mid_re, state.mid_im), (state.on_re, state.on_im)
    for k in range(1, 1 + count):
        if batch.has_mid[k]:
            mid_flips = _count_flips(mid_flips, batch, MID, k)
        else:
            batch.levelled[MID, 0, k], batch.levelled[MID, 1, k] = pair(batch.levelled, MID, k - 1)
        on_flips = _count_flips(on_flips, batch, ON_TIME, k)
        batch.flips[k] = max(*mid_flips, *on_flips)
    (state.mid_re, state.mid_im), (state.on_re, state.on_im) = mid_flips, on_flips

    for k in range(1, COLUMNS):
        whole = batch.has_mid[k - 1] & batch.has_mid[k]
        plausible = _plausible(_swing(batch, MID, k), _swing(batch, ON_TIME, k))
        batch.usable[k], batch.overloaded[k] = whole & plausible, whole & (not plausible)
        flips = batch.flips[k]
        batch.alternating[k] = int(flips >= LIKELY_FLIPS) + int(flips >= CERTAIN_FLIPS)


@inlined
def neighbourhood(batch: Any, k: int) -> Neighbourhood:
    return Neighbourhood(
        pair(batch.levelled, ON_TIME, k - 1),
        pair(batch.levelled, MID, k),
        pair(batch.levelled, ON_TIME, k),
        pair(batch.levelled, SLOPE, k),
        _swing(batch, ON_TIME, k),
        _swing(batch, MID, k),
        batch.usable[k] != 0,
        batch.overloaded[k] != 0,
        batch.alternating[k],
    )
