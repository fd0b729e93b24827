"""Tables of constants, and RAMs."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from operator import or_

from amaranth import Module, Shape, ShapeLike, Value
from amaranth.lib.memory import Memory

_ICE40_RAM_BITS, _ICE40_RAM_WIDTH = 4096, 16  # its words may also be 8, 4 or 2 bits wide
_MOST_BITS_IN_LUTS = 256  # left alone, Yosys spends 200 LUTs to save a block RAM


def is_in_block_ram(shape: ShapeLike, depth: int) -> bool:
    return depth * Shape.cast(shape).width > _MOST_BITS_IN_LUTS


def simple_ram(shape: ShapeLike, depth: int, *, quick: bool = False) -> Memory:
    """For a user who never needs a word while it is written, so that no bypass is built.

    A `quick` one may be made of LUTs, whose word comes 5 ns sooner than an ECP5 block RAM's.
    """
    style = {"ram_style": "block"} if is_in_block_ram(shape, depth) and not quick else {}
    return Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1} | style)


def single_port_ram(m: Module, depth: int, address: Value, word: Value, writes: Value) -> Value:
    """The word at `address` a clock later, unless it `writes` there. An UP5K has large ones."""
    ram = Memory(
        shape=word.shape(), depth=depth, init=[], attrs={"no_rw_check": 1, "single_port": 1}
    )
    m.submodules += ram
    write, read = ram.write_port(), ram.read_port()
    m.d.comb += [write.addr.eq(address), write.data.eq(word), write.en.eq(writes)]
    m.d.comb += [read.addr.eq(address), read.en.eq(~writes)]
    return read.data


def shape_for(values: Iterable[int]) -> Shape:
    """The narrowest shape that holds them all."""
    values = [int(value) for value in values]
    return Shape.cast(range(min(*values, 0), max(*values, 1) + 1))


def look_up(m: Module, table: Iterable[int], index: Value, *, when: Value | int = 1) -> Value:
    """table[index], one clock later. Synthesis chooses between logic and block RAM."""
    words = [int(word) for word in table]
    words += [0] * ((1 << len(index)) - len(words))
    shape = shape_for(words)
    data = read_rom(m, [word % (1 << shape.width) for word in words], shape.width, index, when)
    return data.as_signed() if shape.signed else data


def read_rom(m: Module, words: list[int], bits: int, index: Value, when: Value | int = 1) -> Value:
    """As `look_up`, for unsigned words of `bits` bits."""
    depth = 1 << (len(words) - 1).bit_length()
    words = words + [0] * (depth - len(words))
    # Yosys 0.71 leaves the spare bits of an iCE40 RAM undefined, and then mixes them into those in
    # use. So none are left spare. It also drops bits that never change, so the filling must vary.
    spare = _spare_bits(depth, reduce(or_, (word ^ words[0] for word in words)).bit_count())
    filled = [word | (at & 1) * ((1 << spare) - 1) << bits for at, word in enumerate(words)]
    rom = Memory(shape=bits + spare, depth=depth, init=filled)
    m.submodules += rom
    port = rom.read_port()
    m.d.comb += [port.addr.eq(index), port.en.eq(when)]
    return port.data[:bits]


def _spare_bits(depth: int, bits: int) -> int:
    """What a table leaves over, in each word, of the iCE40 RAMs that Yosys would put it in."""
    width = min(_ICE40_RAM_BITS // depth, _ICE40_RAM_WIDTH) or 1
    rams = -(-bits // width)
    in_logic = depth * bits <= rams * _ICE40_RAM_BITS // 4  # Yosys's rule: up to a quarter full
    return 0 if in_logic else rams * width - bits
