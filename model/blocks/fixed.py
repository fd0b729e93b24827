"""Integer arithmetic that every model shares. `hw/blocks/fixed.py` does the same in gates."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from symlock.model.blocks.jit import Function, jit
from symlock.model.formats import Format

Integers = TypeVar("Integers", int, NDArray[np.int64])


def compiled(function: Function) -> Function:
    return jit(function, nogil=True)


def inlined(function: Function) -> Function:
    """As `compiled`, for a step of an inner loop. It must allocate no array: it counts no
    references to those that it is given, which would take longer than its work.
    """
    return jit(function, forceinline=True, _nrt=False)


@inlined
def wide(code: Any) -> int:
    """An element of a narrow array, which with the JIT off would overflow in its own type."""
    return np.int64(code)  # type: ignore[return-value]


@compiled
def round_shift(value: Integers, shift: int) -> Integers:
    """value / 2**shift, to the nearest integer; ties go to the even one, which leaves no bias."""
    if shift == 0:
        return value
    return (value + ((1 << (shift - 1)) - 1) + ((value >> shift) & 1)) >> shift


@compiled
def rescale(value: Integers, shift: int) -> Integers:
    """value / 2**shift for a shift of either sign."""
    return round_shift(value, shift) if shift >= 0 else value << -shift


@compiled
def floor_shift(value: Integers, shift: int) -> Integers:
    """value / 2**shift for a shift of either sign, rounded down."""
    return value << max(-shift, 0) >> max(shift, 0)


@compiled
def to_odd(value: Integers, shift: int) -> Integers:
    """value / 2**shift, made odd unless it is exact. That has no bias, and needs no adder."""
    if shift <= 0:
        return value << -shift
    return (value | (value & (1 << shift) - 1) + (1 << shift) - 1) >> shift


@compiled
def clamp(value: int, lowest: int, highest: int) -> int:
    return min(max(value, lowest), highest)


@compiled
def saturate(value: int, bits: int) -> int:
    """The nearest value that a signed number of `bits` bits can hold."""
    return clamp(value, -(1 << (bits - 1)), (1 << (bits - 1)) - 1)


@compiled
def wrap(value: Integers, bits: int) -> Integers:
    """The low `bits` bits, as a signed number. For phases, and codes off a bus."""
    half = 1 << (bits - 1)
    return ((value + half) & (2 * half - 1)) - half


def rounded(codes: Integers, given: Format, wanted: Format) -> Integers:
    """The same numbers, with the binary point of `wanted`."""
    return rescale(codes, given.excess(wanted))


def floored(codes: Integers, given: Format, wanted: Format) -> Integers:
    """As `rounded`, where the bits that are dropped are too fine to be worth an adder."""
    shift = given.excess(wanted)
    return codes >> shift if shift >= 0 else codes << -shift
