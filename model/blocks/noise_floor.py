"""The noise beside a spectral line, measured whether the line is there or not.

A sum whose second half is subtracted from its first cancels the line, and keeps what lies next to
it. That is less with a clean signal than with noise alone, and several times more where a tone at
the band's edge beats with the noise at the other edge.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import compiled, inlined
from symlock.model.blocks.state import state_type
from symlock.model.design.noise_floor import HURRY_SHIFT, SIZE_BITS, SIZE_FILL, FloorDesign

FLOOR_STATE = state_type("count", "re", "im", "latest", "change", "sums", "excess")


@inlined
def follow_floor(design: FloorDesign, state: Any, re: int, im: int) -> int:
    """The mean size of such sums, given one more value. Silence leaves it as it is.

    The rails' sums end in turn. Each takes two more values to reach the mean, which hurries through
    its first sums, as they say more than the nominal floor does.
    """
    floor = design.nominal + (state.excess >> design.memory)
    state.excess += state.change
    state.change = 0
    if state.latest:
        state.change = (state.latest | SIZE_FILL) - floor
        if state.sums < 1 << design.memory >> 1:
            state.change <<= HURRY_SHIFT
            state.sums += 1

    ended = 0
    if state.count == 0:
        ended, state.re, state.im = state.re, 0, ~state.im
    elif state.count == design.half:
        ended, state.re, state.im = state.im, ~state.re, 0
    state.latest = (~ended if ended >> SIZE_BITS & 1 else ended) & ((1 << SIZE_BITS) - 1)
    state.re += re >> design.shift
    state.im += im >> design.shift
    state.count = (state.count + 1) & (2 * design.half - 1)
    return design.nominal + (state.excess >> design.memory)


@compiled
def floors_of(design: FloorDesign, state: Any, phasors: Words) -> Words:
    floors = np.empty(len(phasors), np.int64)
    for n in range(len(phasors)):
        floors[n] = follow_floor(design, state, phasors[n, 0], phasors[n, 1])
    return floors
