"""The model of the polyphase and Farrow cores: the blocks, joined in their loop."""

from __future__ import annotations

from math import ceil
from typing import Any, cast

import numpy as np

from symlock.model.blocks.agc import TRACKER_STATE, input_level
from symlock.model.blocks.chunks import Words
from symlock.model.blocks.fixed import inlined
from symlock.model.design.config import Config
from symlock.model.design.feedback.core import Blocks, FeedbackDesign
from symlock.model.feedback.agc import AGC_STATE, level, measure, new_agc, symbols_at_gain
from symlock.model.feedback.batch import BATCH, COLUMNS, LOCKED, ON_TIME, carry_over, pair
from symlock.model.feedback.commutator import COMMUTATOR_STATE, commutate, new_commutator
from symlock.model.feedback.farrow_sampler import FixedFilter, sample_between
from symlock.model.feedback.lock_detector import LOCK_STATE, judge
from symlock.model.feedback.loop_filter import LOOP_STATE, filter_errors
from symlock.model.feedback.polyphase_sampler import DelayLine, sample_by_arm
from symlock.model.feedback.ted import detect
from symlock.model.feedback.ted_window import TED_WINDOW_STATE, gather
from symlock.model.formats import SYMBOL, Control, Samples, Symbols

_LONGEST_DELAY = 64  # the loop's is longest at 2 samples per symbol, about 20
_PARTS = [
    ("commutator", COMMUTATOR_STATE),
    ("agc", AGC_STATE),
    ("tracker", TRACKER_STATE),
    ("window", TED_WINDOW_STATE),
    ("lock", LOCK_STATE),
    ("loop", LOOP_STATE),
    ("batch", BATCH),
    ("corrections", np.int64, _LONGEST_DELAY + COLUMNS),  # for the next `delay` symbols
]
_STATE = np.dtype((np.record, _PARTS))  # in an array of one, which Numba takes in far less time


class FeedbackModel:
    def __init__(self, config: Config) -> None:
        design = cast(FeedbackDesign, config.design)
        self.control = design.control
        self._blocks = blocks = design.blocks
        # A midpoint is taken with its symbol, and may lie that far back in the chunk before.
        self._history = ceil(design.spec.sps / 2) + 1
        source = FixedFilter if blocks.interpolator.kind else DelayLine
        self._source = source(blocks.bank, self._history)
        self._state = np.zeros(1, _STATE)
        self._state["commutator"] = new_commutator(blocks.commutator, self._history)
        self._state["agc"] = new_agc()

    def process(self, samples: Samples) -> Symbols:
        signal, control = self._source.process(samples), Control(*map(int, self.control))
        symbols = np.empty(len(samples), SYMBOL)
        return symbols[: _run(self._blocks, self._state, control, signal, self._history, symbols)]


@inlined
def _run(
    blocks: Blocks, states: Any, control: Control, signal: Words, history: int, symbols: Symbols
) -> int:
    """`symbols` has a place for each new sample of signal[response, rail, time]."""
    state = states[0]
    batch, responses, done = state.batch, len(blocks.bank.coefficients), 0
    while True:
        known = state.corrections[: min(blocks.delay, symbols_at_gain(blocks.agc, state.agc))]
        count = commutate(blocks.commutator, state.commutator, batch, known, history + len(symbols))
        if count == 0:
            break
        if blocks.interpolator.kind:
            phases = blocks.bank.coefficients.shape[1]
            sample_between(blocks.interpolator, phases, batch, count, signal)
        else:
            sample_by_arm(blocks.bank, batch, count, signal)
        gain = state.agc.gain
        level(state.agc, batch, responses)
        measure(blocks.agc, state.agc, state.tracker, batch, count)
        gather(state.window, batch, count)
        detect(blocks.ted, blocks.slicer, batch, count)
        judge(blocks.lock, state.lock, batch, count, control.freeze)
        filter_errors(blocks.loop, state.loop, control, batch, count)
        _feed_back(state.corrections, blocks.delay, batch, count)
        _collate(batch, input_level(gain), symbols[done : done + count])
        carry_over(batch, count)
        done += count
    state.commutator.sample -= len(symbols)
    return done


@inlined
def _feed_back(corrections: Words, delay: int, batch: Any, count: int) -> None:
    """Drop the `count` that were used, and queue as many."""
    waiting = delay - count
    for k in range(waiting):
        corrections[k] = corrections[np.uint64(count + k)]
    for k in range(1, COLUMNS):
        corrections[np.uint64(waiting + k - 1)] = batch.correction[k]


@inlined
def _collate(batch: Any, level_code: int, symbols: Symbols) -> None:
    symbols.view(np.uint8)[:] = 0
    for k in range(1, 1 + len(symbols)):
        symbol = symbols[k - 1]
        symbol["re"], symbol["im"] = pair(batch.levelled, ON_TIME, k)
        symbol["timing"], symbol["error"] = batch.timing[k], batch.error[k]
        symbol["clock"], symbol["level"] = batch.clock[k], level_code
        symbol["locked"], symbol["out_of_range"] = batch.verdict[LOCKED, k], batch.out_of_range[k]
        symbol["saturated"] = batch.saturated[k]
