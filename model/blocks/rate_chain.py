"""Rate estimators in a row, each with a longer lag than the one before."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from symlock.model.blocks.chunks import Delay, Words
from symlock.model.blocks.rate_estimator import RateEstimator
from symlock.model.design.phasors import RateStage


class RateChain:
    """Each stage refines the rate of the one before, and then the phasors wait its `waits` blocks.

    So whatever follows knows their rate from the first of them on.
    """

    def __init__(
        self, stages: Sequence[RateStage], waits: Sequence[int], block: int, limit: int | None
    ) -> None:
        self._stages = [
            (RateEstimator(stage, block, limit), Delay(waits[at] if waits else 0))
            for at, stage in enumerate(stages)
        ]

    def process(self, phasors: Words, coarse: Words | int, freeze: int) -> tuple[Words, Words]:
        """The phasors that have waited, and a rate for each. `coarse` is the first stage's."""
        rates, line_seen = np.full(len(phasors), coarse), np.zeros(len(phasors), bool)
        for stage, wait in self._stages:
            rates, line_seen = stage.process(phasors, rates, line_seen, freeze)
            phasors = wait.process(phasors)
        return phasors, rates
