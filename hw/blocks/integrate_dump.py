"""Counting and summing over batches of values, in a free-running pipeline."""

from __future__ import annotations

from collections.abc import Sequence

from amaranth import Const, Module, Mux, Shape, Signal, Value

from symlock.hw.blocks.pipeline import delay_flag, register


def batch_ends(m: Module, valid: Value, size: int) -> tuple[Value, Value]:
    """Whether the next valid value is the first, and whether the last, of a batch of `size`."""
    if size == 1:
        return Const(1), Const(1)
    place = Signal(range(size))
    first = Signal(init=1)
    last = Signal()
    with m.If(valid):
        m.d.sync += [place.eq(Mux(last, 0, place + 1)), first.eq(last), last.eq(place == size - 2)]
    return first, last


def after_first(m: Module, valid: Value, count: int) -> Value:
    """`valid`, but for its first `count` times."""
    if not count:
        return valid
    left = Signal(range(-1, count), init=count - 1)
    with m.If(valid & ~left[-1]):
        m.d.sync += left.eq(left - 1)
    return valid & left[-1]


def running_sums(
    m: Module, values: Sequence[Value], valid: Value, size: int, batches: int, spacing: int = 1
) -> tuple[list[Value], Value]:
    """As `sum_batches`, but each sum includes those before it, in every run of `batches`."""
    if spacing > 1:
        totals, _ = sum_batches(m, values, valid, size * batches, spacing)
    else:  # a second register takes no logic, unlike a choice before the adder
        _, last = batch_ends(m, valid, size * batches)
        totals = []
        for value in values:
            so_far = Signal(_grown(value, size * batches), name="so_far")
            total = so_far + value
            with m.If(valid):
                m.d.sync += so_far.eq(total)
            with m.If(valid & last):
                m.d.sync += so_far.eq(0)
            totals.append(register(m, total, name="total"))
    return totals, delay_flag(m, valid & batch_ends(m, valid, size)[1])


def sum_batches(
    m: Module, values: Sequence[Value], valid: Value, size: int, spacing: int = 1
) -> tuple[list[Value], Value]:
    """The exact sums over each `size` valid values, and their valid flag, one clock later.

    If values come `spacing` clocks apart, a sum is cleared between two, which takes no logic. It
    is then there for only that clock.
    """
    first, last = batch_ends(m, valid, size)
    totals, complete = [], delay_flag(m, valid & last)
    for value in values:
        total = Signal(_grown(value, size), name="total", reset_less=spacing == 1)
        with m.If(valid):
            m.d.sync += total.eq((Mux(first, 0, total) if spacing == 1 else total) + value)
        with m.If(complete & (spacing > 1)):
            m.d.sync += total.eq(0)
        totals.append(total)
    return totals, complete


def _grown(value: Value, count: int) -> Shape:
    return Shape(len(value) + (count - 1).bit_length(), value.shape().signed)
