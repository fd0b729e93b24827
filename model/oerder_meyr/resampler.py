"""Lowers the sample rate by a fixed ratio between 1 and 2."""

from __future__ import annotations

import numpy as np

from symlock.model.blocks.chunks import Overlap, Words
from symlock.model.blocks.fixed import compiled, saturate
from symlock.model.design.oerder_meyr.front_end import POSITION_FRACTION, ResamplerDesign
from symlock.model.design.oerder_meyr.interpolator import MU_BITS, weights
from symlock.model.formats import Samples
from symlock.model.oerder_meyr.interpolator import interpolate


class Resampler:
    def __init__(self, design: ResamplerDesign) -> None:
        self._design, self._due = design, design.start
        self._overlap = Overlap(3)

    def process(self, samples: Samples) -> Samples:
        design, end = self._design, len(samples) << POSITION_FRACTION
        count = max(-((self._due - end) // design.step), 0)
        joined = self._overlap.process(samples)
        table, bits = weights(design.interpolator), design.interpolator.sample_bits
        resampled = _resample(joined, self._due, design.step, count, table, bits)
        self._due += count * design.step - end
        return resampled


@compiled
def _resample(x: Samples, due: int, step: int, count: int, table: Words, bits: int) -> Samples:
    y = np.empty((count, 2), np.int16)
    for k in range(count):
        position = due + k * step
        n = position >> POSITION_FRACTION
        mu = position >> POSITION_FRACTION - MU_BITS & (1 << MU_BITS) - 1
        for rail in range(2):
            y[k, rail] = saturate(interpolate(x, n, rail, table, mu), bits)
    return y
