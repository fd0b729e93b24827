"""An AGC that looks ahead, for the phasors and for the symbols."""

from __future__ import annotations

from typing import Any

import numpy as np

from symlock.model.blocks.agc import (
    TRACKER_STATE,
    bit_length,
    gain_for,
    input_level,
    log_power,
    track_level,
)
from symlock.model.blocks.chunks import Delay, Flags, Held, Words
from symlock.model.blocks.fixed import compiled, inlined, saturate, to_odd
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.agc import LOG_FRACTION, OCTAVE, AgcDesign
from symlock.model.design.oerder_meyr.agc import (
    FACTOR,
    FACTOR_OCTAVES,
    FULL_SCALE_OCTAVE,
    FULL_SCALE_SHIFT,
    LEVEL_STEP_BITS,
    LEVEL_STEPS,
    MANTISSAS,
    PEAK_SHIFT,
    ROUGH_BITS,
    SHIFT_STEPS,
    SHIFTED,
    UNSURE_OCTAVES,
)
from symlock.model.design.oerder_meyr.core import OerderMeyrDesign

_MOST_SHIFT = sum(SHIFT_STEPS)
_STRETCH_STATE = state_type("number", "age", "gain")


class LookaheadAgc:
    """Divides each phasor by its local power, and finds the gain for the symbols that wait.

    The tracker restarts where the level steps, which cuts the signal into stretches. A waiting
    block takes the latest gain of its own stretch: already settled, yet never from beyond a step.
    A stretch whose symbols all still wait is not ended by a step smaller than `pattern_step`, so a
    preamble or a run of outer points takes the gain of the data behind it. A click begins a stretch
    too, but the mean goes on through it, and so the symbols around it keep their gain.
    """

    def __init__(self, design: OerderMeyrDesign) -> None:
        blocks = design.level_blocks
        self._design, self._form = design, design.phase.precision.phasor
        self._place, self._held = 0, Held(blocks, 4)  # the next block's, in its measurement
        self._tracker = new_state(TRACKER_STATE)
        self._running, self._before = np.zeros((2, 5), np.int64)
        self._sum_delay = Delay(blocks - 1)
        self._stretch_delay = Delay(design.wait - (blocks - 1))
        self._stretch = new_state(_STRETCH_STATE, age=design.measurements_ahead)
        self._gain_of_stretch = np.zeros(design.measurements_ahead + 2, np.int64)

    def process(self, phasors: Words, powers: Words) -> tuple[Words, Words]:
        """Phasors, `level_blocks - 1` blocks late; and gain codes, `wait` blocks late."""
        design, blocks, bits = self._design, self._design.level_blocks, SHIFTED.bits
        shifted = _normalise(
            phasors, powers, self._running, self._place, blocks, design.sum_bits, bits
        )
        first = blocks - 1 - self._place  # the first block that completes a measurement
        self._place = (self._place + len(powers)) % blocks

        whole = shifted[first::blocks].T.copy()
        rough = whole[:-1] >> bits - ROUGH_BITS
        # A staggered signal's power has no swing, and is taken once a symbol, not four times.
        power = 4 * rough[-1] if design.staggered else peak_power(*rough)
        gains, restarts, unsure = _track(design.level, self._tracker, power, whole[-1])
        settled, stretches = _cut(
            self._stretch, gains, restarts, design.pattern_step, design.measurements_ahead
        )
        measured = gains, unsure, settled, stretches
        gains, unsure, settled, stretches = self._held.process(measured, len(powers))

        shifted, waiting = self._sum_delay.process(shifted), self._stretch_delay.process(stretches)
        dropped = SHIFTED.times(FACTOR).excess(self._form.over(blocks))
        starts = np.zeros(len(powers), bool)
        starts[first::blocks] = True
        return (
            _scale(shifted, gains, unsure, starts, self._before, dropped, self._form.bits - 1),
            _recall(self._gain_of_stretch, stretches, settled, waiting),
        )


@compiled
def peak_power(re: Words, im: Words, power: Words) -> Words:
    """4 Σ |symbol|², without knowing where the symbols are: the mean plus the line's swing.

    `power` is 4 times the mean, and |X| twice the swing. |X| is taken as the greater of `long` and
    7/8 `long` + `short` / 2, which is right to 3 %.
    """
    re, im = np.maximum(re, ~re), np.maximum(im, ~im)
    long, short = np.maximum(re, im), np.minimum(re, im)
    return power + 2 * (long + np.maximum((short >> 1) - (long >> 3), 0))


