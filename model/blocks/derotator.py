"""Products of phasors, and the turning back of a phasor by a known phase."""

from __future__ import annotations

import numpy as np

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import compiled, round_shift
from symlock.model.design.phasors import RATE, TURN_BITS, UNIT, circle


@compiled
def times_conjugate(a: Words, b: Words, shift: int) -> Words:
    """a conj(b) / 2**shift, rounded, for arrays (n, 2)."""
    product = np.empty(a.shape, np.int64)
    for n in range(len(a)):
        product[n, 0] = round_shift(a[n, 0] * b[n, 0] + a[n, 1] * b[n, 1], shift)
        product[n, 1] = round_shift(a[n, 1] * b[n, 0] - a[n, 0] * b[n, 1], shift)
    return product


def turn_back(
    phasors: Words, phases: Words, fraction: int = RATE.fraction, turn_bits: int = TURN_BITS
) -> Words:
    """phasors exp(-2πj phases). Of the `fraction` bits that a turn has, `turn_bits` are used."""
    steps = phases >> fraction - turn_bits & (1 << turn_bits) - 1
    return times_conjugate(phasors, circle(turn_bits, UNIT.highest).take(steps, 0), UNIT.fraction)
