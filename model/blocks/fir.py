"""Filters of constant coefficients: the matched filter, and the one that doubles the rate."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.chunks import Overlap
from symlock.model.blocks.fixed import compiled, rescale, saturate, wide
from symlock.model.design.fir import FirDesign
from symlock.model.formats import FILTERED, Samples

_BITS = FILTERED.bits
_STRETCH = 2048  # sums in the making, which stay in the processor's nearest cache


class Fir:
    """One sample for each input sample. The sum is exact, then rounded and saturated."""

    def __init__(self, design: FirDesign) -> None:
        self._coefficients, self._design = coefficients_of(design), design
        self._masks = -1 << np.array(design.dropped, np.int32)
        self._overlap = Overlap(len(design.coefficients) - 1)

    def process(self, samples: Samples) -> Samples:
        return self._produce(self._overlap.process(samples).reshape(-1)).reshape(-1, 2)

    def _produce(self, rails: NDArray[np.int16]) -> NDArray[np.int16]:
        shift, bits = self._design.shift, self._design.output_bits
        return convolve(rails, self._coefficients, shift, bits, self._masks)


class Doubler(Fir):
    """Two samples for each: itself, and the one that `design` finds midway to the next."""

    def _produce(self, rails: NDArray[np.int16]) -> NDArray[np.int16]:
        # Moving a sample's two rails as one word is several times faster.
        itself = rails.view(np.int32)[len(self._coefficients) // 2 - 1 :]
        return _by_turns(itself, super()._produce(rails).view(np.int32)).view(np.int16)


@compiled
def _by_turns(even: NDArray[np.int32], odd: NDArray[np.int32]) -> NDArray[np.int32]:
    both = np.empty(2 * len(odd), np.int32)
    for n in range(len(odd)):
        both[2 * n], both[2 * n + 1] = even[n], odd[n]
    return both


def coefficients_of(design: FirDesign) -> NDArray[np.signedinteger[Any]]:
    """In the narrowest type that holds any of the filter's sums, which `convolve` then works in."""
    largest = sum(map(abs, design.coefficients)) << _BITS - 1
    return np.array(design.coefficients, np.int32 if largest < 1 << 31 else np.int64)


@compiled
def convolve(
    rails: NDArray[np.int16],
    coefficients: NDArray[Any],
    shift: int,
    bits: int = _BITS,
    masks: NDArray[np.int32] | None = None,
) -> NDArray[np.int16]:
    """`rails` holds I and Q by turns, so neighbouring taps are two apart."""
    filtered = np.empty(len(rails) - 2 * (len(coefficients) - 1), np.int16)
    room = np.empty(min(len(filtered), _STRETCH), coefficients.dtype)
    for start in range(0, len(filtered), _STRETCH):
        out = filtered[start : start + _STRETCH]
        sums = room[: len(out)]
        sums[:] = 0
        for tap in range((len(coefficients) + 1) // 2):  # two at a time, from both ends
            mirror = len(coefficients) - 1 - tap
            older, newer = rails[start + 2 * tap :], rails[start + 2 * mirror :]
            a, b = coefficients[tap], sums.dtype.type(coefficients[mirror] * (mirror > tap))
            a_mask = b_mask = np.int32(-1)
            if masks is not None:
                a_mask, b_mask = masks[tap], masks[mirror]
            for n in range(len(sums) if a or b else 0):
                sums[n] += a * (older[n] & a_mask) + b * (newer[n] & b_mask)
        for n in range(len(sums)):
            out[n] = saturate(rescale(wide(sums[n]), shift), bits)
    return filtered
