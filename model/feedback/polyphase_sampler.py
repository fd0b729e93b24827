"""The polyphase matched filter: one arm's dot product with the latest samples.

The coefficient ROM is `design_bank` in `model/design/feedback/polyphase_sampler.py`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.chunks import Overlap, Words
from symlock.model.blocks.fixed import compiled, inlined, rescale, saturate, wrap
from symlock.model.design.feedback.polyphase_sampler import FilterBank
from symlock.model.feedback.batch import COLUMNS, MID, ON_TIME, SLOPE, pair
from symlock.model.formats import FILTERED, Samples

_BITS = FILTERED.bits
_HALF_WORD = 32


class DelayLine:
    """The samples as [0, rail, time], behind the taps and `history` samples that came before.

    Where every sum fits half a word, there is one row, of re + 2**32 im. One dot product then
    filters both rails.
    """

    def __init__(self, bank: FilterBank, history: int = 0) -> None:
        self._overlap = Overlap(bank.taps - 1 + history)
        self._packed = np.abs(bank.coefficients).sum(axis=2).max() < 1 << _HALF_WORD - 16

    def process(self, samples: Samples) -> Words:
        line = self._overlap.process(samples)
        return (_pack(line.ravel())[None] if self._packed else line.T.astype(np.int64, "C"))[None]


@compiled
def _pack(rails: NDArray[np.int16]) -> Words:
    words = np.empty(len(rails) // 2, np.int64)
    for n in range(len(words)):
        words[n] = int(rails[2 * n]) + (int(rails[2 * n + 1]) << _HALF_WORD)
    return words


@inlined
def sample_by_arm(bank: FilterBank, batch: Any, count: int, line: Words) -> None:
    """The batch's FILTERED values, from the `DelayLine`."""
    _filter(bank, batch, count, line, MID)
    _filter(bank, batch, count, line, ON_TIME)
    if len(bank.coefficients) > 1:
        _filter(bank, batch, count, line, SLOPE)


@inlined
def _filter(bank: FilterBank, batch: Any, count: int, line: Words, value: int) -> None:
    arms, at, packed = (
        bank.coefficients[int(value == SLOPE)],
        min(value, ON_TIME),
        line.shape[1] == 1,
    )
    for rail in range(line.shape[1]):
        for k in range(1, 1 + count):
            taps, first = arms[np.uint64(batch.arm[at, k])], batch.sample[at, k]
            batch.filtered[value, rail, k] = _dot(taps, line[0, rail], first)
    for k in range(1, COLUMNS):
        re, im = pair(batch.filtered, value, k)
        if packed:
            re, im = wrap(re, _HALF_WORD), (re + (1 << _HALF_WORD - 1)) >> _HALF_WORD
        batch.filtered[value, 0, k] = saturate(rescale(re, bank.shift), _BITS)
        batch.filtered[value, 1, k] = saturate(rescale(im, bank.shift), _BITS)


@inlined
def _dot(taps: NDArray[np.int16], row: Words, first: int) -> int:
    total = 0
    for tap in range(len(taps)):
        total += int(taps[tap]) * int(row[np.uint64(first + tap)])
    return total
