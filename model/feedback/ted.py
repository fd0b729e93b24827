"""Timing error detectors (TEDs): one error per symbol, negative when sampling is late."""

from __future__ import annotations

from typing import Any

from symlock.model.blocks.fixed import inlined, round_shift, saturate
from symlock.model.design.feedback.slicer import SlicerDesign
from symlock.model.design.feedback.ted import (
    EARLY_LATE,
    GARDNER,
    ML,
    ML_DD,
    MM,
    ON_DECISIONS,
    VOTE_SHIFT,
)
from symlock.model.feedback.batch import COLUMNS, ON_TIME, Pair, pair
from symlock.model.feedback.slicer import decide
from symlock.model.feedback.ted_window import Neighbourhood, minus, neighbourhood
from symlock.model.formats import ERROR, RAIL

_SHIFT, _BITS = 2 * RAIL.fraction - ERROR.fraction, ERROR.bits


@inlined
def dot(a: Pair, b: Pair) -> int:
    """Re{conj(a) b}"""
    return a[0] * b[0] + a[1] * b[1]


@inlined
def _vote(previous: int, mid: int, current: int) -> int:
    """1 if the rail changes its sign after the midpoint, -1 if before it, and 0 if not at all."""
    return int(mid ^ current < 0) - int(mid ^ previous < 0)


@inlined
def timing_error(kind: int, near: Neighbourhood, decided_before: Pair, decided: Pair) -> int:
    """The ERROR: from signs alone while overloaded, and 0 where a midpoint is missing."""
    previous, mid, current, slope = near.previous, near.mid, near.current, near.slope
    if kind == GARDNER:
        error = dot(mid, near.swing)
    elif kind == EARLY_LATE:
        error = -dot(previous, near.mid_swing)
    elif kind == ML:
        error = dot(current, slope)
    elif kind == ML_DD:
        error = dot(decided, slope)
    elif kind == MM:
        error = dot(decided_before, current) - dot(decided, previous)
    else:
        error = dot(mid, minus(decided_before, decided))
    if near.overloaded:
        votes = _vote(previous[0], mid[0], current[0]) + _vote(previous[1], mid[1], current[1])
        return votes << VOTE_SHIFT
    return saturate(round_shift(error, _SHIFT), _BITS) if near.usable else 0


@inlined
def detect(kind: int, slicer: SlicerDesign, batch: Any, count: int) -> None:
    re, im = batch.decided[0], batch.decided[1]
    if kind in ON_DECISIONS:
        for k in range(1, 1 + count):
            re[k], im[k] = decide(slicer, *pair(batch.levelled, ON_TIME, k))
    for k in range(1, COLUMNS):
        near = neighbourhood(batch, k)
        batch.error[k] = timing_error(kind, near, (re[k - 1], im[k - 1]), (re[k], im[k]))
