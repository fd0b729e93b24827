"""The rate change, and the gain behind it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.fixed import compiled, saturate
from symlock.model.blocks.state import state_type
from symlock.model.design.tuner.core import BOOST_CALM, BOOST_HEADROOM, BOOST_LOOKAHEAD
from symlock.model.design.tuner.mixer import MIXED
from symlock.model.design.tuner.resampler import SAMPLE_FRACTION, ResamplerDesign
from symlock.model.formats import FILTERED, Samples
from symlock.model.tuner.dc_remover import Rails

BOOST_STATE = state_type("boosted", "calm")
BOOST_RESET = {"boosted": 1, "calm": BOOST_CALM - BOOST_LOOKAHEAD}

_SAMPLE_TIME = 1 << SAMPLE_FRACTION
_BITS, _GUARD = FILTERED.bits, FILTERED.fraction + 1 - MIXED.fraction


@compiled
def resample(
    rails: Rails, time: int, rate: int, boost: int, design: ResamplerDesign, sums: NDArray[np.int64]
) -> Rails:
    """From MIXED to `scaled_format(boost)`. `sums` [rail, tap] are the outputs in the making."""
    table, within_phase = design.table, SAMPLE_FRACTION - design.phase_bits
    octaves = 0  # of the sums' gain
    while rate << octaves < _SAMPLE_TIME:
        octaves += 1
    shift = design.fraction - design.dropped + octaves - _GUARD - boost
    up, down, half = max(-shift, 0), max(shift, 0), 1 << design.dropped >> 1
    time %= _SAMPLE_TIME
    scaled = np.empty(((time + len(rails) * rate) // _SAMPLE_TIME, 2), np.int32)
    totals = np.empty(sums.shape, np.int64)  # the compiler knows that a new array overlaps nothing
    for rail, tap in np.ndindex(sums.shape):
        totals[rail, tap] = sums[rail, tap]
    n, made, taps = 0, 0, len(sums[0])
    while n < len(rails) or time >= _SAMPLE_TIME:
        while n < len(rails) and time < _SAMPLE_TIME:
            phase, at = np.uint64(time >> within_phase), np.uint64(n)
            re, im = np.int64(rails[at, 0]), np.int64(rails[at, 1])
            for tap in range(taps):
                weight = table[phase, tap]
                totals[0, tap] += weight * re + half >> design.dropped
                totals[1, tap] += weight * im + half >> design.dropped
            time, n = time + rate, n + 1
        if time >= _SAMPLE_TIME:
            for rail in range(2):
                scaled[made, rail] = saturate(totals[rail, 0] << up >> down, _BITS + 1 + boost)
                for tap in range(1, taps):
                    totals[rail, tap - 1] = totals[rail, tap]
                totals[rail, -1] = 0
            time, made = time - _SAMPLE_TIME, made + 1
    for rail, tap in np.ndindex(sums.shape):
        sums[rail, tap] = totals[rail, tap]
    return scaled


@compiled
def narrow(rails: Rails, boost: int, width: int, state: Any) -> Samples:
    """To FILTERED, `boost` octaves up while the signal is weak.

    With a boost, the first BOOST_LOOKAHEAD of `rails` have been seen before, and the last wait.
    """
    ahead = BOOST_LOOKAHEAD if boost else 0
    coming, shifts = rails[ahead:], np.zeros((len(rails) - ahead, 2), np.int32)
    boosted, calm = state["boosted"], state["calm"]
    for beat in range(len(coming) // width if boost else 0):
        first, last, size = np.uint64(beat * width), np.uint64(beat * width + width - 1), 0
        for code in (coming[first, 0], coming[first, 1], coming[last, 0], coming[last, 1]):
            size |= code ^ code >> 31
        if size >> (_BITS if calm == BOOST_CALM else _BITS - BOOST_HEADROOM):
            boosted = calm = 0
        elif calm == BOOST_CALM:
            boosted = 1
        else:
            calm += width
        shift = 0 if boosted else boost
        shifts[first, 0] = shifts[first, 1] = shifts[last, 0] = shifts[last, 1] = shift
    state["boosted"], state["calm"] = boosted, calm

    codes, by, samples = rails.reshape(-1), shifts.reshape(-1), np.empty(shifts.size, np.int16)
    for n in range(len(samples)):
        samples[n] = saturate((codes[n] >> by[n]) + 1 >> 1, _BITS)
    return samples.reshape(-1, 2)
