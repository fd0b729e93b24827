"""How fast the phasor turns, which is the error of the symbol rate."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from symlock.model.blocks.chunks import Flags, Words
from symlock.model.blocks.cordic import to_polar
from symlock.model.blocks.derotator import conjugate_product, turned_back
from symlock.model.blocks.fixed import clamp, compiled, floor_shift, floored, saturate, to_odd, wrap
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.phasors import UNIT, RateStage, circle

# The sum over the present lag, the mean over the one before, and the planar filter's total.
_MEASURING = state_type(
    "place", "lags", "steering", "sum_re", "sum_im", "last_re", "last_im", "total_re", "total_im"
)
_RESOLVING = state_type("place", "turns", "magnitude", "rate", "known")


class _Lag(NamedTuple):
    """What compiled code needs of a stage. A round is `every` lags, and gives one measurement."""

    block: int
    blocks: int
    every: int
    memory: int
    threshold: int
    rotates: bool
    steering_shift: int
    unused_phase_bits: int
    mean_shift: int
    product_shift: int
    product_bits: int
    lag_bits: int
    rate_bits: int
    rate_fraction: int


class RateEstimator:
    """Refines a coarser rate, from the angle between phasors that lie `stage.lag` symbols apart.

    The coarser rate serves twice: to keep the phasor still while it is summed over a lag, and to
    say how many whole turns the angle hides. Its own errors do not reach the result.
    """

    def __init__(self, stage: RateStage, block: int, limit: int | None) -> None:
        self._forms = forms = stage.precision
        self._limit, self._units = limit, circle(forms.steering_bits, UNIT.highest)
        self._measuring, self._resolving = new_state(_MEASURING), new_state(_RESOLVING)
        self._lag = _Lag(
            block=block,
            blocks=stage.lag // block,
            every=stage.every,
            memory=stage.memory,
            threshold=stage.threshold,
            rotates=stage.rotates(block),
            steering_shift=forms.rate.excess(stage.steering),
            unused_phase_bits=stage.steering.fraction - forms.steering_bits,
            mean_shift=forms.phasor.over(stage.lag // block).excess(forms.mean),
            product_shift=forms.mean.times(forms.mean).excess(forms.lag_product),
            product_bits=forms.lag_product.bits,
            lag_bits=stage.lag.bit_length() - 1,
            rate_bits=forms.rate.bits,
            rate_fraction=forms.rate.fraction,
        )

    def process(
        self, phasors: Words, coarse: Words, coarse_fresh: Flags, freeze: int
    ) -> tuple[Words, Flags]:
        """A rate for each phasor, and whether this stage or a coarser one is seeing a line."""
        forms, lag = self._forms, self._lag
        averages = _measure(self._measuring, lag, self._units, phasors, coarse)
        angles, magnitudes = to_polar(averages, forms.rate_cordic)
        turns = floored(angles, forms.rate_cordic.angle, forms.rate)
        return _resolve(
            self._resolving, lag, self._limit, turns, magnitudes, coarse, coarse_fresh, not freeze
        )


@compiled
def _measure(state: Any, lag: _Lag, units: Words, phasors: Words, coarse: Words) -> Words:
    """The mean lag product at the end of each round."""
    averages, rounds = np.empty((len(phasors) // (lag.blocks * lag.every) + 1, 2), np.int64), 0
    for n in range(len(phasors)):
        re, im = phasors[n, 0], phasors[n, 1]
        if lag.rotates:
            if state.place == 0:
                state.steering = floor_shift(coarse[n], lag.steering_shift)
            # Turning about the middle leaves the sum with the phase that the phasor has there.
            phase = state.steering * ((2 * state.place + 1 - lag.blocks) * lag.block >> 1)
            re, im = turned_back(re, im, phase >> lag.unused_phase_bits, units)
        re, im = state.sum_re + re, state.sum_im + im
        if state.place + 1 < lag.blocks:
            state.place, state.sum_re, state.sum_im = state.place + 1, re, im
            continue

        re, im = to_odd(re, lag.mean_shift), to_odd(im, lag.mean_shift)
        along, across = conjugate_product(re, im, state.last_re, state.last_im, lag.product_shift)
        state.total_re += saturate(along, lag.product_bits) - (state.total_re >> lag.memory)
        state.total_im += saturate(across, lag.product_bits) - (state.total_im >> lag.memory)
        state.place = state.sum_re = state.sum_im = 0
        state.last_re, state.last_im, state.lags = re, im, state.lags + 1
        if state.lags == lag.every:
            averages[rounds, 0] = state.total_re >> lag.memory
            averages[rounds, 1] = state.total_im >> lag.memory
            state.lags, rounds = 0, rounds + 1
    return averages[:rounds]


@compiled
def _resolve(
    state: Any,
    lag: _Lag,
    limit: int | None,
    turns: Words,
    magnitudes: Words,
    coarse: Words,
    coarse_fresh: Flags,
    heeded: bool,
) -> tuple[Words, Flags]:
    """The rate nearest to the coarser one that explains the latest round's turn in a lag.

    With no line the last rate stands. Until there has been one, the coarser rate does.
    """
    rates, fresh, rounds = np.empty(len(coarse), np.int64), np.empty(len(coarse), np.bool_), 0
    for n, rate in enumerate(coarse):
        state.place += 1
        if state.place == lag.blocks * lag.every:
            state.place, state.turns, state.magnitude = 0, turns[rounds], magnitudes[rounds]
            rounds += 1
        strong = heeded and state.magnitude >= lag.threshold
        unexplained = wrap(state.turns - (rate << lag.lag_bits), lag.rate_fraction)
        fine = rate + (unexplained >> lag.lag_bits if strong else 0)
        is_fresh = strong or coarse_fresh[n]
        if is_fresh or not state.known:
            state.rate = wrap(fine, lag.rate_bits) if limit is None else clamp(fine, -limit, limit)
        state.known |= is_fresh
        rates[n], fresh[n] = state.rate, is_fresh
    return rates, fresh
