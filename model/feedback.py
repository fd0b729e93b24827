"""The model of the polyphase and Farrow cores: the blocks, joined in their loop."""

from __future__ import annotations

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from symlock.model.commutator import (
    COMMUTATOR_STATE,
    current_arm,
    current_timing,
    next_sample,
    next_symbol,
)
from symlock.model.commutator_design import IDLE, MID
from symlock.model.config import Config
from symlock.model.detector import timing_error
from symlock.model.feedback_design import Blocks, FeedbackDesign
from symlock.model.fixed import compiled
from symlock.model.formats import SYMBOL, Control, Samples, Symbols
from symlock.model.history import HISTORY_STATE, note_mid, note_symbol
from symlock.model.level import TRACKER_STATE, input_level
from symlock.model.level_control import apply_gain, measure_mid, measure_symbol, new_level_control
from symlock.model.level_design import HIGHEST_GAIN
from symlock.model.lock import LOCK_STATE, Verdict, judge
from symlock.model.lock_design import VERDICT_DELAY
from symlock.model.loop_filter import LOOP_STATE, filter_error
from symlock.model.polyphase import filter_at
from symlock.model.state import new_state, state_type

_RING = 64  # longer than any delay


class _State(NamedTuple):
    commutator: Any
    level: Any
    tracker: Any
    history: Any
    lock: Any
    loop: Any
    count: Any  # of symbols, which is their place in the rings
    verdicts: NDArray[np.int64]
    corrections: NDArray[np.int64]


class FeedbackModel:
    def __init__(self, config: Config) -> None:
        design = cast(FeedbackDesign, config.design)
        self.control = design.control
        self._blocks = design.blocks
        self._recent = np.zeros((2, design.blocks.bank.taps - 1), np.int16)
        self._state = _State(
            new_state(COMMUTATOR_STATE, wait=design.blocks.commutator.start),
            new_level_control(),
            new_state(TRACKER_STATE),
            new_state(HISTORY_STATE),
            new_state(LOCK_STATE),
            new_state(LOOP_STATE),
            new_state(state_type("symbols")),
            np.zeros((_RING, len(Verdict._fields)), np.int64),
            np.zeros(_RING, np.int64),
        )

    def process(self, samples: Samples) -> Symbols:
        rails = np.empty((2, self._recent.shape[1] + len(samples)), np.int16)
        np.concatenate([self._recent, samples.T], axis=1, out=rails)
        self._recent = rails[:, len(samples) :].copy()
        symbols = np.empty(len(samples), SYMBOL).view(np.recarray)
        control = Control(*map(int, self.control))
        count = _run(self._blocks, self._state, control, rails[0], rails[1], symbols)
        return np.asarray(symbols[:count]).view(SYMBOL)


@compiled
def _run(
    blocks: Blocks,
    state: _State,
    control: Control,
    re: NDArray[np.int16],
    im: NDArray[np.int16],
    symbols: Any,
) -> int:
    bank, first = blocks.bank, state.count.symbols
    for n in range(len(symbols)):
        call = next_sample(blocks.commutator, state.commutator)
        if call == IDLE:
            continue
        arm = current_arm(blocks.commutator, state.commutator)
        filtered = filter_at(bank.coefficients[0, arm], re, im, n, bank.shift)
        value, saturated = apply_gain(state.level, filtered)
        if call == MID:
            measure_mid(state.level, filtered)
            note_mid(state.history, value)
            continue

        slope = (0, 0)
        if len(bank.coefficients) > 1:
            slope, _ = apply_gain(
                state.level, filter_at(bank.coefficients[1, arm], re, im, n, bank.shift)
            )
        gain = state.level.gain
        measure_symbol(blocks.level, state.level, state.tracker, filtered)
        near = note_symbol(state.history, value, slope)
        error = timing_error(blocks.detector, blocks.slicer, near)

        k = state.count.symbols
        state.count.symbols += 1
        verdict = judge(blocks.lock, state.lock, near, gain == HIGHEST_GAIN, control.freeze)
        for field in range(len(verdict)):
            state.verdicts[(k + VERDICT_DELAY) % _RING, field] = verdict[field]
        due = state.verdicts[k % _RING]
        verdict = Verdict(due[0], due[1], due[2], due[3])
        correction, clock, out_of_range = filter_error(
            blocks.loop, state.loop, control, error, near.usable, verdict
        )

        symbol = symbols[k - first]
        symbol.re, symbol.im = value
        symbol.timing = current_timing(state.commutator)
        symbol.error, symbol.clock, symbol.level = error, clock, input_level(gain)
        symbol.locked, symbol.out_of_range = verdict.locked, out_of_range
        symbol.saturated = saturated

        state.corrections[(k + blocks.delay) % _RING] = correction
        next_symbol(state.commutator, state.corrections[k % _RING])
    return state.count.symbols - first
