"""The delay line of a filter whose multipliers take turns over its taps."""

from __future__ import annotations

from typing import Any

from amaranth import Const, Module, Mux, ShapeLike, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.memories import simple_ram
from symlock.hw.blocks.pipeline import delay_flag, hold, register
from symlock.hw.ports import flow


class DelayLine(wiring.Component):
    """The latest sample and every `stride`th before it, shown one from each segment at a time.

    Numbering them from the oldest, segment `n` shows sample `n * turns + t` at `2 + t` clocks after
    a new one arrives. Samples may come every `turns` clocks. With one turn the line is registers;
    with more, each segment is a small RAM that hands its oldest sample to the next.

    Members
    -------
    i : In(flow of `sample`)
    o : Out(`sample`).array(segments)
    ready : Out(1), low after a reset until the RAMs hold zeros again
    """

    latency = 2

    def __init__(self, sample: ShapeLike, segments: int, turns: int, stride: int) -> None:
        self._sample, self._turns, self._stride = sample, turns, stride
        super().__init__({"i": In(flow(sample)), "o": Out(sample).array(segments), "ready": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        (self._registers if self._turns == 1 else self._memories)(m)
        return m

    def _registers(self, m: Module) -> None:
        newer = register(m, self.i.payload)
        with m.If(delay_flag(m, self.i.valid)):
            for at, tap in enumerate(reversed(self.o)):
                for _ in range(self._stride - 1 if at else 0):
                    newer = hold(m, newer, Const(1), name="between")
                m.d.sync += tap.eq(newer)
                newer = tap
        m.d.comb += self.ready.eq(1)

    def _memories(self, m: Module) -> None:
        turns, stride = self._turns, self._stride
        bits = (turns * stride + 1).bit_length()
        head, reading = Signal(bits), Signal(bits, reset_less=True)
        m.d.sync += reading.eq(reading + stride)
        with m.If(self.i.valid | ~self.ready):
            m.d.sync += [head.eq(head + 1), reading.eq(head - (turns - 1) * stride)]
        with m.If(head.all()):
            m.d.sync += self.ready.eq(1)

        # As a segment shows its oldest sample, the next stores it as its newest of a stride later.
        arriving, when, where = self.i.payload, self.i.valid, head
        handed_on = delay_flag(m, self.i.valid, 2)
        next_head = register(m, (head + (stride - 1))[:bits])
        for segment in reversed(self.o):
            memory = simple_ram(self._sample, 1 << bits)
            m.submodules += memory
            write, read = memory.write_port(), memory.read_port()
            m.d.comb += [
                write.en.eq(when | ~self.ready),
                write.addr.eq(Mux(self.ready, where, head)),
                write.data.eq(Mux(self.ready, arriving, 0)),
                read.addr.eq(reading),
                segment.eq(read.data),
            ]
            arriving, when, where = read.data, handed_on, next_head
