"""Products of phasors, and the turning back of a phasor by a known phase."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import compiled, inlined, round_shift
from symlock.model.design.phasors import RATE, TURN_BITS, UNIT, circle

_UNIT_SHIFT = UNIT.fraction


@inlined
def _times_conjugate(a: Words, n: int, b: Words, k: Any, shift: int) -> tuple[int, int]:
    re, im = a[n, 0] * b[k, 0] + a[n, 1] * b[k, 1], a[n, 1] * b[k, 0] - a[n, 0] * b[k, 1]
    return round_shift(re, shift), round_shift(im, shift)


@compiled
def times_conjugate(a: Words, b: Words, shift: int) -> Words:
    """a conj(b) / 2**shift, rounded, for arrays (n, 2)."""
    product = np.empty(a.shape, np.int64)
    for n in range(len(a)):
        product[n, 0], product[n, 1] = _times_conjugate(a, n, b, n, shift)
    return product


def turn_back(
    phasors: Words, phases: Words, fraction: int = RATE.fraction, turn_bits: int = TURN_BITS
) -> Words:
    """phasors exp(-2πj phases). Of the `fraction` bits that a turn has, `turn_bits` are used."""
    return _turn_back(phasors, phases, circle(turn_bits, UNIT.highest), fraction - turn_bits)


@compiled
def _turn_back(phasors: Words, phases: Words, units: Words, unused: int) -> Words:
    turned = np.empty(phasors.shape, np.int64)
    for n in range(len(phasors)):
        step = np.uint64(phases[n] >> unused & len(units) - 1)
        turned[n, 0], turned[n, 1] = _times_conjugate(phasors, n, units, step, _UNIT_SHIFT)
    return turned
