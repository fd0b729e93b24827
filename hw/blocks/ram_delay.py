"""A delay that is counted in values, not in clocks."""

from __future__ import annotations

from functools import cache
from typing import Any

from amaranth import Cat, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.memories import is_in_block_ram, simple_ram
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.ports import flow

_SHALLOW = 128  # half of the words that the smallest block RAM has


class RamDelay(wiring.Component):
    """A ring buffer whose nth `take` gives value number n - `delay`, `latency` clocks later.

    Writing and taking have their own strobes, so a value can also wait here for a result that is
    still being worked out. The writer may be up to `lead` values ahead of the taker. A value must
    be written at least one clock before it is taken.

    Members
    -------
    i : In(flow of `shape`)
    take : In(1)
    o : Out(`shape`), held; zero for the first `delay` takes, or anything at all unless `zeros`
    """

    latency = 2

    def __init__(self, shape: ShapeLike, delay: int, lead: int = 0, *, zeros: bool = True) -> None:
        self._shape, self._delay, self._zeros = shape, delay, zeros
        self._depth = (1 << (delay + lead + 2).bit_length()) - 1
        super().__init__({"i": In(flow(shape)), "take": In(1), "o": Out(shape)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        empty = Signal(init=bool(self._zeros and self._delay))
        # A block RAM has words to spare. Those that are never written give the zeros for nothing.
        spare = empty.init and is_in_block_ram(self._shape, self._depth) and self._depth <= _SHALLOW
        m.submodules.ring = ring = simple_ram(self._shape, self._depth + 1 << spare)
        write, read = ring.write_port(), ring.read_port()
        taps, order = _shift_register(bits := self._depth.bit_length())
        head, tail = (Signal(bits, init=order[at]) for at in (0, -self._delay))
        m.d.comb += [
            write.en.eq(self.i.valid),
            write.addr.eq(head),
            write.data.eq(self.i.payload),
            read.addr.eq(Cat(tail, empty)),
        ]
        for address, moves in ((head, self.i.valid), (tail, self.take)):
            with m.If(moves):
                m.d.sync += address.eq(address >> 1 ^ Mux(address[0], taps, 0))

        # The register stands right behind the RAM, where a flow can move it in.
        taken = delay_flag(m, self.take)
        word = register(m, Value.cast(read.data), when=taken, name="delayed")
        with m.If(self.take & (tail == order[-1])):
            m.d.sync += empty.eq(0)
        if empty.init and not spare:
            word = Mux(register(m, register(m, empty), when=taken), 0, word)
        m.d.comb += self.o.eq(word)
        return m


@cache
def _shift_register(bits: int) -> tuple[int, list[int]]:
    """The taps of an LFSR that visits every address but 0, and in what order. It needs no adder."""
    for taps in sorted(range(1 << bits - 1, 1 << bits), key=int.bit_count):
        order = [1]
        while (following := order[-1] >> 1 ^ taps * (order[-1] & 1)) != 1:
            order.append(following)
        if len(order) == (1 << bits) - 1:
            break
    return taps, order


def ram_delayed(
    m: Module,
    value: Any,
    valid: Value,
    take: Value,
    *,
    delay: int = 0,
    lead: int = 0,
    zeros: bool = True,
) -> Any:
    """`value` through a new `RamDelay`; it appears `RamDelay.latency` clocks after `take`."""
    line = RamDelay(value.shape(), delay, lead, zeros=zeros)
    m.submodules += line
    m.d.comb += [line.i.payload.eq(value), line.i.valid.eq(valid), line.take.eq(take)]
    return line.o
