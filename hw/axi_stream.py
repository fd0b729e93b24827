"""A register slice, which keeps every path from crossing a stream."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class RegisterSlice(wiring.Component):
    """A stream, one clock later and at full rate, with every output straight from a register.

    Members
    -------
    i : In(stream of `shape`)
    o : Out(stream of `shape`)
    """

    def __init__(self, shape: Any) -> None:
        self.shape = shape
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # `i.ready` falls a clock after `o.ready`, and what arrives meanwhile waits in `spare`.
        front, spare = (Signal(self.shape, name=n, reset_less=True) for n in ("front", "spare"))
        room = Signal(init=1)
        m.d.comb += [self.i.ready.eq(room), self.o.payload.eq(front)]

        with m.If(room):
            m.d.sync += spare.eq(self.i.payload)
        with m.If(self.o.ready | ~self.o.valid):
            m.d.sync += [
                front.eq(Mux(room, self.i.payload, spare)),
                self.o.valid.eq(self.i.valid | ~room),
                room.eq(1),
            ]
        with m.Elif(self.i.valid):
            m.d.sync += room.eq(0)
        return m
