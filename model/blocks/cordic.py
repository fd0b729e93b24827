"""Angle and magnitude by shifts and adds."""

from __future__ import annotations

from functools import cache

import numpy as np

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import compiled, wrap
from symlock.model.design.cordic import CordicDesign


def to_polar(phasors: Words, design: CordicDesign) -> tuple[Words, Words]:
    """The signed angles of `phasors` (n, 2), and their magnitudes times `design.gain`.

    The angle is only as fine as the phasor is long. A negative rail counts as one code shorter.
    """
    directions, magnitudes = _turn_to_axis(phasors, design.iterations, design.rotations)
    coarse, fine = _tables(design)
    angles = coarse[directions % len(coarse)] + fine[directions // len(coarse)]
    return wrap(angles, design.angle_bits), magnitudes


@cache
def _tables(design: CordicDesign) -> list[Words]:
    return [np.array(table) for table in design.tables]


@compiled
def _turn_to_axis(phasors: Words, iterations: int, rotations: int) -> tuple[Words, Words]:
    """Turns onto the imaginary axis, along which `x` lies. A phasor that a step takes across it is
    mirrored back, so that all steps are alike. `rest` doubles at each, and so loses no bits.
    """
    x, rest = phasors[:, 1] ^ phasors[:, 1] >> 63, phasors[:, 0].copy()
    directions = ~phasors[:, 1] >> 63 & 1
    for i in range(iterations):
        grows = -1 if i < rotations else 0
        for n in range(len(x)):
            across = rest[n] >> 63
            directions[n] |= (directions[n] << 1 ^ across) & 2 << i
            y = rest[n] ^ across
            x[n], rest[n] = x[n] + (y >> 2 * i & grows), (y - x[n]) << 1
    return directions, x
