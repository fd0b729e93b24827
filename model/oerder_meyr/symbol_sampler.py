"""Holds the filtered signal until its timing is known, then takes the symbols from it."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.agc import amplify, input_level, split_gain
from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import compiled, inlined, round_shift, saturate, wrap
from symlock.model.design.agc import HIGHEST_GAIN
from symlock.model.design.oerder_meyr.core import SamplerDesign
from symlock.model.design.oerder_meyr.front_end import QUADRUPLE, SAMPLE_TIME
from symlock.model.design.oerder_meyr.interpolator import MU_BITS, WATCHED_BITS, weights
from symlock.model.design.oerder_meyr.staggered import FREQUENCY, PHASE
from symlock.model.design.phasors import OFFSET, TURN_BITS, UNIT, UNIT_CIRCLE
from symlock.model.formats import CARRIER, FILTERED, SYMBOL, TIMING, Samples, Symbols
from symlock.model.oerder_meyr.interpolator import interpolate
from symlock.model.oerder_meyr.line_pair import Carriers
from symlock.model.oerder_meyr.scheduler import Plans

_SAMPLE_SHIFT = OFFSET.excess(SAMPLE_TIME)
_TIMING_SHIFT, _TIMING_BITS = OFFSET.fraction - TIMING.fraction, TIMING.bits
_BITS, _HALF_SYMBOL, _OFFSET_FRACTION = FILTERED.bits, OFFSET.one // 2, OFFSET.fraction
_HALF_STEP_SHIFT, _QUARTER_TURN = FREQUENCY.excess(PHASE) + 1, PHASE.one // 4
_CARRIER_SHIFT = CARRIER.excess(FREQUENCY)
_INDEX_SHIFT, _UNIT_SHIFT = PHASE.fraction - TURN_BITS, UNIT.fraction


class SymbolSampler:
    """Symbol j of a block is nominally at the block's sample 4 (j + 1).

    A staggered signal has `rails`, which are taken along the carrier: two for OQPSK, one for MSK.
    """

    def __init__(self, design: SamplerDesign, rails: int = 0) -> None:
        self._design, self._rails = design, rails
        self._early = design.wait  # plans to drop, which are for the time before the first sample
        self._waiting = np.zeros((0, 2), np.int16)

    def process(
        self, samples: Samples, plans: Plans, gains: Words, carriers: Carriers | None = None
    ) -> Symbols:
        block = self._design.block
        dropped = min(self._early, len(gains))
        self._early -= dropped
        table = np.column_stack([*plans, gains, *(carriers or (gains * 0,) * 2)])[dropped:]
        samples = np.concatenate([self._waiting, samples])
        self._waiting = samples[QUADRUPLE * block * len(table) :].copy()

        symbols = np.zeros(block * len(table) + plans.surplus[dropped:].sum(), SYMBOL)
        curve, full_scale = self._design.interpolator, self._design.front_end.full_scale_gain
        _take(
            samples,
            table,
            block,
            self._rails,
            weights(curve),
            curve.sample_bits,
            full_scale,
            symbols,
        )
        return symbols


@compiled
def _take(
    samples: Samples,
    table: Words,
    block: int,
    rails: int,
    curve: Words,
    bits: int,
    full_scale: int,
    symbols: Any,
) -> None:
    taken = 0
    for row in range(len(table)):
        first, clock, surplus, error, locked, out_of_range, gain, phase, frequency = table[row]
        shift, mantissa = split_gain(gain)
        heard = gain != HIGHEST_GAIN  # the window reaches into silence, but the flags must not
        level = input_level(gain, full_scale)
        half_step = frequency >> _HALF_STEP_SHIFT
        for j in range(block + surplus):
            offset = first - j * clock
            if j == block:  # a surplus symbol lies where the timing wraps, or the timing has jumped
                offset = wrap(offset + _HALF_SYMBOL, _OFFSET_FRACTION - 1) - _HALF_SYMBOL
            n = QUADRUPLE * (row * block + j + 1) + (offset >> _SAMPLE_SHIFT)
            mu = offset >> _SAMPLE_SHIFT - MU_BITS & (1 << MU_BITS) - 1
            re, im, clipped = _interpolated(samples, n, mu, curve, bits)
            if rails == 1:  # MSK's real rail moves on by a quarter turn with every bit
                re, im = _along(re, im, phase + j * (2 * half_step + _QUARTER_TURN)), 0
            elif rails == 2:  # OQPSK's Q comes half a symbol later, and a quarter turn further on
                re = _along(re, im, phase + 2 * j * half_step)
                x, y, q_clipped = _interpolated(samples, n + QUADRUPLE // 2, mu, curve, bits)
                im = _along(x, y, phase + (2 * j + 1) * half_step + _QUARTER_TURN)
                clipped |= q_clipped
            re, re_clipped = amplify(re, shift, mantissa)
            im, im_clipped = amplify(im, shift, mantissa)

            symbol = symbols[taken]
            symbol["re"], symbol["im"] = re, im
            symbol["saturated"] = clipped or re_clipped or im_clipped
            symbol["timing"] = wrap(offset >> _TIMING_SHIFT, _TIMING_BITS)
            symbol["error"], symbol["clock"], symbol["level"] = error, clock, level
            symbol["locked"], symbol["out_of_range"] = locked & heard, out_of_range & heard
            if rails:
                symbol["carrier"], symbol["carrier_locked"] = (
                    frequency << _CARRIER_SHIFT,
                    locked & heard,
                )
            taken += 1


@inlined
def _interpolated(x: Samples, n: int, mu: int, curve: Words, bits: int) -> tuple[int, int, bool]:
    """Both rails as FILTERED, and whether they or a sample beside them are clipped."""
    re, im = interpolate(x, n - 1, 0, curve, mu), interpolate(x, n - 1, 1, curve, mu)
    beside, top = (x[n, 0], x[n, 1], x[n + 1, 0], x[n + 1, 1]), 1 << bits - 1
    near = top - (2 * top >> WATCHED_BITS)
    clipped = min(beside) < -near or max(beside) >= near or min(re, im) < -top or max(re, im) >= top
    return saturate(re, bits) << _BITS - bits, saturate(im, bits) << _BITS - bits, clipped


@compiled
def _along(re: int, im: int, phase: int) -> int:
    """The part of a sample that lies in the direction of a PHASE."""
    index = (phase >> _INDEX_SHIFT) & (len(UNIT_CIRCLE) - 1)
    part = re * UNIT_CIRCLE[index, 0] + im * UNIT_CIRCLE[index, 1]
    return saturate(round_shift(part, _UNIT_SHIFT), _BITS)
