"""The tuner's parts in a row: DC removal > mixer > resampler > gain > equaliser > AFC."""

from __future__ import annotations

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.fir import coefficients_of, convolve
from symlock.model.blocks.fixed import compiled, inlined
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.fir import FirDesign
from symlock.model.design.tuner.afc import FREQUENCY, OFFSET
from symlock.model.design.tuner.core import BOOST_LOOKAHEAD, Blocks, TunerDesign
from symlock.model.design.tuner.mixer import CENTRED, DC_FIRST_COUNT
from symlock.model.design.tuner.resampler import OUTPUT_SPS, SAMPLE_FRACTION
from symlock.model.formats import SYMBOL_RATE, Samples
from symlock.model.tuner.afc import DETECTOR_STATE, LOOP_RESET, LOOP_STATE, detect, steer
from symlock.model.tuner.dc_remover import DC_STATE, Rails, remove_dc
from symlock.model.tuner.mixer import NCO_STATE, mix, unit_circle
from symlock.model.tuner.resampler import (
    BOOST_RESET,
    BOOST_STATE,
    narrow,
    resample,
    with_whole_vectors,
)

_TIME_BITS, _CENTRED_FRACTION = SYMBOL_RATE.fraction, CENTRED.fraction
_OFFSET_SHIFT = FREQUENCY.excess(OFFSET)
_STRETCH = 1024  # samples that go through the later parts at a time, and so stay in the cache

# `time` is the next sample's within its symbol, and `due` the symbols until the AFC's next step.
# The others count the samples that wait in each of the lines.
_PROGRESS = state_type("time", "due", "skip", "scaled", "guarded")


class _Memory(NamedTuple):
    """The mixer's table in full, and the samples that wait in the parts and between them."""

    circle: Rails
    sums: NDArray[np.int64]
    scaled: Rails
    narrowed: Samples
    equalised: Samples
    guarded: Samples


class Tuner:
    """The tuner alone. Its output sample 0 stands for input sample 0.

    Attributes
    ----------
    control : of which `tuning`, `symbol_rate` and `freeze` count
    offsets : the OFFSET codes that the AFC worked out in the latest call, one for each block.
        That of block b is in force from symbol (b + 1) * block + delay.
    """

    def __init__(self, design: TunerDesign) -> None:
        self._design, blocks = design, design.blocks
        self.control, self.offsets = design.control, np.zeros(0, np.int64)
        equaliser, guard = _with_array(blocks.equaliser), _with_array(blocks.afc.guard)
        self._blocks = blocks._replace(
            resampler=with_whole_vectors(blocks.resampler),
            equaliser=equaliser,
            afc=blocks.afc._replace(guard=guard),
        )
        overlaps = len(equaliser.coefficients) - 1, len(guard.coefficients) - 1
        ahead = BOOST_LOOKAHEAD * bool(blocks.boost)
        self._memory = _Memory(
            unit_circle(blocks.mixer),
            np.zeros((blocks.resampler.taps, 2), np.int64),
            np.zeros((ahead + 1, 2), np.int32),
            *(np.zeros((size, 2), np.int16) for size in (*overlaps, OUTPUT_SPS)),
        )
        progress = new_state(
            _PROGRESS,
            time=blocks.resampler.start,
            due=blocks.afc.block + blocks.afc.delay,
            skip=blocks.skip,
            scaled=ahead,
        )
        self._states = (
            progress,
            new_state(DC_STATE, count=DC_FIRST_COUNT),
            new_state(NCO_STATE),
            new_state(BOOST_STATE, **BOOST_RESET),
            new_state(DETECTOR_STATE),
            new_state(LOOP_STATE, **LOOP_RESET),
        )

    def process(self, samples: Samples) -> Samples:
        """The FILTERED samples that these complete."""
        design, control = self._design, self.control
        rate = min(max(int(control.symbol_rate), design.rate_limits[0]), design.rate_limits[1])
        tuning = 0 if design.spec.tuning is None else int(control.tuning)
        output, self.offsets = _tune(
            np.ascontiguousarray(samples, np.int16),
            (tuning, rate, int(control.freeze)),
            self._blocks,
            self._memory,
            *self._states,
        )
        return output


