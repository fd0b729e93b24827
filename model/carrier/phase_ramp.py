"""From the line's angle in the middle of each block, to the carrier's phase at each symbol."""

from __future__ import annotations

import numpy as np

from symlock.model.blocks.chunks import Delay, Words
from symlock.model.blocks.fixed import compiled, floor_shift, wrap
from symlock.model.design.carrier.core import CarrierDesign
from symlock.model.formats import CARRIER, Format


class PhaseRamp:
    """Goes straight from one angle to the next. M turns of the line are one of the carrier."""

    def __init__(self, design: CarrierDesign) -> None:
        self._design, self._previous, self._total = design, Delay(1), 0

    def process(self, angles: Words, rates: Words) -> tuple[Words, Words]:
        """The carrier's angle and its CARRIER, at each of the symbols between two middles."""
        design, angle = self._design, self._design.forms.phase_cordic.angle
        fine = angle.over(2 * design.block)  # a symbol lies half a step from a block's middle
        half_steps = wrap(angles - self._previous.process(angles), angle.bits)
        turns, self._total = _ramp(
            half_steps, design.block, self._total, design.line.order * fine.one
        )
        carriers = self._over_order(rates, design.forms.rate, CARRIER).repeat(design.block)
        return self._over_order(turns, fine, design.polar.angle), carriers

    def _over_order(self, values: Words, given: Format, wanted: Format) -> Words:
        reciprocal, form = self._design.reciprocal
        return _scaled(values, reciprocal, given.times(form).excess(wanted), wanted.bits)


@compiled
def _scaled(values: Words, factor: int, shift: int, bits: int) -> Words:
    scaled = np.empty_like(values)
    for n in range(len(values)):
        scaled[n] = wrap(floor_shift(values[n] * factor, shift), bits)
    return scaled


@compiled
def _ramp(half_steps: Words, block: int, total: int, period: int) -> tuple[Words, int]:
    """The sum modulo `period` in the middle of each of a block's steps, and behind the last."""
    turns = np.empty((len(half_steps), block), np.int64)
    for n, half_step in enumerate(half_steps):
        for j in range(block):
            turns[n, j] = _within(total + half_step, period)
            total = _within(total + 2 * half_step, period)
    return turns.reshape(-1), total


@compiled
def _within(value: int, period: int) -> int:
    """value % period, with no division, for a value less than a period outside it."""
    return value + period if value < 0 else value - period if value >= period else value
