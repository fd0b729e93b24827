"""From a block's timing to the instants of its symbols."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from symlock.model.blocks.chunks import Flags, Words
from symlock.model.blocks.fixed import (
    Integers,
    clamp,
    compiled,
    floor_shift,
    floored,
    saturate,
    wrap,
)
from symlock.model.blocks.phase_estimator import Estimates
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.phasors import OFFSET, RATE, ROUGH_RATE, ROUGH_TRIM, UNWRAPPED
from symlock.model.formats import TIMING

# The latest estimate, and the blocks in a row whose clock has been too far off.
_STATE = state_type("timing", "rate", "error", "locked", "strayed")
_TIMING_BITS, _OFFSET_FRACTION, _UNWRAPPED_FRACTION = (
    TIMING.bits,
    OFFSET.fraction,
    UNWRAPPED.fraction,
)
_ROUGH_SHIFT, _SQUARE_SHIFT = RATE.excess(ROUGH_RATE), ROUGH_RATE.times(ROUGH_RATE).excess(RATE)
_TIMING_SHIFT, _DRIFT_SHIFT = TIMING.excess(OFFSET), TIMING.times(ROUGH_RATE).excess(OFFSET)


class Plans(NamedTuple):
    """One of each for every block. Its symbol j is `first - j * clock` from its nominal instant."""

    first: Words  # OFFSET
    clock: Words  # CLOCK
    surplus: Words  # symbols beyond the usual number: -1, 0 or 1
    error: Words
    locked: Flags
    out_of_range: Flags


@compiled
def squared(rates: Integers) -> Integers:
    """A rate error r shortens the period by c = r - r², and r = c + c², to a part in 10⁵."""
    return floor_shift((rates >> _ROUGH_SHIFT) * (rates >> _ROUGH_SHIFT), _SQUARE_SHIFT)


def trimmed_rate(trim: int, limit: int) -> int:
    """The rate for a CLOCK, within ±`limit`."""
    rough = floored(trim, RATE, ROUGH_TRIM)  # which stands for the middle of its step
    square = floored(rough * (rough + 1), ROUGH_TRIM.times(ROUGH_TRIM), RATE)
    return clamp(trim + square, -limit, limit)


class Scheduler:
    """Where the timing wraps from -0.5 to 0.5 a block has a symbol more, and the other way one
    fewer. So no symbol is lost or doubled, however the estimate dithers."""

    def __init__(self, clock_limit: int, patience: int) -> None:
        self._clock_limit, self._patience = clock_limit, patience
        self._state = new_state(_STATE)

    def process(self, following: Estimates, trim: int) -> Plans:
        """The plan for the block before each estimate's."""
        return Plans(*_plan(self._state, *following, trim, self._clock_limit, self._patience))


@compiled
def _plan(
    now: Any,
    timings: Words,
    rates: Words,
    errors: Words,
    locks: Flags,
    trim: int,
    clock_limit: int,
    patience: int,
) -> Words:
    plans = np.empty((6, len(timings)), np.int64)
    firsts, clocks, surpluses = plans[0], plans[1], plans[2]
    late_errors, late_locks, strays = plans[3], plans[4], plans[5]
    for n in range(len(timings)):
        clocks[n] = clock = now.rate - squared(now.rate)
        timing = wrap(now.timing, _TIMING_BITS)
        # The timing is that at the nominal instant, and drifts on until the symbol comes.
        drift = timing * (clock >> _ROUGH_SHIFT)
        first = floor_shift(timing, _TIMING_SHIFT) - floor_shift(drift, _DRIFT_SHIFT)
        # The drift must not make it wrap unnoticed: symbol 0's timing says where symbol 0 is.
        firsts[n] = saturate(first, _OFFSET_FRACTION)
        surpluses[n] = wrap(_whole(now.timing) - _whole(timings[n]), 2)
        now.strayed = now.strayed + 1 if now.locked and abs(clock - trim) > clock_limit else 0
        late_errors[n], late_locks[n], strays[n] = now.error, now.locked, now.strayed > patience
        now.timing, now.rate, now.error, now.locked = timings[n], rates[n], errors[n], locks[n]
    return plans


@compiled
def _whole(timing: int) -> int:
    return (timing >> _UNWRAPPED_FRACTION - 1) + 1 >> 1
