"""Whether there is a spectral line. Its model explains the method."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from symlock.hw.blocks.carry_chains import at_least
from symlock.hw.blocks.memories import look_up
from symlock.hw.blocks.pipeline import delay_flag, hold, register
from symlock.model.design.phasors import NARROW_BITS, LockDesign


def detect_lock(
    m: Module, design: LockDesign, magnitude: Value, valid: Value, floor: Any = None
) -> Value:
    """The lock flag, two clocks later. A design with a floor needs it, a clock before `valid`.

    The pipeline moves one stage with each magnitude, so no path has more than one adder.
    """
    if design.floor:
        level = magnitude[design.shift :]
        level = hold(m, Mux(level[NARROW_BITS:].any(), -1, level)[:NARROW_BITS], valid)
        mean = _mean(m, level, valid, design.memory)
        high = floor[6:].any()
        step = Cat(Mux(high, floor[3:], floor[1:6]), high)
        rises, stays = (mean >= look_up(m, table, step) for table in design.thresholds)
        runs = register(m, ~at_least(floor, design.floor.runs))
    else:
        mean = _mean(m, hold(m, magnitude, valid), valid, design.memory)
        rises, stays, runs = at_least(mean, design.lock), at_least(mean, design.unlock), Const(0)
    rises, stays, runs = (hold(m, flag, valid) for flag in (rises, stays, runs))

    locked, waited = Signal(), Signal(range(design.patience + 1))
    with m.If(valid):
        m.d.sync += [
            waited.eq(Mux(stays, 0, waited + 1)),
            locked.eq(rises | locked & (stays | runs & (waited != design.patience))),
        ]
    return delay_flag(m, locked)


def _mean(m: Module, level: Value, valid: Value, memory: int) -> Value:
    if not memory:
        return level
    total = Signal(signed(len(level) + 2 + memory))  # the change is late, so it may overshoot
    mean = total.shift_right(memory)
    change = hold(m, (level - mean)[: len(mean)].as_signed(), valid, name="change")
    with m.If(valid):
        m.d.sync += total.eq(total + change)
    return mean
