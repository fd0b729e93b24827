"""The model of the polyphase and Farrow cores: the blocks, joined in their loop."""

from __future__ import annotations

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.agc import TRACKER_STATE, input_level
from symlock.model.blocks.chunks import Overlap
from symlock.model.blocks.fixed import inlined
from symlock.model.blocks.state import new_state, state_type
from symlock.model.design.agc import HIGHEST_GAIN
from symlock.model.design.config import Config
from symlock.model.design.feedback.commutator import IDLE, MID
from symlock.model.design.feedback.core import Blocks, FeedbackDesign
from symlock.model.design.feedback.lock_detector import VERDICT_DELAY
from symlock.model.feedback.agc import apply_gain, measure_mid, measure_symbol, new_agc
from symlock.model.feedback.commutator import (
    current_arm,
    new_commutator,
    next_sample,
    next_symbol,
)
from symlock.model.feedback.farrow_sampler import FixedFilter, interpolate_at
from symlock.model.feedback.lock_detector import LOCK_STATE, VERDICT, judge
from symlock.model.feedback.loop_filter import LOOP_STATE, filter_error
from symlock.model.feedback.polyphase_sampler import filter_at
from symlock.model.feedback.ted import TED_STATE, timing_error
from symlock.model.feedback.ted_window import TED_WINDOW_STATE, Pair, note_mid, note_symbol
from symlock.model.formats import SYMBOL, Control, Samples, Symbols

_RING = 64  # longer than any delay; the loop's is longest at 2 samples per symbol, about 20


class _State(NamedTuple):
    commutator: Any
    agc: Any
    tracker: Any
    window: Any
    ted: Any
    lock: Any
    loop: Any
    count: Any  # of symbols, which is their place in the rings
    verdicts: Any
    corrections: NDArray[np.int64]


class FeedbackModel:
    def __init__(self, config: Config) -> None:
        design = cast(FeedbackDesign, config.design)
        self.control = design.control
        self._blocks = design.blocks
        bank = design.blocks.bank
        self._filter = FixedFilter(bank) if design.blocks.interpolator.kind else None
        self._overlap = Overlap(bank.taps - 1, axis=2)
        self._state = _State(
            new_commutator(design.blocks.commutator),
            new_agc(),
            new_state(TRACKER_STATE),
            new_state(TED_WINDOW_STATE),
            new_state(TED_STATE),
            new_state(LOCK_STATE),
            new_state(LOOP_STATE),
            new_state(state_type("symbols")),
            np.zeros(_RING, VERDICT).view(np.recarray),
            np.zeros(_RING, np.int64),
        )

    def process(self, samples: Samples) -> Symbols:
        signal = (
            self._filter.process(samples)
            if self._filter
            else self._overlap.process(samples.T[None])
        )
        symbols = np.zeros(len(samples), SYMBOL).view(np.recarray)
        control = Control(*map(int, self.control))
        count = _run(self._blocks, self._state, control, signal, symbols)
        return np.asarray(symbols[:count]).view(SYMBOL)


@inlined
def _take(blocks: Blocks, signal: NDArray[np.int16], response: int, n: int, arm: int) -> Pair:
    """The sampler's answer at sample n of signal[response, rail, time]."""
    bank = blocks.bank
    if not blocks.interpolator.kind:
        return filter_at(
            bank.coefficients[response, arm], signal[0, 0], signal[0, 1], n, bank.shift
        )
    phases = bank.coefficients.shape[1]
    return (
        interpolate_at(blocks.interpolator, signal[response, 0], phases, n, arm),
        interpolate_at(blocks.interpolator, signal[response, 1], phases, n, arm),
    )


@inlined
def _run(
    blocks: Blocks, state: _State, control: Control, signal: NDArray[np.int16], symbols: Any
) -> int:
    first = state.count.symbols
    for n in range(len(symbols)):
        call = next_sample(blocks.commutator, state.commutator)
        if call == IDLE:
            continue
        arm = current_arm(blocks.commutator, state.commutator)
        filtered = _take(blocks, signal, 0, n, arm)
        value, saturated = apply_gain(state.agc, filtered)
        if call == MID:
            measure_mid(state.agc, filtered)
            note_mid(state.window, value)
            continue

        slope = (0, 0)
        if len(blocks.bank.coefficients) > 1:
            slope, _ = apply_gain(state.agc, _take(blocks, signal, 1, n, arm))
        gain = state.agc.gain
        stepped = measure_symbol(blocks.agc, state.agc, state.tracker, filtered, value)
        near = note_symbol(state.window, value, slope)
        error = timing_error(blocks.ted, blocks.slicer, state.ted, near)

        k = state.count.symbols
        state.count.symbols += 1
        state.verdicts[(k + VERDICT_DELAY) % _RING] = judge(
            blocks.lock, state.lock, near, gain == HIGHEST_GAIN, stepped, control.freeze
        )
        verdict = state.verdicts[k % _RING]
        correction, clock, out_of_range = filter_error(
            blocks.loop, state.loop, control, error, near, verdict
        )

        symbol = symbols[k - first]
        symbol.re, symbol.im = value
        symbol.error, symbol.clock, symbol.level = error, clock, input_level(gain)
        symbol.locked, symbol.out_of_range = verdict.locked, out_of_range
        symbol.saturated = saturated

        state.corrections[(k + blocks.delay) % _RING] = correction
        symbol.timing = next_symbol(state.commutator, state.corrections[k % _RING])
    return state.count.symbols - first
