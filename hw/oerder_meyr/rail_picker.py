"""Takes a staggered signal's rails along the carrier."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.derotator import Derotator
from symlock.hw.blocks.fixed import saturate
from symlock.hw.blocks.pipeline import hold, register
from symlock.hw.oerder_meyr.line_pair import CARRIER_LAYOUT
from symlock.hw.ports import RAILS, complex_layout, samples_layout
from symlock.model.design.oerder_meyr.staggered import FREQUENCY, PHASE
from symlock.model.formats import FILTERED

_QUARTER_TURN = PHASE.one // 4


class RailPicker(wiring.Component):
    """The part of each sample that lies in its rail's direction, `latency` clocks later.

    OQPSK's Q comes half a symbol after its I, and a quarter turn further on. MSK has one rail,
    which moves on by a quarter turn with every bit. A block's symbols come on successive clocks.

    Members
    -------
    start : In(1), `LEAD` clocks before a block's first symbol
    carrier : In(CARRIER_LAYOUT), read with `start`
    i : In(a complex FILTERED sample for each rail)
    o : Out(complex FILTERED); with one rail, `im` is 0
    """

    LEAD = 2

    def __init__(self, rails: int) -> None:
        self._rotators = [Derotator(1, FILTERED.bits + 1, PHASE.bits) for _ in range(rails)]
        self.latency = self._rotators[0].latency + 1
        super().__init__(
            {
                "start": In(1),
                "carrier": In(CARRIER_LAYOUT),
                "i": In(samples_layout(rails)),
                "o": Out(complex_layout(FILTERED.bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        half_step = self.carrier.frequency.shift_right(FREQUENCY.excess(PHASE) + 1)
        half_step = hold(m, half_step, self.start)
        step = half_step.shift_left(1) + (_QUARTER_TURN if len(self.i) == 1 else 0)
        phase = Signal(PHASE.bits, reset_less=True)
        m.d.sync += phase.eq(Mux(self.start, self.carrier.phase, phase + step))
        phases = phase, (phase + (half_step + _QUARTER_TURN))[: PHASE.bits]
        for at, rotator in enumerate(self._rotators):
            m.submodules[RAILS[at]] = rotator
            m.d.comb += [rotator.i.payload[rail].eq(self.i[at][rail]) for rail in RAILS]
            m.d.comb += [rotator.phase.eq(register(m, phases[at])), rotator.i.valid.eq(1)]
            # Half of the rotator's product goes unused, and synthesis drops it.
            along = saturate(rotator.o.payload.re, FILTERED.bits)
            m.d.comb += self.o[RAILS[at]].eq(register(m, along))
        return m
