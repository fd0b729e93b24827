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
_LANES = 8
_BITS, _GUARD = FILTERED.bits, FILTERED.fraction + 1 - MIXED.fraction


@compiled
def resample(
    rails: Rails, time: int, rate: int, boost: int, design: ResamplerDesign, sums: NDArray[np.int64]
) -> Rails:
    """From MIXED to `scaled_format(boost)`. `sums` [tap, rail] are the outputs in the making."""
    table, within_phase = design.table, SAMPLE_FRACTION - design.phase_bits
    octaves = 0  # of the sums' gain
    while rate << octaves < _SAMPLE_TIME:
        octaves += 1
    shift = design.fraction - design.dropped + octaves - _GUARD - boost
    up, down, half = max(-shift, 0), max(shift, 0), 1 << design.dropped >> 1
    time %= _SAMPLE_TIME
    count, taps, lanes = (time + len(rails) * rate) >> SAMPLE_FRACTION, len(sums), table.shape[1]

    # What the samples between two output instants add to each of the outputs that follow.
    parts = np.zeros((count + 1, 2, lanes), np.int64)
    for n in range(len(rails)):
        now = time + n * rate
        row = np.uint64(now >> SAMPLE_FRACTION)
        phase = np.uint64((now & _SAMPLE_TIME - 1) >> within_phase)
        re, im = np.int64(rails[n, 0]), np.int64(rails[n, 1])
        for tap in range(lanes):
            weight = table[phase, tap]
            parts[row, 0, tap] += weight * re + half >> design.dropped
            parts[row, 1, tap] += weight * im + half >> design.dropped

    totals, begun = np.zeros(2 * (count + taps), np.int64), sums.reshape(-1)
    for n in range(len(begun)):
        totals[n] = begun[n]
    by_rail = parts.reshape(-1, lanes)
    for tap in range(taps):
        for n in range(len(by_rail)):
            totals[n + 2 * tap] += by_rail[n, tap]
    for n in range(len(begun)):
        begun[n] = totals[2 * count + n]

    scaled = np.empty(2 * count, np.int32)
    for n in range(len(scaled)):
        scaled[n] = saturate(totals[n] << up >> down, _BITS + 1 + boost)
    return scaled.reshape(-1, 2)


def with_whole_vectors(design: ResamplerDesign) -> ResamplerDesign:
    """Taps of zero change nothing, and let a processor take a sample's weights all at once."""
    spare = -design.taps % _LANES if design.taps > 1 else 0
    return design._replace(table=np.pad(design.table, ((0, 0), (0, spare))))


@compiled
def narrow(rails: Rails, boost: int, width: int, state: Any) -> Samples:
    """To FILTERED, `boost` octaves up while the signal is weak.

    With a boost, the first BOOST_LOOKAHEAD of `rails` have been seen before, and the last wait.
    """
    ahead = BOOST_LOOKAHEAD if boost else 0
    codes, count = rails.reshape(-1), len(rails) - ahead
    coming, sizes, shifts = codes[2 * ahead :], np.empty(count, np.int32), np.zeros(count, np.int32)
    for n in range(count):
        re, im = coming[2 * n], coming[2 * n + 1]
        sizes[n] = re ^ re >> 31 | im ^ im >> 31

    boosted, calm = state["boosted"], state["calm"]
    for beat in range(count // width if boost else 0):
        first, last = np.uint64(beat * width), np.uint64(beat * width + width - 1)
        size = sizes[first] | sizes[last]
        if size >> (_BITS if calm == BOOST_CALM else _BITS - BOOST_HEADROOM):
            boosted = calm = 0
        elif calm == BOOST_CALM:
            boosted = 1
        else:
            calm += width
        shifts[first] = shifts[last] = 0 if boosted else boost
    state["boosted"], state["calm"] = boosted, calm

    samples = np.empty(2 * count, np.int16)
    for n in range(count):
        for rail in range(2):
            samples[2 * n + rail] = saturate((codes[2 * n + rail] >> shifts[n]) + 1 >> 1, _BITS)
    return samples.reshape(-1, 2)
