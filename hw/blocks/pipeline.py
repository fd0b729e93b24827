"""Registers that delay or hold a value, and a tree of adders."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.hdl._ast import Operator

# In a·b + c·d, Yosys 0.71 would move one product's register into both iCE40 DSPs, and lose the
# other product. `keep` prevents that. Yosys takes any string for true, while Vivado reads this one
# as its default, and so remains free to pack the register.
_KEPT_BY_YOSYS_ALONE = {"keep": "false"}
_WORTH_A_COUNTER = 20  # clocks


def register(
    m: Module, value: Any, clocks: int = 1, *, when: Value | None = None, name: str = "stage"
) -> Any:
    """`value`, `clocks` later. For data: it has no reset, so it can pack into a DSP block.

    With `when`, the register is loaded only then, and holds in between.
    """
    for _ in range(clocks):
        is_product = isinstance(value, Operator) and value.operator == "*"
        attrs = _KEPT_BY_YOSYS_ALONE if is_product else {}
        later = Signal(value.shape(), name=name, reset_less=True, attrs=attrs, src_loc_at=1)
        with nullcontext() if when is None else m.If(when):
            m.d.sync += later.eq(value)
        value = later
    return value


def hold(m: Module, value: Any, when: Value, *, name: str = "held") -> Any:
    """`value` as it last was under `when`; zero after a reset."""
    held = Signal(value.shape(), name=name, src_loc_at=1)
    with m.If(when):
        m.d.sync += held.eq(value)
    return held


def delay_flag(m: Module, flag: Value, clocks: int = 1, spacing: int = 1) -> Value:
    """`flag`, `clocks` later. For valid bits, which a reset must clear.

    Flags that come `spacing` clocks apart or more are timed by a counter, where that is smaller.
    """
    while (counted := min(clocks, spacing)) >= _WORTH_A_COUNTER:
        left = Signal(range(-1, counted - 1), init=-1)
        m.d.sync += left.eq(Mux(flag, counted - 2, left - ~left[-1]))
        flag, clocks = delay_flag(m, left == 0), clocks - counted
    for _ in range(clocks):
        later = Signal(name="valid", src_loc_at=1)
        m.d.sync += later.eq(flag)
        flag = later
    return flag


def chosen(values: Sequence[Value], index: Value) -> Value:
    """values[index], in a tree. That is smaller than what synthesis makes of an `Array`."""
    for bit in index:
        pairs = (values[at : at + 2] for at in range(0, len(values), 2))
        values = [Mux(bit, pair[1], pair[0]) if len(pair) > 1 else pair[0] for pair in pairs]
    return values[0]


def tree_depth(terms: int) -> int:
    return (terms - 1).bit_length()


def sum_tree(m: Module, terms: Sequence[Value]) -> Value:
    """The exact sum, `tree_depth(len(terms))` clocks later."""
    while len(terms) > 1:
        pairs = [terms[at : at + 2] for at in range(0, len(terms), 2)]
        terms = [register(m, sum(pair[1:], pair[0]), name="partial_sum") for pair in pairs]
    return terms[0]
