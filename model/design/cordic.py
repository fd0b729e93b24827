"""The CORDIC's tables of angles, and its gain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symlock.model.formats import Format


class CordicDesign(NamedTuple):
    iterations: int = 12  # each halves the error, which ends below 2**-iterations / π of a turn
    angle_bits: int = 16  # of a whole turn

    @property
    def angle(self) -> Format:
        return Format(self.angle_bits, self.angle_bits)

    @property
    def rotations(self) -> int:
        """Iterations that lengthen the real rail. In later ones it would hardly grow any more."""
        return (self.iterations + 1) // 2

    @property
    def gain(self) -> float:
        """By how much the magnitude is too large, on average over what the rotations leave."""
        steps = 0.5 ** np.arange(self.rotations)
        return float(np.prod(np.hypot(1, steps)) * np.sinc(np.arctan(steps[-1]) / np.pi))

    @property
    def tables(self) -> tuple[list[int], list[int]]:
        """Two parts of the angle, by the directions of the steps; bit 0 is the earliest's.

        The first part is the half-plane's and the rotations'. The second is that of the iterations
        behind them, which only divide.
        """
        halves = 0.5 ** np.arange(self.iterations)
        return (
            self._codes(_signed_sums([-np.pi / 2, *np.arctan(halves[: self.rotations])])),
            self._codes(np.arctan(_signed_sums(halves[self.rotations :]))),
        )

    def _codes(self, radians: NDArray[np.float64]) -> list[int]:
        return [round(each / (2 * np.pi) * 2**self.angle_bits) for each in radians]


def _signed_sums(steps: ArrayLike) -> NDArray[np.float64]:
    """For each word, the steps added up; a set bit subtracts its step."""
    steps = np.asarray(steps)
    return (1 - 2 * (np.arange(1 << len(steps))[:, None] >> np.arange(len(steps)) & 1)) @ steps
