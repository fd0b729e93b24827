"""Timing from the one line of the squared magnitude."""

from __future__ import annotations

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.phase_estimator import Estimates, PhaseEstimator
from symlock.model.blocks.rate_chain import RateChain
from symlock.model.design.oerder_meyr.core import OerderMeyrDesign
from symlock.model.oerder_meyr.scheduler import trimmed_rate


class TimingLine:
    """The line's rate, and then its angle, for which the phasors wait. It shows no carrier."""

    def __init__(self, design: OerderMeyrDesign) -> None:
        self._limit = design.rate_limit
        self._rate = RateChain(design.rate_stages, design.rate_waits, design.block, self._limit)
        self._phase = PhaseEstimator(design.phase, design.block)

    def process(self, phasors: Words, trim: int, freeze: int) -> tuple[Estimates, None]:
        phasors, rates = self._rate.process(phasors, trimmed_rate(trim, self._limit), freeze)
        return self._phase.process(phasors, rates, freeze), None
