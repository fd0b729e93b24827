"""The AFC: a band-edge detector, and the loop that steers the mixer by it."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.fixed import clamp, compiled, inlined, wide
from symlock.model.blocks.state import state_type
from symlock.model.design.tuner.afc import (
    ALARM_SHIFT,
    ENOUGH_EVIDENCE,
    IMBALANCE,
    MOST_EVIDENCE,
    AfcDesign,
)
from symlock.model.formats import Samples

# The two latest samples, and the resonators of the even and of the odd ones.
_Rail = tuple[int, int, int, int]
DETECTOR_STATE = np.dtype(
    [
        ("rails", np.int64, (2, 4)),
        *((name, np.int64) for name in ("count", "difference", "edges", "centre")),
    ]
)
LOOP_STATE = state_type(
    "frequency",
    "drift",
    "rest",
    "gear",
    "age",
    "mean",
    "lag",
    "evidence",
    "present",
    "pulling",
    "start",
    "stale",
)
LOOP_RESET = {"evidence": ENOUGH_EVIDENCE, "present": 1, "pulling": 1}

_QUOTIENT_BITS = IMBALANCE.fraction


@compiled
def detect(samples: Samples, design: AfcDesign, state: Any) -> list[tuple[int, bool]]:
    """For each block that these pairs of samples complete: its IMBALANCE, and if it is a signal's.

    The band's edges lie at a quarter of the sample rate, where one resonator serves both. There,
    the odd samples are a quarter turn ahead of the even ones, or behind them.
    """
    shift, of_re, of_im = design.pole_shift, state["rails"][0], state["rails"][1]
    re, im = (of_re[0], of_re[1], of_re[2], of_re[3]), (of_im[0], of_im[1], of_im[2], of_im[3])
    count, difference = state["count"], state["difference"]
    edges, centre = state["edges"], state["centre"]
    codes = samples.reshape(-1)
    blocks = []
    for n in range(len(samples) // 2):
        re, even_re, odd_re, centre_re = _filter(re, codes[4 * n], codes[4 * n + 2], shift)
        im, even_im, odd_im, centre_im = _filter(im, codes[4 * n + 1], codes[4 * n + 3], shift)
        difference += 2 * (even_re * odd_im - even_im * odd_re)
        edges += even_re**2 + even_im**2 + odd_re**2 + odd_im**2
        centre += centre_re**2 + centre_im**2
        count += 1
        if count == design.block:
            signal = edges << design.ratio_fraction < centre * design.signal_ratio
            blocks.append((_quotient(difference, edges), signal))
            count = difference = edges = centre = 0
    for at in range(len(re)):
        of_re[at], of_im[at] = re[at], im[at]
    state["count"], state["difference"] = count, difference
    state["edges"], state["centre"] = edges, centre
    return blocks


@inlined
def _filter(rail: _Rail, first: int, second: int, shift: int) -> tuple[_Rail, int, int, int]:
    """The rail's state after two more samples; the edges' even and odd sample, and the centre's."""
    older, old, even, odd = rail
    first, second, earlier = wide(first), wide(second), odd >> shift
    even = (2 * old - older - first >> 2) - (even - (even >> shift))
    odd = (2 * first - old - second >> 2) - (odd - earlier)
    centre = older + old + first + second
    return (first, second, even, odd), 2 * (even >> shift), (odd >> shift) - earlier, centre


@compiled
def _quotient(part: int, whole: int) -> int:
    """By non-restoring division, whose digits are ±1, so that it has no bias. Silence gives 0."""
    quotient = 0
    for _ in range(_QUOTIENT_BITS):
        digit = -1 if part < 0 else 1
        part, quotient = 2 * part - digit * whole, 2 * quotient + digit
    return quotient if whole else 0


@inlined
def steer(imbalance: int, signal: bool, design: AfcDesign, state: Any) -> None:
    """Brings `state.frequency` up to date with one block."""
    if state["stale"]:  # the block began before the last jump
        state["stale"] = 0
        return
    state["mean"] += imbalance - (state["mean"] >> ALARM_SHIFT)
    if state["pulling"] and state["mean"] ^ imbalance < 0:  # it has just passed the carrier
        state["pulling"] = state["mean"] = 0
    alarm = _size(state["mean"]) > design.alarm << ALARM_SHIFT
    state["lag"] += imbalance - (state["lag"] >> design.lag_shift)
    lagging = _size(state["lag"]) >> design.lag_shift >= design.lag_alarm
    evidence = clamp(state["evidence"] + (1 if signal else -1), 0, MOST_EVIDENCE)
    state["evidence"] = evidence = ENOUGH_EVIDENCE if alarm else evidence
    state["present"] = evidence >= (1 if state["present"] else ENOUGH_EVIDENCE)
    state["pulling"] |= alarm or not state["present"]
    if state["pulling"]:
        state["gear"] = state["age"] = state["drift"] = state["lag"] = 0
    elif lagging and state["gear"] > design.drift_gear:
        state["gear"], state["age"], state["lag"] = design.drift_gear, 0, 0
    if not state["present"]:
        if design.remembers or not len(design.starts):
            state["frequency"] = state["rest"]
        elif evidence == 0:  # a signal and its neighbour together can look like noise
            _start_elsewhere(design, state)
        return
    if design.remembers and evidence == MOST_EVIDENCE:
        state["rest"] = state["frequency"]

    dwell, frequency_shift, drift_shift = design.gears[state["gear"]]
    wanted = state["frequency"] + state["drift"] + (imbalance << frequency_shift)
    pinned = _size(wanted) >= design.limit
    state["frequency"] = design.limit ^ wanted >> 63 if pinned else wanted
    state["drift"] += imbalance << drift_shift
    state["age"] += 1
    if state["age"] == dwell:
        state["gear"], state["age"] = min(state["gear"] + 1, len(design.gears) - 1), 0
    if pinned:
        state["drift"] = 0
        if alarm and len(design.starts):
            _start_elsewhere(design, state)


@compiled
def _start_elsewhere(design: AfcDesign, state: Any) -> None:
    state["frequency"] = design.starts[state["start"]]
    state["start"] = (state["start"] + 1) % len(design.starts)
    state["mean"], state["stale"] = 0, 1


@compiled
def _size(value: int) -> int:
    """|value|, less 1 if it is negative."""
    return value ^ value >> 63
