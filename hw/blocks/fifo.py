"""The FIFO at the end of a pipeline that cannot stall."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.memories import simple_ram
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.ports import flow

_LATE = 4  # records that may begin while `room` itself is on its way


class Fifo(wiring.Component):
    """Asks for a stop while it still has room for `overrun` more records.

    A record's fields may come in `groups`, from ever later stages of the pipeline. Each group waits
    in a RAM of its own, where delaying it in step would take hundreds of registers. A record is on
    offer `latency` clocks after its last group.

    Parameters
    ----------
    capacity : records begun and not read at which `room` falls; by default, all that fit
    lag : for that default, the most records that are begun and not yet complete
    registered : records leave from a register, since a block RAM is too slow for what may follow

    Members
    -------
    i, i1, ... : In(flow of each group's fields), also listed in `inputs`
    o : Out(stream of `record`)
    room : Out(1), from a register
    """

    LATENCY = 3

    def __init__(
        self,
        record: data.StructLayout,
        overrun: int,
        *,
        capacity: int = 0,
        lag: int = 0,
        groups: Sequence[Sequence[str]] = (),
        registered: bool = True,
    ) -> None:
        self._registered, self.latency = registered, self.LATENCY - (not registered)
        self.depth = 1 << ((capacity or lag + _LATE) + overrun + _LATE).bit_length()
        self.mark = capacity or self.depth - overrun - _LATE
        layouts = [data.StructLayout({name: record[name].shape for name in g}) for g in groups]
        inputs = {f"i{at or ''}": In(flow(each)) for at, each in enumerate(layouts or [record])}
        super().__init__({**inputs, "o": Out(stream.Signature(record)), "room": Out(1, init=1)})
        self.inputs = [getattr(self, name) for name in inputs]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tail = Signal(range(self.depth))
        heads = [Signal(range(self.depth), name="head") for _ in self.inputs]
        # The complete records in the RAMs, less one, so that its sign shows when there are none.
        spare = Signal(range(-1, self.depth), init=-1)
        completed, advance = self.inputs[-1].valid, ~self.o.valid | self.o.ready
        fetch = advance & ~spare[-1]
        with m.If(fetch):
            m.d.sync += tail.eq(tail + 1)
        with m.If(fetch != completed):
            m.d.sync += spare.eq(spare + Cat(1, ~completed).as_signed())
        m.d.sync += self.room.eq((heads[0] - tail)[: len(tail)] < self.mark)

        oldest = Signal(self.o.payload.shape())
        for group, head in zip(self.inputs, heads, strict=True):
            layout = group.payload.shape()
            ram = simple_ram(layout, self.depth, quick=not self._registered)
            m.submodules += ram
            write, read = ram.write_port(), ram.read_port()
            m.d.comb += [
                write.en.eq(group.valid),
                write.addr.eq(head),
                write.data.eq(group.payload),
                read.en.eq(advance),
                read.addr.eq(tail),
                *(oldest[name].eq(read.data[name]) for name, _ in layout),
            ]
            with m.If(group.valid):
                m.d.sync += head.eq(head + 1)

        with m.If(advance):
            m.d.sync += self.o.valid.eq(delay_flag(m, fetch, self._registered))
            oldest = register(m, oldest, self._registered, name="oldest")
        m.d.comb += self.o.payload.eq(oldest)
        return m
