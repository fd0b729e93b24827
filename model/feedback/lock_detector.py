"""Lock detection, and the choice of the loop's gear.

On time, the signal swings further from symbol to symbol than from midpoint to midpoint. Half a
symbol off it is the reverse, and noise shows no contrast. None of this depends on the carrier's
phase, nor, in its sign, on the level.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.fixed import inlined, round_shift
from symlock.model.blocks.noise_floor import FLOOR_STATE, follow_floor
from symlock.model.blocks.state import state_type
from symlock.model.design.feedback.lock_detector import (
    LASTING,
    LEAST_EVIDENCE_SHIFT,
    PREAMBLE_BALANCE,
    SLIP_SMOOTHING,
    SQUARE_ONE,
    SQUARE_SHIFT,
    VERDICT_DELAY,
    LockDesign,
)
from symlock.model.feedback.batch import COLUMNS, FAR, GEAR, KICKED, LOCKED, ONSET, SETTLING
from symlock.model.feedback.ted_window import neighbourhood
from symlock.model.formats import RAIL

_COUNTS = state_type(
    "confidence", "suspicion", "locked", "gear", "age", "lasted", "settling", "balance", "noise"
)
LOCK_STATE = np.dtype([*_COUNTS.descr, ("floor", FLOOR_STATE)])
_HALF_STEP_SHIFT = 2 * (RAIL.fraction - SQUARE_SHIFT + 1) - (SQUARE_ONE.bit_length() - 1)


@inlined
def _square(rail: int) -> int:
    """The entry of SQUARES for its size. Vector instructions work it out faster than they fetch."""
    half_steps = 2 * (max(rail, ~rail) >> SQUARE_SHIFT) + 1
    return round_shift(half_steps * half_steps, _HALF_STEP_SHIFT)


@inlined
def judge(design: LockDesign, state: Any, batch: Any, count: int, frozen: int) -> None:
    """Give the verdict on each symbol, VERDICT_DELAY columns on."""
    _weigh(design, batch)
    _follow(design, state, batch, count)
    _decide(design, state, batch, count, frozen)


@inlined
def _weigh(design: LockDesign, batch: Any) -> None:
    """Each symbol's contrast, and its evidence for being on time and for hanging."""
    for k in range(1, COLUMNS):
        near = neighbourhood(batch, k)
        on_power = _square(near.swing[0]) + _square(near.swing[1]) if near.usable else 0
        mid_power = _square(near.mid_swing[0]) + _square(near.mid_swing[1]) if near.usable else 0
        batch.contrast[k] = contrast = on_power - mid_power
        toll = design.toll * (on_power + mid_power)
        batch.for_lock[k] = (contrast << design.contrast_shift) - toll
        batch.for_hang[k] = -(contrast << design.contrast_shift) - toll


@inlined
def _follow(design: LockDesign, state: Any, batch: Any, count: int) -> None:
    """The contrast's running mean and its noise floor, as they stand before each symbol."""
    balance, noise = state.balance, state.noise
    for k in range(1, 1 + count):
        batch.balance[k], batch.floor[k] = balance, design.floor.nominal + noise
        noise = state.floor.excess >> design.floor.memory
        # Smoothed, the contrast leaves the floor's sums no sharp ends to let self-noise in.
        follow_floor(design.floor, state.floor, balance, 0)
        if batch.stepped[k]:
            state.floor.excess = 0
        balance += batch.contrast[k] - (balance >> SLIP_SMOOTHING)
    state.balance, state.noise = balance, noise
    for k in range(1, COLUMNS):
        batch.verdict[FAR, k + VERDICT_DELAY] = batch.balance[k] < 0


@inlined
def _decide(design: LockDesign, state: Any, batch: Any, count: int, frozen: int) -> None:
    """`confidence` sums the evidence for being on time, between zero and certainty. Its last visit
    to zero is the best guess of when the signal began, and the loop narrows with the time since
    then. `suspicion` does the same for hanging at half a symbol.
    """
    confidence, suspicion, settling = state.confidence, state.suspicion, state.settling
    locked, gear, may_kick = state.locked, state.gear, len(design.dwell) > 0 and not frozen
    for k in range(1, 1 + count):
        kick = gear == 0 and suspicion >= design.hung and may_kick
        onset = not locked and batch.stepped[k] != 0 and not frozen
        if confidence <= 0:
            locked = gear = state.age = state.lasted = 0
        else:
            if not locked:
                locked = int(_convinced(design, confidence, state.lasted, batch, k))
                state.lasted = min(state.lasted + 1, LASTING)
            if gear < len(design.dwell):
                state.age += 1
                if state.age == design.dwell[gear]:
                    gear, state.age = gear + 1, 0

        if kick or onset or settling or batch.silent[k]:
            confidence = suspicion = 0
            settling = design.settling if kick else max(settling - 1, 0)
        else:
            confidence = _accumulate(confidence, batch.for_lock[k], design.certain)
            suspicion = _accumulate(suspicion, batch.for_hang[k], design.hung)
        verdict = batch.verdict[:, k + VERDICT_DELAY]
        verdict[LOCKED], verdict[GEAR], verdict[KICKED] = locked, gear, kick
        verdict[SETTLING], verdict[ONSET] = settling > 0, onset
    state.confidence, state.suspicion, state.settling = confidence, suspicion, settling
    state.locked, state.gear = locked, gear


@inlined
def _convinced(design: LockDesign, confidence: int, lasted: int, batch: Any, k: int) -> bool:
    """Less evidence raises the flag where the contrast is steadier than that of noise, but where
    it is as wild as a tone's, the confidence must last first.
    """
    floor, preamble = batch.floor[k], batch.balance[k] >= PREAMBLE_BALANCE
    enough = max(design.slope * (floor - design.quiet), design.certain >> LEAST_EVIDENCE_SHIFT)
    no_tone = floor < design.floor.tone or lasted == LASTING or preamble
    return no_tone and confidence >= min(enough, design.certain)


@inlined
def _accumulate(total: int, evidence: int, full: int) -> int:
    """Once it is full, it can only fall."""
    return max(min(total + evidence, total) if total >= full else total + evidence, 0)
