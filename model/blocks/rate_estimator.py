"""How fast the phasor turns, which is the error of the symbol rate."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.chunks import Batches, Delay, Flags, Held, Words
from symlock.model.blocks.cordic import to_polar
from symlock.model.blocks.derotator import times_conjugate, turn_back
from symlock.model.blocks.fixed import clipped, compiled, floored, to_odd, wrap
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
        self._phasors, self._coarse = Batches(self._blocks), Batches(self._blocks)
        self._rounds, self._held = Batches(stage.every), Held(self._blocks * stage.every, 2)
        self._previous = Delay(1)
        self._filter = PlanarFilter(stage.memory)
        self._state = new_state(_STATE)
        # Turning about the middle leaves the sum with the phase that the phasor has there.
        self._from_middle = (2 * np.arange(self._blocks) + 1 - self._blocks) * block // 2

    def process(
        self, phasors: Words, coarse: Words, coarse_fresh: Flags, freeze: int
    ) -> tuple[Words, Flags]:
        """A rate for each phasor, and whether this stage or a coarser one is seeing a line."""
        forms = self._stage.precision
        angles, magnitudes = self._turns(phasors, coarse)
        turns = floored(angles, forms.rate_cordic.angle, forms.rate)
        turns, magnitudes = self._held.process((turns, magnitudes), len(phasors))
        strong = (magnitudes >= self._stage.threshold) & (not freeze)

        lag_bits = self._stage.lag.bit_length() - 1
        rates = _refine(coarse, turns, strong, lag_bits, forms.rate.fraction)
        if self._limit is None:
            rates = wrap(rates, forms.rate.bits)
        else:
            rates = clipped(rates, -self._limit, self._limit)
        fresh = strong | coarse_fresh
        return _hold(self._state, rates, fresh), fresh

    def _turns(self, phasors: Words, coarse: Words) -> tuple[Words, Words]:
        """The angle and magnitude of the mean lag product, for each round now complete."""
        forms, still = self._stage.precision, self._phasors.process(phasors).reshape(-1, 2)
        if self._stage.rotates(self._block):
            steering = self._stage.steering
            rates = floored(self._coarse.process(coarse)[:, 0], forms.rate, steering)
            phases = _outer(rates, self._from_middle)
            still = turn_back(still, phases, steering.fraction, forms.steering_bits)
        sums = _sums(still, self._blocks) if self._blocks > 1 else still
        means = to_odd(sums, forms.phasor.over(self._blocks).excess(forms.mean))

        shift = forms.mean.times(forms.mean).excess(forms.lag_product)
        products = times_conjugate(means, self._previous.process(means), shift)
        products = clipped(products, forms.lag_product.lowest, forms.lag_product.highest)
        averages = self._rounds.process(self._filter.process(products))[:, -1].copy()
        return to_polar(averages, forms.rate_cordic)


@compiled
def _outer(rates: Words, times: Words) -> Words:
    phases = np.empty((len(rates), len(times)), np.int64)
    for n in range(len(rates)):
        for j in range(len(times)):
            phases[n, j] = rates[n] * times[j]
    return phases.reshape(-1)


@compiled
def _sums(phasors: Words, count: int) -> Words:
    """Of each `count` in a row."""
    sums = np.empty((len(phasors) // count, 2), np.int64)
    for n in range(len(sums)):
        re = im = 0
        for j in range(count):
            at = np.uint64(n * count + j)
            re, im = re + phasors[at, 0], im + phasors[at, 1]
        sums[n, 0], sums[n, 1] = re, im
    return sums


@compiled
def _refine(coarse: Words, turns: Words, strong: Flags, lag_bits: int, fraction: int) -> Words:
    """Where the line is strong, the rate nearest to `coarse` that gives `turns` in a lag."""
    rates = np.empty_like(coarse)
    for n in range(len(coarse)):
        unexplained = wrap(turns[n] - (coarse[n] << lag_bits), fraction)
        rates[n] = coarse[n] + (unexplained >> lag_bits if strong[n] else 0)
    return rates


@compiled
def _hold(state: Any, rates: Words, fresh: Flags) -> Words:
    """With no line the last rate stands. Until there has been one, the coarser rate does."""
    held, rate, known = np.empty_like(rates), state.rate, state.known
    for n in range(len(rates)):
        held[n] = rate = rates[n] if fresh[n] or not known else rate
        known |= fresh[n]
    state.rate, state.known = rate, known
    return held
