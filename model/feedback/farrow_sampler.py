"""The Farrow core's sampler: an interpolator on the fixed matched filter's latest outputs."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.chunks import Overlap, Words
from symlock.model.blocks.fir import Fir
from symlock.model.blocks.fixed import inlined
from symlock.model.blocks.interpolator import interpolate
from symlock.model.design.feedback.farrow_sampler import ARM_BITS, filter_delay, fixed_filters
from symlock.model.design.feedback.polyphase_sampler import FilterBank
from symlock.model.design.interpolator import FarrowDesign
from symlock.model.feedback.batch import ON_TIME, SLOPE
from symlock.model.formats import Samples


class FixedFilter:
    """Every arm of the bank in turn, as [response, rail, time], behind what earlier chunks gave."""

    def __init__(self, bank: FilterBank, history: int = 0) -> None:
        """The first `history` samples of each result are the last of those before."""
        self._firs = [[Fir(design) for design in arms] for arms in fixed_filters(bank)]
        self._overlap = Overlap(3 + (filter_delay(bank) + history) * bank.arms, axis=2)

    def process(self, samples: Samples) -> Words:
        outputs = np.array(
            [[fir.process(samples) for fir in arms] for arms in self._firs], np.int64
        )
        return self._overlap.process(outputs.transpose(0, 3, 2, 1).reshape(len(outputs), 2, -1))


@inlined
def interpolate_at(design: FarrowDesign, rail: Words, phases: int, sample: int, arm: int) -> int:
    """The arm counts back in time, so the window is taken with the newest first."""
    newest = (sample + 1) * phases + 2 - (arm >> ARM_BITS)
    mu = 2 * (arm & ((1 << ARM_BITS) - 1)) + 1
    x0, x1, x2, x3 = rail[newest], rail[newest - 1], rail[newest - 2], rail[newest - 3]
    return interpolate(x0, x1, x2, x3, mu, design)


@inlined
def sample_between(
    design: FarrowDesign, phases: int, batch: Any, count: int, signal: Words
) -> None:
    """The batch's FILTERED values, from the `FixedFilter`'s signal."""
    for value in range(ON_TIME + len(signal)):
        at = min(value, ON_TIME)
        for rail in range(2):
            outputs = signal[int(value == SLOPE), rail]
            for k in range(1, 1 + count):
                sample, arm = batch.sample[at, k], batch.arm[at, k]
                batch.filtered[value, rail, k] = interpolate_at(
                    design, outputs, phases, sample, arm
                )
