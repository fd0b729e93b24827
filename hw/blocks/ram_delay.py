"""A delay that is counted in values, not in clocks."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.memories import simple_ram
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.ports import flow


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
        self._depth = 1 << (delay + lead + 1).bit_length()
        super().__init__({"i": In(flow(shape)), "take": In(1), "o": Out(shape)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ring = ring = simple_ram(self._shape, self._depth)
        write, read = ring.write_port(), ring.read_port()
        head = Signal(range(self._depth))
        tail = Signal(range(self._depth), init=-self._delay % self._depth)
        m.d.comb += [
            write.en.eq(self.i.valid),
            write.addr.eq(head),
            write.data.eq(self.i.payload),
            read.addr.eq(tail),
        ]
        with m.If(self.i.valid):
            m.d.sync += head.eq(head + 1)
        with m.If(self.take):
            m.d.sync += tail.eq(tail + 1)

        # The register stands right behind the RAM, where a flow can move it in.
        taken = delay_flag(m, self.take)
        word = register(m, Value.cast(read.data), when=taken, name="delayed")
        if self._zeros and self._delay:
            empty = Signal(init=1)
            with m.If(self.take & tail.all()):
                m.d.sync += empty.eq(0)
            word = Mux(register(m, register(m, empty), when=taken), 0, word)
        m.d.comb += self.o.eq(word)
        return m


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
