"""Level control inside a feedback loop, where symbols and midpoints come in turn."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.fixed import delay_flag, register
from symlock.hw.level import GAIN_LAYOUT, INITIAL_GAIN, Amplifier, LevelTracker
from symlock.hw.ports import flow, shape_of
from symlock.hw.products import Products
from symlock.hw.strobe import strobe_layout
from symlock.model.formats import FILTERED, LEVEL
from symlock.model.level_design import BLOCK, GAIN_LAG, POWER_BITS, LevelDesign

LEVEL_STATUS = data.StructLayout({"level": shape_of(LEVEL), "silent": 1, "saturated": 1})


class LevelControl(wiring.Component):
    """Brings strobes to unit power, by the stronger of the symbols and the midpoints.

    The gain found over a block takes effect GAIN_LAG symbols later, a count that no stall or fold
    changes; the tracker is done long before. Takes a strobe every `fold` clocks and answers
    `latency` clocks later. When folded, `i` must hold its value until the next.

    Members
    -------
    i : In(flow of `strobe_layout`), FILTERED
    o : Out(flow of `strobe_layout`), RAIL
    status : Out(LEVEL_STATUS), with `o`
    """

    def __init__(self, design: LevelDesign, responses: int = 1, fold: int = 1) -> None:
        self._design, self._fold = design, fold
        self._amplifiers = [Amplifier(fold) for _ in range(responses)]
        self.latency = self._amplifiers[0].latency
        strobes = flow(strobe_layout(responses))
        super().__init__({"i": In(strobes), "o": Out(strobes), "status": Out(LEVEL_STATUS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.tracker = tracker = LevelTracker(self._design)
        m.submodules += self._amplifiers

        count = Signal(range(BLOCK))
        gain, next_gain = (Signal(GAIN_LAYOUT, init=INITIAL_GAIN, name=n) for n in ("gain", "next"))
        symbol = self.i.valid & self.i.payload.on_time
        with m.If(symbol):
            m.d.sync += count.eq(count + 1)
        with m.If(tracker.o.valid):
            m.d.sync += next_gain.eq(tracker.o.payload)
        # A shared multiplier reads the gain once more, for the second rail.
        with m.If(delay_flag(m, symbol & (count == GAIN_LAG - 1), int(self._fold > 1))):
            m.d.sync += gain.eq(next_gain)
        self._measure(m, tracker.i, symbol & (count == BLOCK - 1))

        for at, amplifier in enumerate(self._amplifiers):
            m.d.comb += [
                amplifier.i.valid.eq(self.i.valid),
                amplifier.i.payload.eq(self.i.payload.value[at]),
                amplifier.gain.eq(gain),
                self.o.payload.value[at].eq(amplifier.o.payload),
            ]
        m.d.comb += [
            self.o.valid.eq(self._amplifiers[0].o.valid),
            self.o.payload.on_time.eq(register(m, self.i.payload.on_time, self.latency)),
            self.status.level.eq(register(m, gain.level, self.latency)),
            self.status.silent.eq(register(m, gain.silent, self.latency)),
            self.status.saturated.eq(self._amplifiers[0].saturated),
        ]
        return m

    def _measure(self, m: Module, block: Any, last: Any) -> None:
        rail = signed(FILTERED.bits)
        m.submodules.squares = squares = Products(2, rail, rail, self._fold)
        value = self.i.payload.value[0]
        own = int(self._fold == 1)  # unshared multipliers want operand registers of their own
        m.d.comb += squares.start.eq(self.i.valid)
        for a, b, part in zip(squares.a, squares.b, (value.re, value.im), strict=True):
            operand = register(m, part, own)
            m.d.comb += [a.eq(operand), b.eq(operand)]
        power = register(m, (squares.o[0][:-1] + squares.o[1][:-1]), name="power")

        clocks = own + squares.latency + 1
        symbol = delay_flag(m, self.i.valid & self.i.payload.on_time, clocks)
        mid = delay_flag(m, self.i.valid & ~self.i.payload.on_time, clocks)
        complete = delay_flag(m, last, clocks + 1)
        on_power, mid_power = Signal(POWER_BITS + 1), Signal(POWER_BITS + 1)
        for total, adds in ((on_power, symbol), (mid_power, mid)):
            m.d.sync += total.eq(Mux(complete, 0, total) + Mux(adds, power, 0))

        stronger = Mux(
            register(m, on_power > mid_power), register(m, on_power), register(m, mid_power)
        )
        m.d.comb += block.payload.eq(register(m, stronger))
        m.d.comb += block.valid.eq(delay_flag(m, complete, 2))
