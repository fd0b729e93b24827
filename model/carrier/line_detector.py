"""From symbols to a phasor that turns M times as fast as the carrier, and not with the data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import compiled, floored, rescale, wrap
from symlock.model.carrier.polar import ring_of, step_of
from symlock.model.design.carrier.core import CarrierDesign
from symlock.model.design.carrier.line import WEIGHT
from symlock.model.design.phasors import UNIT, UNIT_CIRCLE
from symlock.model.formats import CARRIER


class Mixer(NamedTuple):
    """What the AFC's mixer took off the line, for each block."""

    phase: Words  # in the middle of the block, as an angle of the symbols
    rate: Words


class MixerTracker:
    """Adds up the AFC's frequency. With its phase put back, no step of the AFC bends the line."""

    def __init__(self, design: CarrierDesign) -> None:
        self._design, self._phase = design, 0

    def process(self, carriers: Words) -> Mixer:
        """From the CARRIER of each symbol, as (blocks, block)."""
        design = self._design
        middles, steps, phase = _middles(carriers, design.line.order, self._phase)
        self._phase = phase % CARRIER.one
        return Mixer(
            wrap(floored(middles, CARRIER, design.polar.angle), design.polar.angle_bits),
            wrap(floored(steps, CARRIER, design.forms.rate), design.forms.rate.bits),
        )


@compiled
def _middles(carriers: Words, order: int, phase: int) -> tuple[Words, Words, int]:
    """The line's phase in the middle of each block, its first step, and the phase at the end."""
    blocks, block = carriers.shape
    middles, steps = np.empty(blocks, np.int64), np.empty(blocks, np.int64)
    for n in range(blocks):
        steps[n] = carriers[n, 0] * order
        middles[n] = phase + (steps[n] * (block - 1) >> 1)
        for j in range(block):
            phase += carriers[n, j] * order
    return middles, steps, phase


def weights_of(design: CarrierDesign, magnitudes: Words) -> Words:
    """A WEIGHT for each symbol of whole blocks."""
    weights = _by_ring(np.array(design.line.weights), magnitudes)
    if design.line.alternates:
        weights[1::2] *= -1
    return weights


@compiled
def _by_ring(table: Words, magnitudes: Words) -> Words:
    found = np.empty_like(magnitudes)
    for n in range(len(magnitudes)):
        found[n] = table[np.uint64(ring_of(magnitudes[n], len(table)))]
    return found


def line_phasors(design: CarrierDesign, weights: Words, angles: Words, mixed: Words) -> Words:
    """The mean of weight exp(2πj (M angle + mixed)) over each block."""
    shift = WEIGHT.times(UNIT).over(design.block).excess(design.forms.phasor)
    order, bits = design.line.order, design.polar.angle_bits
    return _means(weights, angles, mixed, design.block, order, bits, shift)


@compiled
def _means(
    weights: Words, angles: Words, mixed: Words, block: int, order: int, bits: int, shift: int
) -> Words:
    means = np.empty((len(mixed), 2), np.int64)
    for n in range(len(mixed)):
        re = im = 0
        for j in range(block):
            at = np.uint64(n * block + j)
            step = np.uint64(step_of(angles[at] * order + mixed[n], bits, len(UNIT_CIRCLE)))
            re, im = (
                re + weights[at] * UNIT_CIRCLE[step, 0],
                im + weights[at] * UNIT_CIRCLE[step, 1],
            )
        means[n, 0], means[n, 1] = rescale(re, shift), rescale(im, shift)
    return means
