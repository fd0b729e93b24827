"""A moving sum that reaches neither into the segment before nor into the one after."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, Shape, ShapeLike, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.memories import simple_ram
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.blocks.ram_delay import RamDelay
from symlock.hw.ports import flow


def all_but_first(m: Module, valid: Value, count: int) -> Value:
    """`valid`, once it has been high `count` times."""
    left = Signal(range(-1, count), init=count - 1)  # less one, so that its sign shows the end
    with m.If(valid & ~left[-1]):
        m.d.sync += left.eq(left - 1)
    return valid & left[-1]


class SegmentWindow(wiring.Component):
    """The exact sum of the values that lie within `reach` of a value, and in its segment.

    A running total starts again with each segment, and a RAM holds each segment's latest. The sum
    is the latest of its own segment, less the total that the window has left behind. Totals may
    wrap. Takes a value every `spacing` clocks. A sum comes `latency` clocks after the value that
    lies `reach` beyond it.

    Members
    -------
    i : In(flow of `values`; `cut`, which marks a segment's first; and `beside`, which only waits)
    o : Out(flow of the same, with sums for `values`)
    """

    latency = 2 * RamDelay.latency + 1

    def __init__(
        self, values: data.StructLayout, beside: ShapeLike, reach: int, spacing: int = 1
    ) -> None:
        self._reach, self._spacing, growth = reach, spacing, (2 * reach).bit_length()
        shapes = {name: Shape.cast(field.shape) for name, field in values}
        self._sums = data.StructLayout(
            {name: Shape(shape.width + growth, shape.signed) for name, shape in shapes.items()}
        )
        i, o = (
            flow(data.StructLayout({"values": each, "cut": 1, "beside": beside}))
            for each in (values, self._sums)
        )
        super().__init__({"i": In(i), "o": Out(o)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        reach, given = self._reach, self.i.payload
        totals, segment = Signal(self._sums), Signal(range(reach + 3))
        with m.If(self.i.valid):
            m.d.sync += segment.eq(segment + given.cut)
            for name, _ in self._sums:
                m.d.sync += totals[name].eq(Mux(given.cut, 0, totals[name]) + given.values[name])
        summed = delay_flag(m, self.i.valid)

        layout = {"segment": len(segment), "cut": 1, "beside": given.beside.shape()}
        m.submodules.waiting = waiting = RamDelay(data.StructLayout(layout), 0, reach)
        m.submodules.behind = behind = RamDelay(self._sums, reach + 1, reach + 2, zeros=False)
        m.d.comb += [
            waiting.i.payload.segment.eq(segment + given.cut),
            waiting.i.payload.cut.eq(given.cut),
            waiting.i.payload.beside.eq(given.beside),
            waiting.i.valid.eq(self.i.valid),
            waiting.take.eq(all_but_first(m, self.i.valid, reach)),
            behind.i.payload.eq(totals),
            behind.i.valid.eq(summed),
            behind.take.eq(delay_flag(m, waiting.take, RamDelay.latency)),
        ]
        ahead = self._recall(m, segment, totals, summed, waiting.o.segment)

        # Values until the window leaves one of this segment behind, less one.
        young = Signal(range(-1, reach + 2), init=reach + 1)
        with m.If(behind.take):
            m.d.sync += young.eq(Mux(waiting.o.cut, reach, young - ~young[-1]))
        old = register(m, young[-1])
        for name, _ in self._sums:
            difference = ahead[name] - Mux(old, behind.o[name], 0)
            m.d.comb += self.o.payload.values[name].eq(register(m, difference[: len(ahead[name])]))
        rest = self.latency - RamDelay.latency
        m.d.comb += [
            self.o.payload.cut.eq(register(m, waiting.o.cut, rest)),
            self.o.payload.beside.eq(register(m, waiting.o.beside, rest)),
            self.o.valid.eq(delay_flag(m, behind.take, rest)),
        ]
        return m

    def _recall(self, m: Module, segment: Value, totals: Any, valid: Value, wanted: Value) -> Any:
        """The latest totals of the segment `wanted`, two clocks later."""
        depth = 1 << len(segment)
        # Only with a value on every clock can one read while the next one's totals are written.
        m.submodules.latest = latest = (
            simple_ram(self._sums, depth, quick=True)
            if self._spacing > 1
            else Memory(shape=self._sums, depth=depth, init=[])
        )
        write, read = latest.write_port(), latest.read_port()
        m.d.comb += [
            write.addr.eq(segment),
            write.data.eq(totals),
            write.en.eq(valid),
            read.addr.eq(wanted),
        ]
        return register(m, read.data, name="ahead")
