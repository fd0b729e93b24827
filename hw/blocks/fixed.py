"""Rounding and saturation. `model/blocks/fixed.py` has the same arithmetic."""

from __future__ import annotations

from amaranth import Cat, Const, Mux, Value, signed

from symlock.model.design.fir import signed_digits


def round_shift(value: Value, shift: int) -> Value:
    """value / 2**shift, to the nearest integer; ties go to the even one."""
    if shift == 0:
        return value
    return even_on_tie(value.shift_right(shift) + value[shift - 1], value[:shift])


def even_on_tie(rounded: Value, dropped: Value) -> Value:
    """Mends a number whose halves were rounded up. No carry has to wait for the tie's test."""
    tie = dropped[-1] & ~dropped[:-1].any()
    even = Cat(rounded[0] & ~tie, rounded[1:])
    return even.as_signed() if rounded.shape().signed else even


def without_half(value: Value, shift: int) -> Value:
    """As `round_shift`, for a value to which the half has been added: a tie leaves no fraction."""
    return Cat(value[shift] & value[:shift].any(), value[shift + 1 :]).as_signed()


def rescale(value: Value, shift: int) -> Value:
    """value / 2**shift for a shift of either sign."""
    return round_shift(value, shift) if shift >= 0 else value.shift_left(-shift)


def to_odd(value: Value, shift: int) -> Value:
    """value / 2**shift, made odd unless it is exact. That has no bias, and needs no adder."""
    if shift <= 0:
        return value.shift_left(-shift)
    rounded = Cat(value[: shift + 1].any(), value[shift + 1 :])
    return rounded.as_signed() if value.shape().signed else rounded


def times_constant(value: Value, factor: int) -> Value:
    """value * factor by shifts and adds, which keeps a small product out of the DSP blocks."""
    terms = [(value.shift_left(shift), sign) for shift, sign in signed_digits(factor)]
    total = terms.pop(0)[0] if terms and terms[0][1] > 0 else Const(0)
    for term, sign in terms:
        total = total + term if sign > 0 else total - term
    return total


def size_of(value: Value) -> Value:
    """|value|, less 1 if it is negative: close enough for a comparison, and with no carry."""
    return Mux(value[-1], ~value[:-1], value[:-1])


def overflows(value: Value, bits: int) -> Value:
    """Whether the signed `value` needs more than `bits` bits."""
    top = value[bits - 1 :]
    return top.any() & ~top.all()


def at_limit(value: Value, bits: int | None = None) -> Value:
    """Whether the signed `value` is the lowest or the highest that it can be, in its top `bits`."""
    return size_of(value[-bits:] if bits else value).all()


def saturate(value: Value, bits: int) -> Value:
    """The nearest value that a signed number of `bits` bits can hold."""
    if len(value) <= bits:
        return value
    lowest, highest = (Const(v, signed(bits)) for v in (-(1 << bits - 1), (1 << bits - 1) - 1))
    return Mux(overflows(value, bits), Mux(value[-1], lowest, highest), value[:bits].as_signed())
