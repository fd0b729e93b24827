"""Whether there is a spectral line: its averaged magnitude against thresholds, with hysteresis.

The thresholds may follow the noise floor. Where that is low, a line that fades is data with runs,
and the flag waits for it to come back.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.chunks import Flags, Words
from symlock.model.blocks.fixed import compiled
from symlock.model.blocks.noise_floor import FLOOR_STATE, floors_of
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.phasors import FLOOR_STEPS, NARROW_BITS, LockDesign

_STATE = state_type("level", "change", "total", "rises", "stays", "patience", "waited", "locked")


class LockDetector:
    def __init__(self, design: LockDesign) -> None:
        self._design, self._state, self._floor = design, new_state(_STATE), new_state(FLOOR_STATE)
        # For each floor: the level that raises the flag, the one that holds it, and the patience.
        self._limits = np.array([[design.lock, design.unlock, 0]])
        if design.floor:
            runs = np.arange(len(FLOOR_STEPS)) < design.floor.runs
            lock, unlock = (table[FLOOR_STEPS] for table in design.thresholds)
            self._limits = np.column_stack([lock, unlock, design.patience * runs])

    def process(self, magnitudes: Words, phasors: Words | None = None) -> Flags:
        """A design with a floor needs the `phasors` that the magnitudes are from."""
        design, floors = self._design, np.zeros(len(magnitudes), np.int64)
        if design.floor:
            assert phasors is not None
            floors = floors_of(design.floor, self._floor, phasors)
            magnitudes = np.minimum(magnitudes >> design.shift, (1 << NARROW_BITS) - 1)
        return _judge(self._state, design.memory, self._limits, magnitudes, floors)


@compiled
def _judge(state: Any, memory: int, limits: Words, levels: Words, floors: Words) -> Flags:
    """The steps come last to first, as each takes what the one before made of the last level."""
    flags = np.empty(len(levels), np.bool_)
    for n in range(len(levels)):
        state.waited = 0 if state.stays else state.waited + 1
        flags[n] = state.locked = state.rises or (state.locked and state.waited <= state.patience)

        mean = state.total >> memory if memory else state.level
        lock, unlock, state.patience = limits[floors[n]]
        state.rises, state.stays = mean >= lock, mean >= unlock

        state.total += state.change
        state.change, state.level = state.level - mean, levels[n]
    return flags
