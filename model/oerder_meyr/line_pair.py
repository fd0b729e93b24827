"""Timing and carrier phase from the two lines of a staggered signal's square."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from symlock.model.blocks.chunks import Delay, Words
from symlock.model.blocks.derotator import times_conjugate
from symlock.model.blocks.fixed import floored, wrap
from symlock.model.blocks.phase_estimator import Estimates, PhaseEstimator
from symlock.model.blocks.rate_chain import RateChain
from symlock.model.blocks.unwrapper import Unwrapper
from symlock.model.design.oerder_meyr.core import OerderMeyrDesign
from symlock.model.design.oerder_meyr.staggered import (
    FREQUENCY,
    HALF_SYMBOLS,
    LINE,
    PHASE,
    ROUGH_TIME,
    StaggeredDesign,
)
from symlock.model.design.phasors import RATE, UNWRAPPED
from symlock.model.formats import TIMING
from symlock.model.oerder_meyr.scheduler import trimmed_rate


class Carriers(NamedTuple):
    """One of each for every block."""

    phase: Words  # PHASE, of the real rail at the block's first symbol
    frequency: Words  # FREQUENCY


class LinePair:
    """Follows each line under a window of its own, at rates that both share.

    With P pairs of an I and a Q in a symbol, the lines' angles are 2θ - Pτ and 2θ + Pτ. A whole
    turn of either is a shift by half a pair and a quarter turn, which leaves a signal of the same
    kind. So the two need no agreement on where their turns are counted from.
    """

    def __init__(self, design: OerderMeyrDesign, staggered: StaggeredDesign) -> None:
        self._staggered, self._clock_format = staggered, design.rate_stages[0].precision.rate
        self._carrier = RateChain(staggered.carrier_stages, (), design.block, LINE.rate.highest)
        self._clock = RateChain(design.rate_stages, (), design.block, design.rate_limit)
        self._limit = design.rate_limit
        self._wait_for_rate = Delay(design.rate_lookahead)
        self._lines = [PhaseEstimator(design.phase, design.block) for _ in range(2)]
        self._unwrapper, self._wait_for_plan = Unwrapper(), Delay(1)

    def process(self, phasors: Words, trim: int, freeze: int) -> tuple[Estimates, Carriers]:
        """`phasors` has the rails of the upper line, and then those of the lower.

        The carriers are a block later than the estimates, as the scheduler's plans are.
        """
        upper, lower = phasors[:, :2].copy(), phasors[:, 2:].copy()
        beat = times_conjugate(upper, lower, self._staggered.beat_shift)
        beat = np.clip(beat, LINE.phasor.lowest // 2, LINE.phasor.highest // 2)
        _, clock = self._clock.process(beat, trimmed_rate(trim, self._limit), freeze)
        _, rate = self._carrier.process(upper, 0, freeze)
        lower_rate = wrap(rate - floored(clock, self._clock_format, LINE.rate), LINE.rate.bits)

        waited = self._wait_for_rate.process(phasors)
        return self._combine(
            self._lines[0].process(waited[:, :2].copy(), rate, freeze),
            self._lines[1].process(waited[:, 2:].copy(), lower_rate, freeze),
        )

    def _combine(self, upper: Estimates, lower: Estimates) -> tuple[Estimates, Carriers]:
        """An estimator gives its line's angle negated, for the middle of the block's phasors."""
        oqpsk, lateness = self._staggered.rails == 2, self._staggered.lateness
        clock = wrap(floored(upper.rate - lower.rate, LINE.rate, self._clock_format), RATE.bits)
        drift = floored(clock * lateness, RATE.times(HALF_SYMBOLS), TIMING)
        timing = ((upper.timing - lower.timing) >> int(oqpsk)) - drift
        timing = self._unwrapper.process(wrap(timing, TIMING.bits), np.ones(len(timing), bool))
        within = wrap(timing, TIMING.bits)

        # θ is half of the upper angle and Pτ. Whole symbols of τ are left out for MSK, because each
        # also renumbers the block's bits, and so the quarter turns that the sampler adds.
        delay = timing + drift if oqpsk else (within + drift) >> 1
        angle = floored((delay - upper.timing) >> 1, UNWRAPPED, PHASE)
        frequency = floored(upper.rate + lower.rate, LINE.rate.over(4), FREQUENCY)
        elapsed = floored(within, TIMING, ROUGH_TIME) + floored(lateness, HALF_SYMBOLS, ROUGH_TIME)
        phase = angle + floored(frequency * elapsed, FREQUENCY.times(ROUGH_TIME), PHASE)

        carriers = self._wait_for_plan.process(np.column_stack([phase % PHASE.one, frequency]))
        error, locked = (upper.error - lower.error) >> 1, upper.locked & lower.locked
        return Estimates(timing, clock, error, locked), Carriers(*carriers.T)
