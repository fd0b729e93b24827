"""The model of a core with the tuner stage."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import compiled, wrap
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.config import Config
from symlock.model.design.tuner.afc import OFFSET, AfcDesign
from symlock.model.design.tuner.core import TunerDesign
from symlock.model.formats import CARRIER, TIMING, CoreModel, Samples, Symbols
from symlock.model.tuner.tuner import Tuner

# `wrapped` is the latest symbol's wrap of `timing`, and `due` that of the symbol before.
_STATE = state_type("place", "timing", "wrapped", "due")
_TIMING_BITS, _CARRIER_SHIFT = TIMING.bits, CARRIER.excess(OFFSET)


class TunedModel:
    def __init__(self, config: Config, inner: CoreModel) -> None:
        design = cast(TunerDesign, config.design)
        self.control = design.control
        self._tuner, self._inner = Tuner(design), inner
        self._log = OffsetLog(design.blocks.afc) if design.has_afc else None

    def process(self, samples: Samples) -> Symbols:
        self._tuner.control = self.control
        self._inner.control = self.control._replace(tuning=0, symbol_rate=0)
        symbols = self._inner.process(self._tuner.process(samples))
        if self._log:
            self._log.add_to(symbols, self._tuner.offsets)
        return symbols


class OffsetLog:
    """Keeps the AFC's offsets until the symbols that they acted on come out of the core.

    A symbol's place is its number plus the wraps of `timing`. A wrap counts two symbols late,
    which gives hardware the time to find it.
    """

    def __init__(self, design: AfcDesign) -> None:
        self._block, self._state = design.block, new_state(_STATE, place=-design.delay - 1)
        self._offsets = np.zeros(2, np.int64)  # from the block before the one of `place`

    def add_to(self, symbols: Symbols, offsets: Words) -> None:
        """Adds to each symbol's `carrier`, given the `offsets` that have come since."""
        offsets = np.concatenate([self._offsets, offsets])
        self._offsets = offsets[_add_offsets(symbols, offsets, self._block, self._state) :]


@compiled
def _add_offsets(symbols: Symbols, offsets: Words, block: int, state: Any) -> int:
    """Returns how many of the offsets have had their time."""
    place, timing, wrapped, stride = state.place, state.timing, state.wrapped, 1 + state.due
    passed = 0
    for symbol in symbols:
        place += stride
        if place >= block:
            place, passed = place - block, passed + 1
        symbol["carrier"] += offsets[passed + (place >= 0)] << _CARRIER_SHIFT
        step, timing = int(symbol["timing"]) - timing, int(symbol["timing"])
        stride, wrapped = 1 + wrapped, wrap(step, _TIMING_BITS) - step >> _TIMING_BITS
    state.place, state.timing, state.wrapped, state.due = place, timing, wrapped, stride - 1
    return passed
