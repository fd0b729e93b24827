"""The timing NCO: which samples complete a symbol or a midpoint, and at which filter arm."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.fixed import inlined, wrap
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.feedback.commutator import (
    CORRECTION,
    CORRECTION_SHIFT,
    HALF_TIME,
    SYMBOL_TIME,
    TIME_FRACTION,
    CommutatorDesign,
)
from symlock.model.feedback.batch import MID, ON_TIME
from symlock.model.formats import CLOCK, TIMING

# `wait` is the time from `sample` until the next symbol; `phase` sums the corrections.
COMMUTATOR_STATE = state_type("sample", "wait", "phase", "correction")
_PHASE_BITS = CLOCK.fraction
_TIMING_SHIFT = _PHASE_BITS - TIMING.fraction


def new_commutator(design: CommutatorDesign, first: int = 0) -> Any:
    """Samples are numbered from `first`. The time before symbol 0 counts as a short period."""
    return new_state(
        COMMUTATOR_STATE, sample=first - 1, wait=design.start, correction=CORRECTION.lowest
    )


@inlined
def _count_down(design: CommutatorDesign, sample: int, wait: int) -> tuple[int, int, int]:
    """The first sample after the wait, what is left of that, and the arm that looks back to it."""
    while wait >= 0:
        sample, wait = sample + 1, wait - design.tick
    scaled = (~wait >> design.dropped_bits) * design.resolution
    return sample, wait, scaled >> (TIME_FRACTION - design.dropped_bits)


@inlined
def commutate(
    design: CommutatorDesign, state: Any, batch: Any, corrections: NDArray[np.int64], end: int
) -> int:
    """Begin a batch with a symbol for each correction, as far as sample `end`, and count them.

    A sample calls for one value at most. At 2 samples per symbol a short period can put a midpoint
    in the sample of the symbol before it, and that midpoint is then passed over. So is that of a
    period too short for the filter's MACs to take two values.
    """
    sample, wait, phase, correction = state.sample, state.wait, state.phase, state.correction
    k = 0
    while k < len(corrections):
        mid, to_mid, mid_arm = _count_down(design, sample, wait - HALF_TIME)
        on_time, to_symbol, arm = _count_down(design, mid, to_mid + HALF_TIME)
        if on_time >= end:
            break
        k += 1
        batch.has_mid[k] = (mid > sample) & (correction >= design.crowded)
        batch.sample[MID, k], batch.arm[MID, k] = mid, mid_arm
        batch.sample[ON_TIME, k], batch.arm[ON_TIME, k] = on_time, arm
        batch.timing[k] = phase >> _TIMING_SHIFT
        correction = corrections[k - 1]
        sample, wait = on_time, to_symbol + SYMBOL_TIME + (correction << CORRECTION_SHIFT)
        phase = wrap(phase + correction, _PHASE_BITS)
    state.sample, state.wait, state.phase, state.correction = sample, wait, phase, correction
    return k
