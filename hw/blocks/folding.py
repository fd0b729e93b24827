"""Pieces for a block that gets an input only every `fold` clocks, and so can share its logic."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from amaranth import Const, Module, Mux, Shape, Signal, Value

from symlock.hw.blocks.pipeline import chosen, delay_flag, hold, register
from symlock.hw.blocks.ram_delay import RamDelay, ram_delayed

_WORTH_A_RAM = 150  # flip-flops


def in_turns(m: Module, values: Sequence[Value], start: Value, turns: int) -> list[Value]:
    """A register for each group of `turns` values, showing value t at 1 + t clocks after `start`.

    The values must hold for that long. With one turn they are returned as they are.
    """
    if turns == 1:
        return list(values)
    turn = Signal(range(turns))
    with m.If(start | turn.any()):
        m.d.sync += turn.eq(Mux(turn == turns - 1, 0, turn + 1))
    groups = (values[first : first + turns] for first in range(0, len(values), turns))
    return [
        register(m, chosen([*group, Const(0)][:turns], turn), name="operand") for group in groups
    ]


def during_turns(m: Module, start: Value, turns: int) -> Value:
    """High for `turns` clocks, from `start` on."""
    if turns == 1:
        return start
    left = Signal(range(turns))
    m.d.sync += left.eq(Mux(start, turns - 1, left - left.any()))
    return start | left.any()


def sum_of_turns(m: Module, term: Value, first: Value, turns: int, shape: Shape) -> Value:
    """The sum of `turns` successive terms, a clock after the last; with one turn, the term."""
    if turns == 1:
        return term
    total = Signal(shape, reset_less=True)
    m.d.sync += total.eq(Mux(first, term, total + term))
    return total


def carried(m: Module, value: Any, valid: Value, clocks: int, fold: int) -> Any:
    """What `value` is under `valid`, `clocks` later. One register spans `fold` clocks."""
    if fold == 1:
        return register(m, value, clocks)
    for _ in range(0, clocks, fold):
        value, valid = register(m, value, when=valid, name="carried"), delay_flag(m, valid, fold)
    return value


def kept(m: Module, value: Any, valid: Value, clocks: int, fold: int, needed: int = 1) -> Any:
    """As `carried`, for a value that itself holds for `fold` clocks, and so may need no register.

    The result holds for `needed` clocks at least, which may be up to `fold`.
    """
    if clocks + needed <= fold:
        return value
    registers = (clocks + needed - 1) // fold
    if registers > 2 and registers * len(Value.cast(value)) > _WORTH_A_RAM:
        take = delay_flag(m, valid, clocks - RamDelay.latency, fold)
        return ram_delayed(m, value, valid, take, lead=registers)
    step = min(clocks, fold)
    last = delay_flag(m, valid, step - 1, fold)
    later = register(m, value, when=last if fold > 1 else None, name="kept")
    return kept(m, later, delay_flag(m, last), clocks - step, fold, needed)


def previous(m: Module, value: Any, valid: Value, clocks: int) -> Any:
    """The value before, zero at first, for as long as the present one must hold: `clocks`."""
    return hold(m, value, delay_flag(m, valid, clocks - 1, clocks), name="previous")
