"""Filters of constant coefficients, which hardware makes of shifts and adds."""

from __future__ import annotations

from collections.abc import Iterator
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symlock.model.formats import FILTERED


class FirDesign(NamedTuple):
    """The first coefficient meets the oldest sample. `shift` takes their sum to the output."""

    coefficients: tuple[int, ...]
    shift: int
    output_bits: int = FILTERED.bits
    lean: bool = False  # a small coefficient takes only the top bits of its sample

    @property
    def bits(self) -> int:
        return max(map(abs, self.coefficients)).bit_length() + 1

    @property
    def symmetric(self) -> bool:
        return self.coefficients == self.coefficients[::-1]

    @property
    def dropped(self) -> list[int]:
        """Bits that each tap ignores. All together add less noise than the sum's rounding."""
        step = self.lean * 2**self.shift / sqrt(np.count_nonzero(self.coefficients) or 1)
        return [max(int(step / abs(c)).bit_length() - 1, 0) if c else 0 for c in self.coefficients]

    @property
    def terms(self) -> list[tuple[int, int, int]]:
        """(shift, tap, sign) of all that is added. A symmetric filter needs half of its taps."""
        taps = self.coefficients[: (len(self.coefficients) + 1) // 2 if self.symmetric else None]
        scaled = (c << dropped for c, dropped in zip(taps, self.dropped, strict=False))
        return sorted(
            (n, tap, sign) for tap, c in enumerate(scaled) for n, sign in signed_digits(c)
        )

    @property
    def rounds_by_carry(self) -> bool:
        """Whether the largest term is worth a half, so that its adder's carry input can round."""
        terms = self.terms
        return self.lean and len(terms) > 1 and terms[-1][::2] == (self.shift - 1, 1)

    @property
    def clocks(self) -> int:
        """Its latency in hardware: the taps, their pairs, the adder tree, rounding, saturation."""
        return 4 - self.rounds_by_carry + (len(self.terms) - 1).bit_length()


def adders(codes: NDArray[np.int64]) -> NDArray[np.int64]:
    """About how many each symmetric filter along the last axis takes: its pairs and its digits."""
    half = np.abs(codes[..., : (codes.shape[-1] + 1) // 2])
    digits = half ^ 3 * half  # has a one for each of `signed_digits`
    return sum(digits >> bit & 1 for bit in range(20)).sum(-1) + np.count_nonzero(
        half[..., :-1], -1
    )


def signed_digits(value: int) -> Iterator[tuple[int, int]]:
    """The shortest sum of signed powers of two that makes `value`, as (shift, sign)."""
    shift = 0
    while value:
        if value & 1:
            sign = 2 - (value & 3)  # a run of ones costs one subtraction
            value -= sign
            yield shift, sign
        value, shift = value >> 1, shift + 1


def quantise_fir(
    ideal: NDArray[Any],
    tolerance: float,
    bits: int | None,
    input_bits: int,
    output_bits: int = FILTERED.bits,
) -> FirDesign:
    """A symmetric filter: `bits` bits, or the fewest for an error energy under `tolerance`."""
    headroom = int(np.floor(-np.log2(np.abs(ideal).max() * 1.04)))  # rounding must not overflow
    for width in [bits] if bits else range(6, 17):
        fraction = width - 1 + headroom
        codes = np.round((ideal + ideal[::-1]) / 2 * 2**fraction)
        if np.sum((codes / 2**fraction - ideal) ** 2) < tolerance:
            break
    return FirDesign(tuple(map(int, codes)), fraction - (output_bits - input_bits), output_bits)
