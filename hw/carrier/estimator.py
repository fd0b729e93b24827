"""The rate and the phase of the carrier's line, by the blocks that follow the timing's line."""

from __future__ import annotations

from typing import Any

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.phase_estimator import PhaseEstimator
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.blocks.ram_delay import RamDelay, ram_delayed
from symlock.hw.blocks.rate_chain import RateChain
from symlock.hw.carrier.line_detector import block_layout
from symlock.hw.ports import flow, shape_of
from symlock.model.design.carrier.core import CarrierDesign


def line_layout(design: CarrierDesign) -> data.StructLayout:
    """The line's angle in the symbols as they came, and its rate with the mixer's included."""
    angle, rate = design.forms.phase_cordic.angle, design.forms.rate
    return data.StructLayout({"angle": shape_of(angle), "rate": shape_of(rate)})


class LineEstimator(wiring.Component):
    """Rate stages > phase. The phasors wait behind each stage, so that the next knows their rate.

    Takes a block every `design.block_clocks`, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of `block_layout`)
    freeze : In(1); coast at the rate reached
    o : Out(flow of `line_layout`), `design.wait` blocks late
    """

    def __init__(self, design: CarrierDesign) -> None:
        self._design, block, spacing = design, design.block, design.block_clocks
        self._rate = RateChain(
            design.rate_stages, design.rate_lookaheads, block, None, spacing, steady=False
        )
        self._phase = PhaseEstimator(design.phase, block, spacing)
        self.latency = 1 + self._rate.latency + self._phase.latency + 1
        super().__init__(
            {
                "i": In(flow(block_layout(design))),
                "freeze": In(1),
                "o": Out(flow(line_layout(design))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.rate, m.submodules.phase = chain, phase = self._rate, self._phase
        design, given = self._design, register(m, self.i.payload, when=self.i.valid)
        wiring.connect(m, chain.o, phase.i)
        m.d.comb += [
            chain.i.payload.eq(given.phasor),
            chain.i.valid.eq(delay_flag(m, self.i.valid)),
            chain.coarse.eq(given.mixer.rate),
            chain.freeze.eq(self.freeze),
            phase.rate.eq(chain.rate),
            phase.freeze.eq(self.freeze),
        ]

        opposite = phase.o.payload.timing
        if design.follows_afc:
            mixed = self.i.payload.mixer.phase[-len(self.o.payload.angle) :]
            take = delay_flag(m, chain.o.valid, phase.latency - RamDelay.latency)
            lead = self.latency // design.block_clocks + 1
            opposite += ram_delayed(m, mixed, self.i.valid, take, delay=design.wait, lead=lead)
        m.d.sync += [
            self.o.payload.angle.eq(-opposite),
            self.o.payload.rate.eq(phase.o.payload.rate),
        ]
        m.d.comb += self.o.valid.eq(delay_flag(m, phase.o.valid))
        return m
