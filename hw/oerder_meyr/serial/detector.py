"""The square detector of a folded core."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.folding import in_turns
from symlock.hw.blocks.integrate_dump import after_first
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.oerder_meyr.square_detector import sums_layout
from symlock.hw.ports import RAILS, flow, samples_layout
from symlock.model.design.oerder_meyr.front_end import QUADRUPLE


class SerialSquareDetector(wiring.Component):
    """The sums of `SquareDetector` on one multiplier, for samples three clocks apart.

    Members
    -------
    i : In(flow of one complex sample), which must hold for two clocks
    single : In(1), unused
    samples : Out(flow of the same, but for the first `skip`)
    o : Out(flow of `sums_layout`)
    """

    latency = 4

    def __init__(self, length: int, *, blocks: int, bits: int, skip: int) -> None:
        self._length, self._blocks, self._skip = length, blocks, skip
        samples, sums = flow(samples_layout(1, bits)), flow(sums_layout(length * blocks, bits))
        members = {"i": In(samples), "single": In(1), "samples": Out(samples), "o": Out(sums)}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sample, valid = self.i.payload[0], after_first(m, self.i.valid, self._skip)
        m.d.comb += [self.samples.payload.eq(self.i.payload), self.samples.valid.eq(valid)]
        (rail,) = in_turns(m, [sample.re, sample.im], valid, len(RAILS))
        square = register(m, rail * rail, name="product")[:-1]
        first = delay_flag(m, valid, 2)
        second = delay_flag(m, first)

        place = Signal(range(QUADRUPLE * self._length * self._blocks))
        with m.If(second):
            m.d.sync += place.eq(place + 1)
        odd, minus = place[0], place[0] ^ place[1]
        term = Cat(minus, square ^ minus.as_signed()).as_signed()  # with the adder's carry input
        sums = Signal.like(self.o.payload)
        with m.If(first | second):
            m.d.sync += sums.power.eq(sums.power + square)
            for total, own in ((sums.re, ~odd), (sums.im, odd)):
                with m.If(own):
                    m.d.sync += total.eq(Cat(1, total).as_signed() + term >> 1)
        with m.If(delay_flag(m, second & place.all())):
            m.d.sync += sums.eq(0)
        in_block = place[: (QUADRUPLE * self._length).bit_length() - 1]
        m.d.comb += [
            self.o.payload.eq(sums),
            self.o.valid.eq(delay_flag(m, second & in_block.all())),
        ]
        return m
