"""The AGC inside a feedback loop, where symbols and midpoints come in turn."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.agc import Amplifier, LevelTracker, gain_of
from symlock.hw.blocks.carry_chains import at_least
from symlock.hw.blocks.fixed import at_limit, size_of
from symlock.hw.blocks.folding import carried, in_turns
from symlock.hw.blocks.integrate_dump import sum_batches
from symlock.hw.blocks.pipeline import delay_flag, hold, register, sum_tree
from symlock.hw.feedback.commutator import strobe_layout
from symlock.hw.ports import RAILS, flow, shape_of
from symlock.model.design.agc import BLOCK, LOUD, POWER_BITS, AgcDesign
from symlock.model.formats import LEVEL

LEVEL_STATUS = data.StructLayout(
    {"level": shape_of(LEVEL), "silent": 1, "stepped": 1, "saturated": 1}
)


class Agc(wiring.Component):
    """Brings strobes to unit power, by the stronger of the symbols and the midpoints.

    The gain found over a block takes effect `design.lag` symbols later, a count that no stall or
    fold changes, and by which the tracker is done. Takes a strobe every `fold` clocks and answers
    `latency` clocks later. When folded, `i` must hold its value until the next.

    Members
    -------
    i : In(flow of `strobe_layout`), FILTERED
    o : Out(flow of `strobe_layout`), RAIL
    status : Out(LEVEL_STATUS), with `o`; `stepped` marks the symbol after which a step is undone
    """

    def __init__(self, design: AgcDesign, responses: int = 1, fold: int = 1) -> None:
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
        symbol = self.i.valid & self.i.payload.on_time
        with m.If(symbol):
            m.d.sync += count.eq(count + 1)
        changing = symbol & (count == self._design.lag - 1)
        release = delay_flag(m, changing, self._amplifiers[0].gain_clocks - 1)
        gain = gain_of(m, tracker.o.payload, release)
        self._measure(m, tracker.i, symbol & (count == BLOCK - 1))
        m.d.comb += tracker.may_be_click.eq(self._few_are_loud(m))

        for at, amplifier in enumerate(self._amplifiers):
            m.d.comb += [
                amplifier.i.valid.eq(self.i.valid),
                amplifier.i.payload.eq(self.i.payload.value[at]),
                amplifier.gain.eq(gain),
                self.o.payload.value[at].eq(amplifier.o.payload),
            ]

        clipped = Cat(at_limit(self.i.payload.value[0][rail]) for rail in RAILS).any()

        def with_output(value: Value) -> Any:
            return carried(m, value, self.i.valid, self.latency, self._fold)

        m.d.comb += [
            self.o.valid.eq(self._amplifiers[0].o.valid),
            self.o.payload.on_time.eq(register(m, self.i.payload.on_time, self.latency)),
            self.status.level.eq(with_output(gain.level)),
            self.status.silent.eq(with_output(gain.silent)),
            self.status.stepped.eq(with_output(changing & tracker.stepped)),
            self.status.saturated.eq(self._amplifiers[0].saturated | with_output(clipped)),
        ]
        return m

    def _few_are_loud(self, m: Module) -> Value:
        """Of the latest block's symbols; in time for the tracker, and held until the next."""
        value = self.o.payload.value[0]
        loud = register(
            m, Cat(at_least(size_of(rail), LOUD) for rail in (value.re, value.im)).any()
        )
        symbol = delay_flag(m, self.o.valid & self.o.payload.on_time)
        (count,), valid = sum_batches(m, [loud], symbol, BLOCK)
        return hold(m, ~at_least(count, BLOCK // 2), valid)

    def _measure(self, m: Module, block: Any, last: Any) -> None:
        value, turns = self.i.payload.value[0], min(self._fold, 2)
        rails = in_turns(m, (value.re, value.im), self.i.valid, turns)
        if turns == 1:
            rails = [register(m, rail) for rail in rails]  # the multipliers' own
        power = sum_tree(m, [register(m, rail * rail, name="square")[:-1] for rail in rails])

        # Either way the last of a strobe's power is here three clocks after it.
        complete = delay_flag(m, last, 4)
        totals = []
        for wanted in (self.i.payload.on_time, ~self.i.payload.on_time):
            early = delay_flag(m, self.i.valid & wanted, 2)
            adds = delay_flag(m, early) | (early if turns > 1 else 0)
            total = Signal(POWER_BITS, name="block_power")
            with m.If(adds):
                m.d.sync += total.eq(total + power)
            with m.If(complete):  # at a higher fold, the next block cannot have begun
                m.d.sync += total.eq(Mux(adds, power, 0) if self._fold <= 2 else 0)
            totals.append(total)

        symbols, mids = totals
        if turns == 1:  # the clock is too quick to compare and choose in one
            stronger = Mux(register(m, symbols > mids), register(m, symbols), register(m, mids))
            m.d.comb += block.payload.eq(register(m, stronger))
        else:  # the midpoints are complete first, and wait where the comparison needs no inverters
            inverse = Signal(POWER_BITS, reset_less=True)
            m.d.sync += inverse.eq(~Mux(complete & (symbols + inverse)[-1], symbols, mids))
            m.d.comb += block.payload.eq(~inverse)
        m.d.comb += block.valid.eq(delay_flag(m, complete, 3 - turns))
