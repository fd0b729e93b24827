"""Fig. 8 of Oerder and Meyr's paper: the spectral line that squaring leaves at the symbol rate."""

from __future__ import annotations

import numpy as np

from symlock.model.blocks.chunks import Batches, Words
from symlock.model.blocks.fixed import compiled
from symlock.model.formats import Samples


class SquareDetector:
    """The square-law detector: one Fourier coefficient X for each block of `length` symbols.

    With x0..x3 the squared magnitudes of a symbol's 4 samples, X = Σ (x0 - x2) + j (x3 - x1).
    The symbols peak -arg(X) / 2π of a symbol after x0. All sums are exact.
    """

    def __init__(self, length: int) -> None:
        self._blocks = Batches(4 * length)

    def process(self, samples: Samples) -> tuple[Words, Words]:
        """The phasors (n, 2) that these samples (m, 2) complete, and each one's Σ x0 + .. + x3."""
        return _sum_squares(self._blocks.process(samples))


@compiled
def _sum_squares(blocks: Samples) -> tuple[Words, Words]:
    phasors, powers = np.empty((len(blocks), 2), np.int64), np.empty(len(blocks), np.int64)
    rails, squares = blocks.reshape(-1), np.empty(blocks.size // 2, np.uint32)
    for n in range(len(squares)):
        squares[n] = np.int64(rails[2 * n]) ** 2 + np.int64(rails[2 * n + 1]) ** 2
    symbols = squares.reshape(len(blocks), blocks.shape[1] // 4, 4)
    for n in range(len(blocks)):
        x0 = x1 = x2 = x3 = np.int64(0)
        for j in range(symbols.shape[1]):
            x0, x1 = x0 + symbols[n, j, 0], x1 + symbols[n, j, 1]
            x2, x3 = x2 + symbols[n, j, 2], x3 + symbols[n, j, 3]
        phasors[n, 0], phasors[n, 1], powers[n] = x0 - x2, x3 - x1, x0 + x1 + x2 + x3
    return phasors, powers
