"""Angle and magnitude by shifts and adds."""

from __future__ import annotations

from functools import cache

import numpy as np

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import compiled, wrap
from symlock.model.design.cordic import CordicDesign

_STRETCH = 512  # phasors that take each step together, in the processor's nearest cache


def to_polar(phasors: Words, design: CordicDesign) -> tuple[Words, Words]:
    """The signed angles of `phasors` (n, 2), and their magnitudes times `design.gain`.

    The angle is only as fine as the phasor is long. A negative rail counts as one code shorter.
    """
    return _to_polar(phasors, design.iterations, design.rotations, _angles(design))


@cache
def _angles(design: CordicDesign) -> Words:
    """For each word of directions."""
    coarse, fine = design.tables
    return wrap(np.add.outer(fine, coarse).ravel(), design.angle_bits)


@compiled
def _to_polar(phasors: Words, iterations: int, rotations: int, table: Words) -> tuple[Words, Words]:
    """Turns onto the imaginary axis, along which `x` lies. A phasor that a step takes across it is
    mirrored back, so that all steps are alike. `rest` doubles at each, and so loses no bits.
    """
    angles, magnitudes = np.empty(len(phasors), np.int64), np.empty(len(phasors), np.int64)
    rest = np.empty(_STRETCH, np.int64)
    for start in range(0, len(phasors), _STRETCH):
        rails = phasors[start:]
        x, directions = magnitudes[start : start + _STRETCH], angles[start : start + _STRETCH]
        for n in range(len(x)):
            below = rails[n, 1] >> 63
            x[n], rest[n], directions[n] = rails[n, 1] ^ below, rails[n, 0], 1 + below
        for i in range(iterations):
            grows = -1 if i < rotations else 0
            for n in range(len(x)):
                across = rest[n] >> 63
                directions[n] |= (directions[n] << 1 ^ across) & 2 << i
                y = rest[n] ^ across
                x[n], rest[n] = x[n] + (y >> 2 * i & grows), (y - x[n]) << 1
        for n in range(len(x)):
            directions[n] = table[np.uint64(directions[n])]
    return angles, magnitudes
