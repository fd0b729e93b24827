"""What a plot needs of a recovery, gathered in bounded memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symlock.model.config import Config
from symlock.sim.recordings.encoding import Signal
from symlock.sim.recovery import Recovery

CLOSE_UP = 1024  # symbols
_MOST_POINTS = 6000
_SETTLING = 512  # symbols before a close-up that should be locked too
_MARGIN = 64  # symbols of input kept on each side, for the matched filter

POINT = np.dtype(
    [(name, float) for name in ("index", "timing", "step", "error", "clock_ppm", "locked")]
)


class CloseUp(NamedTuple):
    first: int  # index of the first symbol
    symbols: NDArray[np.complex64]
    centres: NDArray[np.float64]  # in `samples`
    samples: Signal


class Excerpts:
    """Evenly spaced `points` of the whole run, and a `close_up` of its best locked stretch."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.points = np.empty(0, POINT)
        self.close_up = CloseUp(0, np.empty(0, np.complex64), np.empty(0), np.empty(0))
        self._count, self._stride, self._timing = 0, 1, np.nan
        self._merit = -1.0
        # The latest symbols, and the input from a little before them.
        self._symbols, self._centres, self._locked = (
            np.empty(0, "c8"),
            np.empty(0),
            np.empty(0, bool),
        )
        self._samples: Signal = np.empty(0, np.complex64)
        self._origin = 0

    def add(self, samples: Signal, part: Recovery) -> None:
        """`part` is what the core gave for `samples`."""
        self._samples = np.concatenate([self._samples, samples])
        if len(part):
            self._add_points(part)
            self._count += len(part)
            self._look_closely(part)

    def _add_points(self, part: Recovery) -> None:
        step = (np.diff(part.timing, prepend=self._timing) + 0.5) % 1 - 0.5
        self._timing = part.timing[-1]
        index = self._count + np.arange(len(part))
        columns = (index, part.timing, step, part.error, part.clock_ppm, part.locked)
        while index[-1] // self._stride >= _MOST_POINTS:
            self.points, self._stride = self.points[::2], 2 * self._stride
        chosen = slice(-self._count % self._stride, None, self._stride)
        fresh = np.column_stack([column[chosen] for column in columns]).view(POINT)[:, 0]
        self.points = np.concatenate([self.points, fresh])

    def _look_closely(self, part: Recovery) -> None:
        symbols = np.concatenate([self._symbols, part.symbols])
        centres = np.concatenate([self._centres, part.centres])
        locked = np.concatenate([self._locked, part.locked])
        margin = _MARGIN * self.config.sps

        # Among equals the middle one, which is furthest from the ends of a burst.
        ends = np.arange(min(CLOSE_UP, len(locked)), len(locked) + 1)
        total = np.concatenate([[0], np.cumsum(locked)])
        inside, wider = (
            total[ends] - total[(ends - n).clip(0)] for n in (CLOSE_UP, CLOSE_UP + _SETTLING)
        )
        merit = inside + 0.5 * wider + ends[0]
        if merit.max() > self._merit:
            self._merit = merit.max()
            best = ends[merit == self._merit]
            end = int(best[len(best) // 2])
            shown = slice(max(end - CLOSE_UP, 0), end)
            at = centres[shown] - self._origin
            low, high = max(int(at[0] - margin), 0), int(at[-1] + margin)
            first = self._count - len(symbols) + shown.start
            self.close_up = CloseUp(
                first, symbols[shown].copy(), at - low, self._samples[low:high].copy()
            )

        recent = slice(-(CLOSE_UP + _SETTLING), None)
        self._symbols, self._centres, self._locked = (
            symbols[recent],
            centres[recent],
            locked[recent],
        )
        spent = max(int(self._centres[0] - margin) - self._origin, 0)
        self._samples, self._origin = self._samples[spent:], self._origin + spent
