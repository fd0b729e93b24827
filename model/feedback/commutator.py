"""The timing NCO: which samples complete a symbol or a midpoint, and at which filter arm."""

from __future__ import annotations

from typing import Any

from symlock.model.blocks.fixed import inlined, wrap
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.feedback.commutator import (
    CORRECTION,
    CORRECTION_SHIFT,
    HALF_TIME,
    IDLE,
    MID,
    ON_TIME,
    SYMBOL_TIME,
    TIME_FRACTION,
    CommutatorDesign,
)
from symlock.model.formats import CLOCK, TIMING

# `wait` is the time from the latest sample until the next symbol; `phase` sums the corrections.
_STATE = state_type("wait", "phase", "correction")
_PHASE_BITS = CLOCK.fraction
_TIMING_SHIFT = _PHASE_BITS - TIMING.fraction


def new_commutator(design: CommutatorDesign) -> Any:
    """The time before symbol 0 counts as a short period."""
    return new_state(_STATE, wait=design.start, correction=CORRECTION.lowest)


@inlined
def next_sample(design: CommutatorDesign, state: Any) -> int:
    """Count one sample off, and say what it calls for.

    A sample calls for one value at most. At 2 samples per symbol a short period can put a midpoint
    in the sample of the symbol before it, and that midpoint is then passed over. So is that of a
    period too short for the filter's MACs to take two values.
    """
    state.wait -= design.tick
    if state.wait < 0:
        return ON_TIME
    midway = HALF_TIME - design.tick <= state.wait < HALF_TIME
    return MID if midway and state.correction >= design.crowded else IDLE


@inlined
def current_arm(design: CommutatorDesign, state: Any) -> int:
    """The arm that looks back from the latest sample to the instant just passed."""
    overdue = ~state.wait & (HALF_TIME - 1)
    scaled = (overdue >> design.dropped_bits) * design.resolution
    return scaled >> (TIME_FRACTION - design.dropped_bits)


@inlined
def next_symbol(state: Any, correction: int) -> int:
    """Wait one corrected period, and give the TIMING of the symbol just taken."""
    timing = state.phase >> _TIMING_SHIFT
    state.correction = correction
    state.wait += SYMBOL_TIME + (correction << CORRECTION_SHIFT)
    state.phase = wrap(state.phase + correction, _PHASE_BITS)
    return timing
