"""The rate and the phase of the carrier's line, by the blocks that follow the timing's line."""

from __future__ import annotations

from symlock.model.blocks.chunks import Delay, Words
from symlock.model.blocks.fixed import floored, wrap
from symlock.model.blocks.phase_estimator import PhaseEstimator
from symlock.model.blocks.rate_chain import RateChain
from symlock.model.carrier.line_detector import Mixer
from symlock.model.design.carrier.core import CarrierDesign


class LineEstimator:
    """The phasors wait behind each rate stage, so that the next knows their rate from the first."""

    def __init__(self, design: CarrierDesign) -> None:
        self._design = design
        self._rate = RateChain(design.rate_stages, design.rate_lookaheads, design.block, None)
        self._phase, self._mixed = PhaseEstimator(design.phase, design.block), Delay(design.wait)

    def process(self, phasors: Words, mixer: Mixer, freeze: int) -> tuple[Words, Words]:
        """For each block, `design.wait` blocks late: the line's angle in the symbols as they came,
        and its whole rate, the mixer's part included.
        """
        phasors, rates = self._rate.process(phasors, mixer.rate, freeze)
        estimates = self._phase.process(phasors, rates, freeze)

        angle = self._design.forms.phase_cordic.angle
        mixed = floored(self._mixed.process(mixer.phase), self._design.polar.angle, angle)
        return wrap(-(estimates.timing + mixed), angle.bits), estimates.rate
