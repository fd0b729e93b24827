"""From symbols to a phasor that turns M times as fast as the carrier, and not with the data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from symlock.model.blocks.chunks import Words, sum_batches
from symlock.model.blocks.fixed import floored, rounded, wrap
from symlock.model.carrier.polar import ring_of, to_rectangular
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
        design, order = self._design, self._design.line.order
        steps, totals = carriers[:, 0] * order, sum_batches(carriers[..., None])[:, 0] * order
        ends = self._phase + np.cumsum(totals)
        self._phase = int(ends[-1]) % CARRIER.one
        middles = ends - totals + (steps * (design.block - 1) >> 1)
        return Mixer(
            wrap(floored(middles, CARRIER, design.polar.angle), design.polar.angle_bits),
            wrap(floored(steps, CARRIER, design.forms.rate), design.forms.rate.bits),
        )


def weights_of(design: CarrierDesign, magnitudes: Words) -> Words:
    """A WEIGHT for each symbol of whole blocks."""
    weights = np.take(design.line.weights, ring_of(magnitudes, len(design.line.weights)))
    if design.line.alternates:
        weights[1::2] *= -1
    return weights


def line_phasors(design: CarrierDesign, weights: Words, angles: Words, mixed: Words) -> Words:
    """The mean of weight exp(2πj (M angle + mixed)) over each block."""
    phasor, bits = design.forms.phasor, design.polar.angle_bits
    angles = angles * design.line.order + np.repeat(mixed, design.block)
    each = to_rectangular(weights, angles, bits, UNIT_CIRCLE, 0)
    sums = sum_batches(each.reshape(-1, design.block, 2))
    return rounded(sums, WEIGHT.times(UNIT).over(design.block), phasor)