@compiled
def _normalise(
    phasors: Words, powers: Words, sums: Words, place: int, blocks: int, bits: int, kept: int
) -> Words:
    """Rows of the measurement's `sums` so far, shifted up together and cut; and of that shift."""
    rails = phasors.shape[1]
    shifted = np.empty((len(powers), rails + 2), np.int64)
    for n in range(len(powers)):
        goes_on, largest = (place + n) % blocks > 0, 0
        for k in range(rails + 1):
            sums[k] = sums[k] * goes_on + (phasors[n, k] if k < rails else powers[n])
            largest |= max(sums[k], ~sums[k])
        shift = min(bits - 1 - bit_length(largest), _MOST_SHIFT) if largest else _MOST_SHIFT
        for k in range(rails + 1):
            shifted[n, k] = sums[k] << shift >> bits - kept
        shifted[n, -1] = shift
    return shifted


@compiled
def _track(
    design: AgcDesign, state: Any, powers: Words, shifts: Words
) -> tuple[Words, Words, Words]:
    """Each measurement's gain, whether it begins a new level, and whether it may hold a step."""
    gains, restarts, unsure = np.empty_like(shifts), np.empty_like(shifts), np.empty_like(shifts)
    for n in range(len(powers)):
        logarithm = log_power(powers[n] << PEAK_SHIFT)
        octaves = (logarithm >> LOG_FRACTION) + FULL_SCALE_SHIFT - shifts[n] if powers[n] else 0
        logarithm = max(octaves, 0) * OCTAVE + logarithm % OCTAVE
        gains[n] = track_level(design, state, logarithm, True)
        if state.doubts:
            gains[n] = gain_for(design, logarithm)
        restarts[n], unsure[n] = state.restarted, state.restarted or state.doubts > 0
    return gains, restarts, unsure


@compiled
def _scale(
    shifted: Words, gains: Words, unsure: Words, starts: Flags, before: Words, drop: int, bits: int
) -> Words:
    """A block's phasor is the scaled sum up to it, less that up to the block before."""
    phasors = np.empty((len(shifted), shifted.shape[1] - 2), np.int64)
    for n in range(len(shifted)):
        factor = _factor(input_level(gains[n]), unsure[n], shifted[n, -1])
        for rail in range(phasors.shape[1]):
            so_far = to_odd(shifted[n, rail] * factor, drop)
            phasors[n, rail] = saturate(so_far - (0 if starts[n] else before[rail]), bits)
            before[rail] = so_far
    return phasors


@inlined
def _factor(level: int, unsure: int, shift: int) -> int:
    """The FACTOR that undoes a LEVEL and a shift."""
    octave = FULL_SCALE_OCTAVE + (level >> LEVEL_STEP_BITS) - shift - UNSURE_OCTAVES * unsure
    return MANTISSAS[level % LEVEL_STEPS] << octave if 0 <= octave < FACTOR_OCTAVES else 0


@compiled
def _cut(
    stretch: Any, gains: Words, restarts: Words, pattern_step: int, ahead: int
) -> tuple[Words, Words]:
    """For each measurement, the gain that its stretch has so far, and the stretch's number."""
    settled, numbers = np.empty_like(gains), np.empty_like(gains)
    for n in range(len(gains)):
        change = abs(input_level(gains[n]) - input_level(stretch.gain))
        if restarts[n] and (stretch.age >= ahead or change >= pattern_step):
            stretch.number, stretch.age, stretch.gain = stretch.number + 1, 0, gains[n]
        # A stretch's last measurement may hold the start of a step, so each is used one late.
        settled[n], numbers[n] = stretch.gain, stretch.number
        stretch.gain, stretch.age = gains[n], stretch.age + 1
    return settled, numbers


@compiled
def _recall(memory: Words, written: Words, values: Words, read: Words) -> Words:
    recalled = np.empty_like(values)
    for n in range(len(values)):
        memory[written[n] % len(memory)] = values[n]
        recalled[n] = memory[read[n] % len(memory)]
    return recalled
