"""What lets a model work on whole arrays, and still not depend on where they are cut."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.fixed import compiled

Words = NDArray[np.int64]  # shape (n,), or (n, 2) for the rails of complex values
Flags = NDArray[Any]  # of booleans, or of 0 and 1
Rows = NDArray[Any]


def joined(first: Rows, second: Rows) -> Rows:
    """As `np.concatenate`, which is many times slower for records, field by field."""
    if not first.dtype.names:
        return np.concatenate([first, second])
    whole = np.dtype((np.void, first.itemsize))
    return np.concatenate([first.view(whole), second.view(whole)]).view(first.dtype)


class Batches:
    """Regroups rows into batches of `size`, and keeps what is left over for the next call."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._left: Rows | None = None

    def process(self, rows: Rows) -> Rows:
        if self._left is not None and len(self._left):
            rows = joined(self._left, rows)
        whole = len(rows) // self._size
        self._left = rows[whole * self._size :].copy()
        return np.ascontiguousarray(rows[: whole * self._size]).reshape(
            whole, self._size, *rows.shape[1:]
        )


class Overlap:
    """Puts the `count` rows that came before in front of each array; at first they are zeros."""

    def __init__(self, count: int, axis: int = 0) -> None:
        self._count, self._axis = count, axis
        self._recent: Rows | None = None

    def process(self, rows: Rows) -> Rows:
        shape = list(rows.shape)
        shape[self._axis] += self._count
        longer = np.empty(shape, rows.dtype)
        in_time = longer.swapaxes(0, self._axis)
        in_time[: self._count] = 0 if self._recent is None else self._recent
        in_time[self._count :] = rows.swapaxes(0, self._axis)
        self._recent = in_time[len(in_time) - self._count :].copy()
        return longer


class Held:
    """Shows values that come with every `period`th tick on each tick; at first they are zero."""

    def __init__(self, period: int, columns: int) -> None:
        self._period, self._ticks, self._latest = period, 0, np.zeros(columns, np.int64)

    def process(self, columns: Sequence[Words], ticks: int) -> Words:
        """Shape (columns, ticks)."""
        first, self._ticks = self._period - 1 - self._ticks, (self._ticks + ticks) % self._period
        return _hold(np.array(columns), self._latest, first, self._period, ticks)


@compiled
def _hold(columns: Words, latest: Words, first: int, period: int, ticks: int) -> Words:
    shown = np.empty((len(columns), ticks), np.int64)
    for k in range(len(columns)):
        value, due, taken = latest[k], first, 0
        for tick in range(ticks):
            if tick == due:
                value, due, taken = columns[k, taken], due + period, taken + 1
            shown[k, tick] = value
        latest[k] = value
    return shown


class Delay:
    """Each row comes out `delay` rows later. Zeros come first."""

    def __init__(self, delay: int) -> None:
        self._delay = delay
        self._waiting: Rows | None = None

    def process(self, rows: Rows) -> Rows:
        if self._waiting is None:
            self._waiting = np.zeros((self._delay, *rows.shape[1:]), rows.dtype)
        line = joined(self._waiting, rows)
        self._waiting = line[len(rows) :]
        return line[: len(rows)]
