"""Filters of constant coefficients: the matched filter, and the one that doubles the rate."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.chunks import Delay, Overlap
from symlock.model.blocks.fixed import compiled, rescale, saturate
from symlock.model.design.fir import FirDesign
from symlock.model.formats import FILTERED, Samples

_BITS = FILTERED.bits
_STRETCH = 1024  # sums in the making, which stay in the processor's nearest cache


class Fir:
    """One sample for each input sample. The sum is exact, then rounded and saturated."""

    def __init__(self, design: FirDesign) -> None:
        self._coefficients, self._design = np.array(design.coefficients, np.int32), design
        self._masks = -1 << np.array(design.dropped, np.int32)
        self._overlap = Overlap(len(design.coefficients) - 1)

    def process(self, samples: Samples) -> Samples:
        rails = self._overlap.process(samples).reshape(-1)
        shift, bits = self._design.shift, self._design.output_bits
        return convolve(rails, self._coefficients, shift, bits, self._masks).reshape(-1, 2)


class Doubler:
    """Two samples for each: itself, and the one that `design` finds midway to the next."""

    def __init__(self, design: FirDesign) -> None:
        self._delay = Delay(len(design.coefficients) // 2)
        self._midpoints = Fir(design)

    def process(self, samples: Samples) -> Samples:
        both = self._delay.process(samples), self._midpoints.process(samples)
        # Moving a sample's two rails as one word is several times faster.
        return np.hstack([each.view(np.int32) for each in both]).view(np.int16).reshape(-1, 2)


@compiled
def convolve(
    rails: NDArray[np.int16],
    coefficients: NDArray[np.int32],
    shift: int,
    bits: int = _BITS,
    masks: NDArray[np.int32] | None = None,
) -> NDArray[np.int16]:
    """`rails` holds I and Q by turns, so neighbouring taps are two apart."""
    filtered = np.empty(len(rails) - 2 * (len(coefficients) - 1), np.int16)
    sums = np.empty(_STRETCH, np.int64)
    for start in range(0, len(filtered), _STRETCH):
        out = filtered[start : start + _STRETCH]
        sums[:] = 0
        for tap in range(len(coefficients)):
            coefficient, met = coefficients[tap], rails[start + 2 * tap :]
            mask = -1 if masks is None else masks[tap]
            for n in range(len(out)):
                sums[n] += np.int64(coefficient) * np.int64(met[n] & mask)
        for n in range(len(out)):
            out[n] = saturate(rescale(sums[n], shift), bits)
    return filtered
