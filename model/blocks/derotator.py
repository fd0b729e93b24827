"""Products of phasors, and the turning back of a phasor by a known phase."""

from __future__ import annotations

import numpy as np

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import compiled, inlined, round_shift
from symlock.model.design.phasors import RATE, TURN_BITS, UNIT, circle

_UNIT_SHIFT = UNIT.fraction


@inlined
def conjugate_product(re: int, im: int, by_re: int, by_im: int, shift: int) -> tuple[int, int]:
    """One phasor times another's conjugate, over 2**shift and rounded."""
    return round_shift(re * by_re + im * by_im, shift), round_shift(im * by_re - re * by_im, shift)


@inlined
def turned_back(re: int, im: int, steps: int, units: Words) -> tuple[int, int]:
    """One phasor, turned back by so many `steps` of the circle of `units`."""
    at = np.uint64(steps & len(units) - 1)
    return conjugate_product(re, im, units[at, 0], units[at, 1], _UNIT_SHIFT)


@compiled
def times_conjugate(a: Words, b: Words, shift: int) -> Words:
    """a conj(b) / 2**shift, rounded, for arrays (n, 2)."""
    product = np.empty(a.shape, np.int64)
    for n in range(len(a)):
        product[n, 0], product[n, 1] = conjugate_product(a[n, 0], a[n, 1], b[n, 0], b[n, 1], shift)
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
        re, im = phasors[n, 0], phasors[n, 1]
        turned[n, 0], turned[n, 1] = turned_back(re, im, phases[n] >> unused, units)
    return turned
