"""Planar filtering: averaging a phasor and not its angle, so that nothing can hang up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Shape, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.folding import kept
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.blocks.ram_delay import RamDelay, ram_delayed
from symlock.hw.ports import RAILS, flow


class PlanarFilter(wiring.Component):
    """Oerder and Meyr's first-order filter, y += (x - y) / 2**shift, on each member of `layout`.

    It keeps the bits that the shift drops, so it has neither a bias nor a dead band. Takes a value
    every `spacing` clocks, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of `layout`)
    o : Out(flow of `layout`)
    """

    latency = 1  # for a value on every clock

    def __init__(self, layout: data.StructLayout, shift: int, spacing: int = 1) -> None:
        self._layout, self._shift = layout, shift
        self.latency = min(spacing, 2)  # two adders in a row are larger than two apart
        super().__init__({"i": In(flow(layout)), "o": Out(flow(layout))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        valid = delay_flag(m, self.i.valid, self.latency - 1)
        for name, _ in self._layout:
            value = self.i.payload[name]
            total = Signal(Shape(len(value) + self._shift, value.shape().signed))
            mean = total.shift_right(self._shift)
            change = register(m, value - mean, self.latency - 1, name="change")
            with m.If(valid):
                m.d.sync += total.eq(total + change)
            m.d.comb += self.o.payload[name].eq(mean)
        m.d.comb += self.o.valid.eq(delay_flag(m, valid))
        return m


class PlanarWindow(wiring.Component):
    """The exact sum under a triangular window: two moving sums of `length` phasors each.

    Its gain is length², and its centre lies `length - 1` phasors back. It takes the second
    difference first and sums twice afterwards, so that its memories hold only narrow words. Takes
    a phasor every `spacing` clocks, which must hold that long, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of `rails`, each of `bits` bits)
    o : Out(flow of the same, as much wider as the gain requires)
    """

    latency = 2 * (RamDelay.latency + 1) + 2

    def __init__(
        self, length: int, bits: int, rails: Sequence[str] = RAILS, spacing: int = 1
    ) -> None:
        self._length, self._bits, self._rails, self._spacing = length, bits, rails, spacing
        wide = self._layout(bits + (length**2 - 1).bit_length())
        super().__init__({"i": In(flow(self._layout(bits))), "o": Out(flow(wide))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        phasor, valid = self.i.payload, self.i.valid
        for growth in (1, 2):
            old = ram_delayed(m, phasor, valid, valid, delay=self._length)
            new = kept(m, phasor, valid, RamDelay.latency, self._spacing)
            phasor = Signal(self._layout(self._bits + growth), reset_less=True)
            with m.If(valid := delay_flag(m, valid, RamDelay.latency)):
                m.d.sync += [phasor[rail].eq(new[rail] - old[rail]) for rail in self._rails]
            valid = delay_flag(m, valid)
        widest = len(self.o.payload[self._rails[0]])
        for bits in (self._bits + 1 + (self._length - 1).bit_length(), widest):
            phasor, valid = self._running_sum(m, phasor, valid, bits)
        m.d.comb += [self.o.payload.eq(phasor), self.o.valid.eq(valid)]
        return m

    def _layout(self, bits: int) -> data.StructLayout:
        return data.StructLayout(dict.fromkeys(self._rails, signed(bits)))

    def _running_sum(self, m: Module, phasor: Any, valid: Value, bits: int) -> tuple[Any, Value]:
        total = Signal(self._layout(bits))
        with m.If(valid):
            m.d.sync += [total[rail].eq(total[rail] + phasor[rail]) for rail in self._rails]
        return total, delay_flag(m, valid)
