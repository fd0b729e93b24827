"""The PI loop filter, behind a smoother, in the gear that the lock detector has chosen."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.fixed import inlined, rescale, round_shift, saturate
from symlock.model.blocks.state import state_type
from symlock.model.design.feedback.lock_detector import SLIP_SMOOTHING
from symlock.model.design.feedback.loop_filter import (
    KICK,
    PRODUCT_FRACTION,
    PROPORTIONAL_BITS,
    LoopDesign,
)
from symlock.model.feedback.batch import COLUMNS, FAR, GEAR, KICKED, LOCKED, ONSET, SETTLING
from symlock.model.formats import CLOCK, Control

LOOP_STATE = state_type("smoother", "integrator", "drift")
_TO_CLOCK, _CLOCK_BITS = PRODUCT_FRACTION - CLOCK.fraction, CLOCK.bits


@inlined
def filter_errors(design: LoopDesign, state: Any, control: Control, batch: Any, count: int) -> None:
    """From each symbol's error and verdict: a period's correction, the CLOCK and `out_of_range`."""
    _heed(design, control, batch)
    if design.slip_step:
        _count_slips(design, state, control, batch, count)
    _integrate(design, state, control, batch, count)
    _correct(design, control, batch)


@inlined
def _heed(design: LoopDesign, control: Control, batch: Any) -> None:
    for k in range(1, COLUMNS):
        narrow, usable, error = batch.verdict[GEAR, k] > 0, batch.usable[k], batch.error[k]
        measured = usable | batch.overloaded[k] & (not narrow)
        batch.heeded[k] = measured & (batch.verdict[SETTLING, k] | control.freeze == 0)
        # A false alarm would disturb a narrow gear, which therefore wants certainty.
        preamble = usable & (batch.alternating[k] > narrow)
        batch.scaled[k] = round_shift(error, design.preamble_shift) if preamble else error


@inlined
def _count_slips(design: LoopDesign, state: Any, control: Control, batch: Any, count: int) -> None:
    """A step up as the loop falls a symbol behind a fast clock, down as it overtakes a slow one.

    Either way the error changes its sign far from the eye. Counting slips tells the direction of
    a clock error that the loop, through its delay, would pull in slowly or not at all.
    """
    for k in range(1, 1 + count):
        verdict, was_late = batch.verdict[:, k], state.drift < 0
        state.drift += batch.error[k] - (state.drift >> SLIP_SMOOTHING)
        slipping = verdict[FAR] and not (verdict[GEAR] or verdict[SETTLING] or control.freeze)
        batch.slip[k] = design.slip_step * (int(was_late) - int(state.drift < 0)) if slipping else 0


@inlined
def _integrate(design: LoopDesign, state: Any, control: Control, batch: Any, count: int) -> None:
    smoother, integrator = state.smoother, state.integrator
    for k in range(1, 1 + count):
        shifts, smoothed = design.gears[np.uint64(batch.verdict[GEAR, k])], 0
        if batch.heeded[k]:
            surprise = batch.scaled[k] - (smoother >> design.smoothing_bits)
            smoother += surprise << (design.smoothing_bits - shifts[0])
            smoothed = saturate(smoother >> design.smoothing_bits, design.error_bits)
        increment = (smoothed * control.integral) << (design.integral_shift - shifts[2])
        integrator = saturate(integrator - increment + batch.slip[k], design.integrator_bits)
        if batch.verdict[ONSET, k]:
            integrator = 0  # the noise before a burst has led the rate astray
        batch.smoother[k], batch.smoothed[k] = smoother, smoothed
        batch.integrator[k], batch.gear_shift[k] = integrator, shifts[1]
    state.smoother, state.integrator = smoother, integrator


@inlined
def _correct(design: LoopDesign, control: Control, batch: Any) -> None:
    for k in range(1, COLUMNS):
        rate = rescale(batch.integrator[k], design.integral_shift + _TO_CLOCK)
        batch.clock[k] = clock = saturate(rate + control.rate_trim, _CLOCK_BITS)
        far_off = (rate < design.slowest) | (rate > design.fastest)
        batch.out_of_range[k] = batch.verdict[LOCKED, k] & far_off

        term = rescale(batch.smoothed[k] * control.proportional, batch.gear_shift[k] + _TO_CLOCK)
        kick = KICK if batch.smoother[k] >= 0 else -KICK
        usual = saturate(term, PROPORTIONAL_BITS) - clock
        batch.correction[k] = kick if batch.verdict[KICKED, k] else usual
