"""Turns an angle that wraps into one that counts its turns."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.chunks import Flags, Words
from symlock.model.blocks.fixed import clamp, compiled, wrap
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.phasors import UNWRAPPED
from symlock.model.formats import Format

_STATE = state_type("angle")


class Unwrapper:
    """Follows an angle the short way round, or holds it.

    It moves by at most two octants at a time. So a jump of half a turn is taken in two steps,
    and whoever reads the timing can always tell which way it went.
    """

    def __init__(self, form: Format = UNWRAPPED) -> None:
        self._form, self._state = form, new_state(_STATE)

    def process(self, angles: Words, follow: Flags) -> Words:
        """An unwrapped angle for each of `angles`."""
        return _unwrap(self._state, angles, follow, self._form.bits, self._form.fraction - 3)


@compiled
def _unwrap(state: Any, angles: Words, follow: Flags, bits: int, octant_shift: int) -> Words:
    unwrapped, angle = np.empty_like(angles), state.angle
    for n in range(len(angles)):
        if follow[n]:
            octant = angle >> octant_shift
            octant += clamp(wrap((angles[n] >> octant_shift) - octant, 3), -2, 2)
            within = angles[n] & ((1 << octant_shift) - 1)
            angle = wrap((octant << octant_shift) + within, bits)
        unwrapped[n] = angle
    state.angle = angle
    return unwrapped
