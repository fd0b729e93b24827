"""The AFC: a band-edge detector, and the loop that steers the mixer by it."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.fixed import clamp, compiled
from symlock.model.blocks.state import state_type
from symlock.model.design.tuner.afc import (
    ALARM_SHIFT,
    ENOUGH_EVIDENCE,
    IMBALANCE,
    MOST_EVIDENCE,
    AfcDesign,
)
from symlock.model.formats import Samples

DETECTOR_STATE = np.dtype(
    [
        ("resonators", np.int64, (2, 2)),  # [even or odd sample, rail]
        ("recent", np.int64, (2, 2)),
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
    shift, resonators, recent = design.pole_shift, state["resonators"], state["recent"]
    even, odd, centre = np.empty(2, np.int64), np.empty(2, np.int64), np.empty(2, np.int64)
    blocks = []
    for n in range(0, len(samples), 2):
        for rail in range(2):
            earlier, centre[rail] = resonators[1, rail] >> shift, recent[0, rail] + recent[1, rail]
            for at in range(2):
                kept = resonators[at, rail] - (resonators[at, rail] >> shift)
                sample = int(samples[n + at, rail])
                stressed = 2 * recent[1, rail] - recent[0, rail] - sample >> 2
                recent[0, rail], recent[1, rail] = recent[1, rail], sample
                resonators[at, rail] = stressed - kept
            even[rail] = 2 * (resonators[0, rail] >> shift)
            odd[rail] = (resonators[1, rail] >> shift) - earlier
            centre[rail] += recent[0, rail] + recent[1, rail]
        state["difference"] += 2 * (even[0] * odd[1] - even[1] * odd[0])
        state["edges"] += even[0] ** 2 + even[1] ** 2 + odd[0] ** 2 + odd[1] ** 2
        state["centre"] += centre[0] ** 2 + centre[1] ** 2
        state["count"] += 1
        if state["count"] == design.block:
            signal = state["edges"] << design.ratio_fraction < state["centre"] * design.signal_ratio
            blocks.append((_quotient(state["difference"], state["edges"]), signal))
            state["count"] = state["difference"] = state["edges"] = state["centre"] = 0
    return blocks


@compiled
def _quotient(part: int, whole: int) -> int:
    """By non-restoring division, whose digits are ±1, so that it has no bias. Silence gives 0."""
    quotient = 0
    for _ in range(_QUOTIENT_BITS):
        digit = -1 if part < 0 else 1
        part, quotient = 2 * part - digit * whole, 2 * quotient + digit
    return quotient if whole else 0


@compiled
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
