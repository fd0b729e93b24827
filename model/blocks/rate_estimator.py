"""How fast the phasor turns, which is the error of the symbol rate."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.chunks import Batches, Delay, Flags, Held, Words
from symlock.model.blocks.cordic import to_polar
from symlock.model.blocks.derotator import times_conjugate, turn_back
from symlock.model.blocks.fixed import compiled, floored, to_odd, wrap
from symlock.model.blocks.planar_filter import PlanarFilter
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.phasors import RateStage

_STATE = state_type("rate", "known")


class RateEstimator:
    """Refines a coarser rate, from the angle between phasors that lie `stage.lag` symbols apart.

    The coarser rate serves twice: to keep the phasor still while it is summed over a lag, and to
    say how many whole turns the angle hides. Its own errors do not reach the result.
    """

    def __init__(self, stage: RateStage, block: int, limit: int | None) -> None:
        self._stage, self._block, self._limit = stage, block, limit
        self._blocks = stage.lag // block
        self._batches, self._held = Batches(self._blocks), Held(self._blocks * stage.every)
        self._rounds = Batches(stage.every)
        self._previous = Delay(1)
        self._filter = PlanarFilter(stage.memory)
        self._state = new_state(_STATE)

    def process(
        self, phasors: Words, coarse: Words, coarse_fresh: Flags, freeze: int
    ) -> tuple[Words, Flags]:
        """A rate for each phasor, and whether this stage or a coarser one is seeing a line."""
        angles, magnitudes = self._held.process(self._turns(phasors, coarse), len(phasors)).T
        fresh = (magnitudes >= self._stage.threshold) & (not freeze)

        lag, forms = self._stage.lag, self._stage.precision
        turns = floored(angles, forms.rate_cordic.angle, forms.rate)
        unexplained = wrap(turns - coarse * lag, forms.rate.fraction)
        fine = coarse + unexplained // lag
        rates = np.where(fresh, fine, coarse)
        if self._limit is None:
            rates = wrap(rates, forms.rate.bits)
        else:
            rates = np.clip(rates, -self._limit, self._limit)
        fresh = fresh | coarse_fresh
        return _hold(self._state, rates, fresh), fresh

    def _turns(self, phasors: Words, coarse: Words) -> Words:
        """The angle and magnitude of the mean lag product, for each round now complete."""
        forms = self._stage.precision
        batches = self._batches.process(np.column_stack([phasors, coarse]))
        still = batches[..., :2].reshape(-1, 2).copy()
        if self._stage.rotates(self._block):
            # Turning about the middle leaves the sum with the phase that the phasor has there.
            from_middle = (2 * np.arange(self._blocks) + 1 - self._blocks) * self._block // 2
            steering = self._stage.steering
            phases = np.outer(floored(batches[:, 0, 2], forms.rate, steering), from_middle)
            still = turn_back(still, phases.reshape(-1), steering.fraction, forms.steering_bits)
        sums = still.reshape(-1, self._blocks, 2).sum(axis=1)
        means = to_odd(sums, forms.phasor.over(self._blocks).excess(forms.mean))

        shift = forms.mean.times(forms.mean).excess(forms.lag_product)
        products = times_conjugate(means, self._previous.process(means), shift)
        products = np.clip(products, forms.lag_product.lowest, forms.lag_product.highest)
        averages = self._rounds.process(self._filter.process(products))[:, -1].copy()
        return np.column_stack(to_polar(averages, forms.rate_cordic))


@compiled
def _hold(state: Any, rates: Words, fresh: Flags) -> Words:
    """With no line the last rate stands. Until there has been one, the coarser rate does."""
    held = np.empty_like(rates)
    for n in range(len(rates)):
        if fresh[n] or not state.known:
            state.rate = rates[n]
        state.known |= fresh[n]
        held[n] = state.rate
    return held