def _with_array(design: FirDesign) -> FirDesign:
    """A tuple's length is part of its type, so Numba would compile again for every filter."""
    return design._replace(coefficients=cast(Any, coefficients_of(design)))


@compiled
def _tune(
    samples: Samples,
    controls: tuple[int, int, int],
    blocks: Blocks,
    memory: _Memory,
    progress: Any,
    dc: Any,
    nco: Any,
    boost: Any,
    detector: Any,
    loop: Any,
) -> tuple[Samples, NDArray[np.int64]]:
    # Taken apart once, since Numba counts a reference to each array that a tuple is passed with.
    (tuning, rate, freeze), afc, mixer = controls, blocks.afc, blocks.mixer
    resampler, equaliser, guard = blocks.resampler, blocks.equaliser, afc.guard
    circle, sums, to_narrow, to_equalise, to_guard, to_pair = memory
    ahead = BOOST_LOOKAHEAD if blocks.boost else 0

    output = np.empty(((len(samples) * rate >> SAMPLE_FRACTION) + 3, 2), np.int16)
    offsets = np.empty(len(output) // max(afc.block, 1) + 1, np.int64)
    centred = _widened(samples, _CENTRED_FRACTION + 1 - blocks.input_bits)
    if blocks.dc_shift:
        remove_dc(centred, blocks.dc_shift, dc)
    taken = made = steps = 0
    while taken < len(samples):
        time, count = progress["time"], min(len(samples) - taken, _STRETCH)
        if afc.block:
            count = min(count, ((progress["due"] << _TIME_BITS) - time + rate - 1) // rate)
        rails = centred[taken : taken + count]
        if blocks.mixes:
            mix(rails, tuning, time, rate, circle, mixer, nco)
        scaled = resample(rails, time, rate, blocks.boost, resampler, sums)
        beats, progress["scaled"] = _line(
            to_narrow, progress["scaled"], scaled, ahead, blocks.width
        )
        narrowed = narrow(beats, blocks.boost, blocks.width, boost)
        early = min(progress["skip"], len(narrowed))
        progress["skip"] -= early
        equalised = _filtered(to_equalise, narrowed, equaliser)[early:]
        _copy(equalised, output[made:])
        taken, made, time = taken + count, made + len(equalised), time + count * rate
        progress["time"] = time & (1 << _TIME_BITS) - 1
        if not afc.block:
            continue

        guarded = _filtered(to_guard, equalised, guard) if len(to_guard) else equalised
        pairs, progress["guarded"] = _line(to_pair, progress["guarded"], guarded, 0, OUTPUT_SPS)
        for imbalance, signal in detect(pairs, afc, detector):
            if not freeze:
                steer(imbalance, signal, afc, loop)
            offsets[steps] = loop["frequency"] >> _OFFSET_SHIFT
            steps += 1
        progress["due"] -= time >> _TIME_BITS
        if progress["due"] == 0:
            progress["due"], nco["offset"] = afc.block, loop["frequency"] >> _OFFSET_SHIFT
    return output[:made], offsets[:steps]


@compiled
def _filtered(recent: Samples, fresh: Samples, design: Any) -> Samples:
    window, _ = _line(recent, len(recent), fresh, len(recent), 1)
    return convolve(window.reshape(-1), design.coefficients, design.shift).reshape(-1, 2)


@compiled
def _line(waiting: Any, count: int, fresh: Any, overlap: int, batch: int) -> tuple[Any, int]:
    """`overlap` old rows and all whole batches of new ones; and how many rows are left waiting."""
    joined = np.empty((count + len(fresh), 2), waiting.dtype)
    _copy(waiting[:count], joined)
    _copy(fresh, joined[count:])
    used = (len(joined) - overlap) // batch * batch
    _copy(joined[used:], waiting)
    return joined[: used + overlap], len(joined) - used


@inlined
def _copy(rows: Any, into: Any) -> None:
    """Numba's assignment to a slice takes seconds to compile, and is slower than this."""
    codes, places = rows.reshape(-1), into.reshape(-1)
    for n in range(len(codes)):
        places[n] = codes[n]


@compiled
def _widened(samples: Samples, shift: int) -> Rails:
    codes, rails = samples.reshape(-1), np.empty(samples.size, np.int32)
    for n in range(len(rails)):
        rails[n] = np.int32(codes[n]) << shift
    return rails.reshape(-1, 2)
