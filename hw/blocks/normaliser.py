"""Block floating point: wide words as a few top bits, and a shift that they share."""

from __future__ import annotations

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value

from symlock.hw.blocks.fixed import overflows
from symlock.hw.blocks.pipeline import register


def normalising_clocks(steps: Sequence[int], watched: int) -> int:
    """One for each step. The first look at several wide words needs a clock to itself."""
    return len(steps) + (watched > 1)


def normalise(
    m: Module,
    values: Sequence[Value],
    bits: int,
    steps: Sequence[int],
    watched: int | None = None,
) -> tuple[Sequence[Value], Value]:
    """The top bits of signed words once all are shifted up as far as they can be, and how far.

    The `steps` halve, and take `normalising_clocks`. If the last few values are always the
    largest, only so many need be `watched`.
    """
    count = watched or len(values)

    def is_full(values: Sequence[Value], step: int) -> Value:
        return Cat(overflows(value, len(value) - step) for value in values[-count:]).any()

    shift: Value = Cat()
    full = is_full(values, steps[0])
    first_look = normalising_clocks(steps, count) - len(steps)
    full, *values = (register(m, each, first_look) for each in (full, *values))
    for step in steps:
        moved = (Mux(full, value, value.shift_left(step))[: len(value)] for value in values)
        # The later steps add up to step - 1, and can raise nothing from further down.
        values = [each[-(bits + step - 1) :].as_signed() for each in moved]
        shift, full = register(m, Cat(~full, shift)), register(m, is_full(values, step // 2))
        values = [register(m, each) for each in values]
    return values, shift


def normalise_by_bits(
    m: Module, values: Sequence[Value], bits: int, valid: Value, steps: int
) -> tuple[Sequence[Value], Value]:
    """The same as that many `steps` give, in shift registers. Only the last value is watched.

    Takes 2**steps clocks, and then holds.
    """
    words, shift = [Signal.like(value, reset_less=True) for value in values], Signal(steps)
    with m.If(valid):
        m.d.sync += [
            shift.eq(0),
            *(word.eq(value) for word, value in zip(words, values, strict=True)),
        ]
    with m.Elif(~shift.all() & ~overflows(words[-1], len(words[-1]) - 1)):
        m.d.sync += [shift.eq(shift + 1), *(word.eq(word << 1) for word in words)]
    return [word[-bits:].as_signed() for word in words], shift
