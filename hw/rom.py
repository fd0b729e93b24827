"""Tables of constants."""

from __future__ import annotations

from collections.abc import Iterable

from amaranth import Module, Shape, Value
from amaranth.lib.memory import Memory


def shape_for(values: Iterable[int]) -> Shape:
    """The narrowest shape that holds them all."""
    values = [int(value) for value in values]
    return Shape.cast(range(min(*values, 0), max(*values, 1) + 1))


def look_up(m: Module, table: Iterable[int], index: Value, *, when: Value | int = 1) -> Value:
    """table[index], one clock later. Synthesis chooses between logic and block RAM."""
    words = [int(word) for word in table]
    rom = Memory(shape=shape_for(words), depth=1 << len(index), init=words)
    m.submodules += rom
    port = rom.read_port()
    m.d.comb += [port.addr.eq(index), port.en.eq(when)]
    return port.data
