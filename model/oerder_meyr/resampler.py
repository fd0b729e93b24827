"""Lowers the sample rate by a fixed ratio between 1 and 2."""

from __future__ import annotations

import numpy as np

from symlock.model.blocks.chunks import Overlap
from symlock.model.design.oerder_meyr.front_end import POSITION_FRACTION, ResamplerDesign
from symlock.model.design.oerder_meyr.interpolator import weights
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
        # A window begins one sample before its position.
        positions = self._due + (1 << POSITION_FRACTION) + design.step * np.arange(count)
        self._due += count * design.step - end
        return interpolate(joined, positions, POSITION_FRACTION, table, bits)[0]
