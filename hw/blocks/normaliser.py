"""Block floating point: wide words as a few top bits, and a shift that they share."""

from __future__ import annotations

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Value

from symlock.hw.blocks.fixed import overflows
from symlock.hw.blocks.pipeline import register


def normalise(
    m: Module,
    values: Sequence[Value],
    kept: int,
    steps: Sequence[int],
    largest: slice = slice(None),
) -> tuple[Sequence[Value], Value]:
    """The top bits of signed words once all are shifted up as far as they can be, and how far.

    Takes a clock for each of `steps`, which halve. Only `values[largest]` are watched.
    """
    shift: Value = Cat()
    for step in steps:
        full = Cat(overflows(value, len(value) - step) for value in values[largest]).any()
        moved = (Mux(full, value, value.shift_left(step))[: len(value)] for value in values)
        # The later steps add up to step - 1, and can raise nothing from further down.
        values = [register(m, each[-(kept + step - 1) :].as_signed()) for each in moved]
        shift = register(m, Cat(~full, shift))
    return values, shift
