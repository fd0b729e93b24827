"""The machine that runs a `Programme`: an accumulator, an adder, a multiplier and a RAM."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Array, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from symlock.hw.blocks.memories import look_up, single_port_ram
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.oerder_meyr.serial.programme import OPERAND_BITS, Instruction, Programme

_PIPELINE = 2  # clocks from an instruction's fetch to its result


def run(m: Module, programme: Programme, start: Value, clocks: int) -> tuple[Value, Value]:
    """Runs it from each `start`, within `clocks`. Gives a strobe that comes that much later, and
    a flag that rises once the memory has been cleared after a reset, before which none may start.
    """
    code, size = programme.assemble()
    assert 1 + len(code) + _PIPELINE <= clocks, len(code)
    place = Signal(range(clocks))
    last = place == clocks - 1
    with m.If(start | place.any()):
        m.d.sync += place.eq(Mux(last, 0, place + 1))
    base, cleared = Signal(bits := (size - 1).bit_length(), init=(1 << bits) - 1), Signal()
    begun = delay_flag(m, Const(1))  # until then, an instruction from before the reset may show
    with m.If(last | ~cleared):
        m.d.sync += [base.eq(base + 1), cleared.eq(cleared | base.all() & begun)]

    # Slot 0 is fetched all the while that the machine rests, so it is left empty.
    fetched, choices = _fetch(m, [Instruction(), *code], place, len(base))
    address, accumulator = (base + fetched.address)[: len(base)], programme.accumulator
    word = single_port_ram(m, 1 << len(base), address, accumulator, fetched.stores | ~cleared)
    subtracts = register(m, fetched.subtracts, name="subtracts")
    a, b = (register(m, each[:OPERAND_BITS].as_signed()) for each in (accumulator, word))
    m.d.comb += [
        programme.operand.eq(word),
        programme.total.eq(accumulator + (word ^ subtracts.as_signed()) + subtracts),
        programme.product.eq(register(m, a * b, name="product")),
    ]
    wanted = fetched.result.any() & Array([1, *choices["when"]])[fetched.when]
    # Decoded ahead of the register, which leaves only an AND and an OR before the accumulator.
    results = [
        Mux(register(m, fetched.result == number, name="picked"), result, 0)
        for number, result in enumerate(choices["result"], 1)
    ]
    with m.If(delay_flag(m, cleared & wanted)):
        m.d.sync += accumulator.eq(reduce(or_, results))
    for number, strobe in enumerate(choices["strobe"], 1):
        m.d.comb += strobe.eq(delay_flag(m, cleared & (fetched.strobe == number)))
    return delay_flag(m, last), cleared


def _fetch(
    m: Module, code: list[Instruction], place: Value, address_bits: int
) -> tuple[Any, dict[str, list[Value]]]:
    """The instruction at `place`, a clock later, with its signals as numbers; and those signals."""
    columns: dict[str, Any] = dict(zip(Instruction._fields, zip(*code, strict=True), strict=True))
    choices, shapes = {}, {"address": address_bits, "stores": 1, "subtracts": 1}
    for name in ("result", "when", "strobe"):
        columns[name], choices[name] = _numbered(columns[name])
        shapes[name] = len(choices[name]).bit_length()
    layout = data.StructLayout(shapes)
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    fetched = Signal(layout)
    m.d.comb += fetched.eq(look_up(m, (layout.const(row).as_bits() for row in rows), place))
    return fetched, choices


def _numbered(values: Sequence[Value | None]) -> tuple[list[int], list[Value]]:
    """A number from 1 for each, or 0 for None; and the values by number."""
    distinct = {id(value): value for value in values if value is not None}
    numbers = [id(None), *distinct]
    return [numbers.index(id(value)) for value in values], list(distinct.values())
