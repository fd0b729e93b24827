"""Lock detection, and the choice of the loop's gear.

On time, the signal swings further from symbol to symbol than from midpoint to midpoint. Half a
symbol off it is the reverse, and noise shows no contrast. None of this depends on the carrier's
phase, nor, in its sign, on the level.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.fixed import inlined
from symlock.model.blocks.noise_floor import FLOOR_STATE, follow_floor
from symlock.model.blocks.state import state_type
from symlock.model.design.feedback.lock_detector import (
    LASTING,
    LEAST_EVIDENCE_SHIFT,
    PREAMBLE_BALANCE,
    SLIP_SMOOTHING,
    SQUARE_SHIFT,
    SQUARES,
    LockDesign,
)
from symlock.model.feedback.ted_window import Neighbourhood, Pair

VERDICT = state_type(
    "locked",
    "gear",
    "kick",  # the loop hangs: move it on at one stroke
    "settling",  # a kick is on its way, and errors from before it would mislead
    "onset",  # the level stepped while there was no lock: a burst begins
    "far",  # of late, the symbols were over a quarter symbol off
)
_COUNTS = state_type("confidence", "suspicion", "age", "lasted", "settling", "balance", "noise")
LOCK_STATE = np.dtype([*_COUNTS.descr, ("floor", FLOOR_STATE), ("verdict", VERDICT)])


@inlined
def swing_power(swing: Pair) -> int:
    re, im = swing
    return SQUARES[max(re, ~re) >> SQUARE_SHIFT] + SQUARES[max(im, ~im) >> SQUARE_SHIFT]


@inlined
def judge(
    design: LockDesign, state: Any, near: Neighbourhood, silent: bool, stepped: bool, frozen: int
) -> Any:
    """Add one symbol's evidence, and give the VERDICT.

    `confidence` sums the evidence for being on time, between zero and certainty. Its last visit to
    zero is the best guess of when the signal began, and the loop narrows with the time since then.
    `suspicion` does the same for hanging at half a symbol.

    Less evidence raises the flag where the contrast is steadier than that of noise, but where it is
    as wild as a tone's, the confidence must last first.
    """
    verdict, on_power, mid_power = state.verdict, 0, 0
    if near.usable:
        on_power, mid_power = swing_power(near.swing), swing_power(near.mid_swing)
    contrast = (on_power - mid_power) << design.contrast_shift
    toll = design.toll * (on_power + mid_power)
    verdict.far, preamble = state.balance < 0, state.balance >= PREAMBLE_BALANCE
    certain, hung = state.confidence >= design.certain, state.suspicion >= design.hung
    floor = design.floor.nominal + state.noise
    state.noise = state.floor.excess >> design.floor.memory
    # Smoothed, the contrast leaves the floor's sums no sharp ends, which would let self-noise in.
    follow_floor(design.floor, state.floor, state.balance, 0)
    if stepped:
        state.floor.excess = 0
    state.balance += on_power - mid_power - (state.balance >> SLIP_SMOOTHING)
    enough = max(design.slope * (floor - design.quiet), design.certain >> LEAST_EVIDENCE_SHIFT)
    no_tone = floor < design.floor.tone or state.lasted == LASTING or preamble
    convinced = no_tone and (certain or state.confidence >= enough)
    kick = hung and verdict.gear == 0 and len(design.dwell) > 0 and not frozen
    onset = stepped and not verdict.locked and not frozen

    if state.confidence <= 0:
        verdict.locked = verdict.gear = state.age = state.lasted = 0
    else:
        state.lasted = min(state.lasted + 1, LASTING)
        verdict.locked |= convinced
        if verdict.gear < len(design.dwell):
            state.age += 1
            if state.age == design.dwell[verdict.gear]:
                verdict.gear, state.age = verdict.gear + 1, 0

    if kick or state.settling or silent or onset:
        state.confidence = state.suspicion = 0
    else:
        state.confidence = _accumulate(state.confidence, contrast - toll, certain)
        state.suspicion = _accumulate(state.suspicion, -contrast - toll, hung)
    state.settling = design.settling if kick else max(state.settling - 1, 0)
    verdict.kick, verdict.settling, verdict.onset = kick, state.settling > 0, onset
    return verdict


@inlined
def _accumulate(total: int, evidence: int, full: bool) -> int:
    return max(total + (min(evidence, 0) if full else evidence), 0)
