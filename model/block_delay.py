"""A delay that is counted in values, not in clocks."""

from __future__ import annotations

from symlock.model.batches import Overlap, Rows


class BlockDelay:
    """Each row comes out `delay` rows later. Zeros come first."""

    def __init__(self, delay: int) -> None:
        self._overlap = Overlap(delay)

    def process(self, rows: Rows) -> Rows:
        return self._overlap.process(rows)[: len(rows)]
