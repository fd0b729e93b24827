"""Holds the filtered signal until its timing is known, then takes the symbols from it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.agc import amplify, input_level, split_gain
from symlock.model.blocks.chunks import Flags, Words
from symlock.model.blocks.fixed import compiled, round_shift, saturate, wide, wrap
from symlock.model.design.agc import HIGHEST_GAIN
from symlock.model.design.oerder_meyr.core import SamplerDesign
from symlock.model.design.oerder_meyr.front_end import QUADRUPLE, SAMPLE_TIME
from symlock.model.design.oerder_meyr.interpolator import weights
from symlock.model.design.oerder_meyr.staggered import FREQUENCY, PHASE
from symlock.model.design.phasors import OFFSET, TURN_BITS, UNIT, UNIT_CIRCLE
from symlock.model.formats import CARRIER, FILTERED, SYMBOL, TIMING, Samples, Symbols
from symlock.model.oerder_meyr.interpolator import interpolate
from symlock.model.oerder_meyr.line_pair import Carriers
from symlock.model.oerder_meyr.scheduler import Plans

_SAMPLE_SHIFT = OFFSET.excess(SAMPLE_TIME)
_TIMING_SHIFT, _TIMING_BITS = OFFSET.fraction - TIMING.fraction, TIMING.bits
_BITS, _SYMBOL_TIME, _OFFSET_FRACTION = FILTERED.bits, OFFSET.one, OFFSET.fraction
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
        plans, gains = Plans(*(column[dropped:] for column in plans)), gains[dropped:]
        samples = np.concatenate([self._waiting, samples])
        self._waiting = samples[QUADRUPLE * block * len(gains) :]

        counts = block + plans.surplus
        times = _times(plans, counts, block)
        values, clipped = self._at(samples, times)
        if self._rails and carriers:
            carriers = Carriers(*(column[dropped:] for column in carriers))
            half_steps = carriers.frequency >> _HALF_STEP_SHIFT
            if self._rails == 1:  # MSK's real rail moves on by a quarter turn with every bit
                phases = _ramps(carriers.phase, 2 * half_steps + _QUARTER_TURN, counts)
                values[:, 0], values[:, 1] = _along(values, phases), 0
            else:  # OQPSK's Q comes half a symbol later, and a quarter turn further on
                phases = _ramps(carriers.phase, 2 * half_steps, counts)
                later, q_clipped = self._at(samples, times + _SYMBOL_TIME // 2)
                values[:, 0] = _along(values, phases)
                values[:, 1] = _along(later, phases + half_steps.repeat(counts) + _QUARTER_TURN)
                clipped |= q_clipped
        _amplify(values.reshape(-1), clipped, gains, counts)

        full_scale = self._design.front_end.full_scale_gain
        symbols = _records(values, clipped, times, plans, gains, counts, full_scale)
        if self._rails and carriers:
            symbols["carrier"] = (carriers.frequency << _CARRIER_SHIFT).repeat(counts)
            symbols["carrier_locked"] = symbols["locked"]
        return symbols

    def _at(self, samples: Samples, times: Words) -> tuple[Samples, Flags]:
        """The signal as FILTERED, and whether it is clipped there."""
        curve, bits = self._design.interpolator, self._design.interpolator.sample_bits
        values, clipped = interpolate(samples, times, _SAMPLE_SHIFT, weights(curve), bits)
        values <<= _BITS - bits
        return values, clipped


@compiled
def _times(plans: Plans, counts: Words, block: int) -> Words:
    """Each symbol's, from the first sample on, in the steps of an OFFSET."""
    nominal = (np.arange(len(counts)) * block + 1) * _SYMBOL_TIME
    times, end = _ramps(nominal + plans.first, _SYMBOL_TIME - plans.clock, counts), 0
    for row, count in enumerate(counts):
        end += count
        if count > block:  # a surplus symbol lies where the timing wraps, or the timing has jumped
            wrapping = nominal[row] + block * _SYMBOL_TIME - _SYMBOL_TIME // 2
            times[end - 1] = wrapping + wrap(times[end - 1], _OFFSET_FRACTION - 1)
    return times


@compiled
def _ramps(starts: Words, steps: Words, counts: Words) -> Words:
    """For each block in turn, `counts` values from `starts` on, `steps` apart."""
    values, at = np.empty(counts.sum(), np.int64), 0
    for row in range(len(counts)):
        start, step = starts[row], steps[row]
        for j in range(counts[row]):
            values[np.uint64(at + j)] = start + j * step
        at += counts[row]
    return values


@compiled
def _along(samples: Samples, phases: Words) -> Words:
    """The part of each sample that lies in the direction of its PHASE."""
    parts = np.empty_like(phases)
    for n in range(len(phases)):
        index = (phases[n] >> _INDEX_SHIFT) & (len(UNIT_CIRCLE) - 1)
        part = samples[n, 0] * UNIT_CIRCLE[index, 0] + samples[n, 1] * UNIT_CIRCLE[index, 1]
        parts[n] = saturate(round_shift(part, _UNIT_SHIFT), _BITS)
    return parts


@compiled
def _amplify(rails: NDArray[np.int16], clipped: Flags, gains: Words, counts: Words) -> None:
    """In place. With a gain for each symbol, the arithmetic runs on many at a time."""
    shifts, mantissas, at = np.empty(len(clipped), np.int8), np.empty(len(clipped), np.int32), 0
    for row in range(len(gains)):
        shift, mantissa = split_gain(gains[row])
        for n in range(at, at + counts[row]):
            shifts[np.uint64(n)], mantissas[np.uint64(n)] = shift, mantissa
        at += counts[row]
    for n in range(len(clipped)):
        shift, mantissa = wide(shifts[n]), wide(mantissas[n])
        rails[2 * n], re_clipped = amplify(wide(rails[2 * n]), shift, mantissa)
        rails[2 * n + 1], im_clipped = amplify(wide(rails[2 * n + 1]), shift, mantissa)
        clipped[n] |= re_clipped | im_clipped


@compiled
def _records(
    values: Samples,
    clipped: Flags,
    times: Words,
    plans: Plans,
    gains: Words,
    counts: Words,
    full_scale: int,
) -> Symbols:
    symbols, at = np.zeros(len(times), SYMBOL), 0
    for row, gain in enumerate(gains):
        heard = gain != HIGHEST_GAIN  # the window reaches into silence, but the flags must not
        locked, out_of_range = plans.locked[row] & heard, plans.out_of_range[row] & heard
        error, clock, level = plans.error[row], plans.clock[row], input_level(gain, full_scale)
        for j in range(counts[row]):
            n = np.uint64(at + j)
            symbol = symbols[n]
            symbol["re"], symbol["im"], symbol["saturated"] = values[n, 0], values[n, 1], clipped[n]
            symbol["timing"] = wrap(times[n] >> _TIMING_SHIFT, _TIMING_BITS)
            symbol["error"], symbol["clock"], symbol["level"] = error, clock, level
            symbol["locked"], symbol["out_of_range"] = locked, out_of_range
        at += counts[row]
    return symbols
