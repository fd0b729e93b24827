"""Cuts the signal into segments, each of them a burst or a gap, from its power alone."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fixed import times_constant
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.blocks.ram_delay import RamDelay, ram_delayed
from symlock.hw.oerder_meyr.square_detector import sums_layout
from symlock.hw.ports import flow
from symlock.model.design.burst_mode.edges import BLOCK, RATIO, EdgeDesign
from symlock.model.design.spec import CORE_SPS

SPACING = BLOCK * CORE_SPS[0]  # the fewest clocks between two blocks, at any rate
CUT_SUMS = data.StructLayout({"sums": sums_layout(BLOCK), "cut": 1, "body": 1})


class EdgeFinder(wiring.Component):
    """Compares the power after each point with that before it.

    A segment begins a skirt before a rise has ended, and ends a skirt after a fall has begun.
    Between the skirts lies its body. Takes a block every SPACING clocks, and answers `latency`
    clocks later.

    Members
    -------
    i : In(flow of the square detector's sums)
    o : Out(flow of CUT_SUMS), `design.delay` blocks late; `cut` marks a segment's first block
    """

    _compared_at = 2 * RamDelay.latency + 4
    latency = _compared_at + 2

    def __init__(self, design: EdgeDesign) -> None:
        self._design = design
        super().__init__({"i": In(flow(sums_layout(BLOCK))), "o": Out(flow(CUT_SUMS))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rises, falls = self._compare(m)
        valid, skirt = delay_flag(m, self.i.valid, self._compared_at), self._design.skirt
        rising, closing, left = Signal(), Signal(), Signal(range(2 * skirt + 1))
        risen, closed = rising & ~rises, closing & (left == 1)
        with m.If(valid):
            m.d.sync += rising.eq(rises)
            with m.If(risen):
                # In a short gap, this cut stands for that of the fall before it too.
                m.d.sync += [closing.eq(0), left.eq(skirt)]
            with m.Elif(falls & ~closing):
                m.d.sync += [closing.eq(1), left.eq(2 * skirt)]
            with m.Else():
                m.d.sync += [closing.eq(closing & ~closed), left.eq(left - left.any())]

        wait: dict[str, Any] = {
            "delay": self._design.delay,
            "lead": self._compared_at // SPACING + 1,
        }
        m.d.comb += [
            self.o.payload.sums.eq(ram_delayed(m, self.i.payload, self.i.valid, valid, **wait)),
            self.o.payload.cut.eq(register(m, risen | closed, 2)),
            self.o.payload.body.eq(register(m, (left == 0) | (left > skirt))),
            self.o.valid.eq(delay_flag(m, valid, 2)),
        ]
        return m

    def _compare(self, m: Module) -> tuple[Value, Value]:
        length, power, valid = self._design.length, self.i.payload.power, self.i.valid
        old = ram_delayed(m, power, valid, valid, delay=length)
        change = register(m, register(m, power, RamDelay.latency) - old)
        valid = delay_flag(m, valid, RamDelay.latency + 1)
        after = Signal(len(power) + (length - 1).bit_length())  # holds until it has been compared
        with m.If(valid):
            m.d.sync += after.eq(after + change)
        valid = delay_flag(m, valid)
        before = ram_delayed(m, after, valid, valid, delay=length)

        def exceeds(this: Value, other: Value) -> Value:
            scaled = register(m, times_constant(other, self._design.ratio))
            return register(m, this.shift_left(RATIO.fraction) > scaled)

        return exceeds(after, before), exceeds(register(m, before), after)
