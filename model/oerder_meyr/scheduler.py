"""From a block's timing to the instants of its symbols."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from symlock.model.blocks.chunks import Delay, Flags, Words
from symlock.model.blocks.fixed import floored, wrap
from symlock.model.blocks.phase_estimator import Estimates
from symlock.model.design.phasors import OFFSET, RATE, ROUGH_RATE, UNWRAPPED
from symlock.model.formats import TIMING


class Plans(NamedTuple):
    """One of each for every block. Its symbol j is `first - j * clock` from its nominal instant."""

    first: Words  # OFFSET
    clock: Words  # CLOCK
    surplus: Words  # symbols beyond the usual number: -1, 0 or 1
    error: Words
    locked: Flags
    out_of_range: Flags


def squared(rates: Words) -> Words:
    """A rate error r shortens the period by c = r - r², and r = c + c², to a part in 10⁵."""
    return floored(floored(rates, RATE, ROUGH_RATE) ** 2, ROUGH_RATE.times(ROUGH_RATE), RATE)


def trimmed_rate(trim: int, limit: int) -> int:
    """The rate for a CLOCK, within ±`limit`."""
    return int(np.clip(trim + squared(np.array([trim]))[0], -limit, limit))


class Scheduler:
    """Where the timing wraps from -0.5 to 0.5 a block has a symbol more, and the other way one
    fewer. So no symbol is lost or doubled, however the estimate dithers."""

    def __init__(self, clock_limit: int, patience: int) -> None:
        self._clock_limit, self._patience = clock_limit, patience
        self._strayed = 0  # blocks in a row
        self._delay = Delay(1)

    def process(self, following: Estimates, trim: int) -> Plans:
        """The plan for the block before each estimate's."""
        now = Estimates(*self._delay.process(np.column_stack(following)).T)
        clock = now.rate - squared(now.rate)
        timing = wrap(now.timing, TIMING.bits)
        # The timing is that at the nominal instant, and drifts on until the symbol comes.
        drift = timing * floored(clock, RATE, ROUGH_RATE)
        first = floored(timing, TIMING, OFFSET) - floored(drift, TIMING.times(ROUGH_RATE), OFFSET)
        far = now.locked & (abs(clock - trim) > self._clock_limit)
        return Plans(
            # The drift must not make it wrap unnoticed: symbol 0's timing says where symbol 0 is.
            first=np.clip(first, -OFFSET.one // 2, OFFSET.one // 2 - 1),
            clock=clock,
            surplus=wrap(_whole(now.timing) - _whole(following.timing), 2),
            error=now.error,
            locked=now.locked,
            out_of_range=self._in_a_row(far) > self._patience,
        )

    def _in_a_row(self, flags: Flags) -> Words:
        place = np.arange(len(flags))
        runs = place - np.maximum.accumulate(np.where(flags, -1 - self._strayed, place))
        if len(runs):
            self._strayed = runs[-1]
        return runs


def _whole(timing: Words) -> Words:
    return (timing + UNWRAPPED.one // 2) >> UNWRAPPED.fraction
