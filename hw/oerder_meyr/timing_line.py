"""Timing from the one line of the squared magnitude."""

from __future__ import annotations

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.phase_estimator import ESTIMATE_LAYOUT, PhaseEstimator
from symlock.hw.blocks.rate_chain import RateChain
from symlock.hw.oerder_meyr.scheduler import trimmed_rate
from symlock.hw.ports import flow, shape_of
from symlock.model.design.oerder_meyr.core import OerderMeyrDesign
from symlock.model.formats import CLOCK


class TimingLine(wiring.Component):
    """The line's rate, and then its angle, for which the phasors wait.

    Takes a phasor every `spacing` clocks, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of a complex phasor), held
    trim : In(CLOCK), a known clock error
    freeze : In(1); ignore the line
    o : Out(flow of ESTIMATE_LAYOUT), held, and late by both look-aheads
    """

    def __init__(self, design: OerderMeyrDesign, spacing: int) -> None:
        self._limit = design.rate_limit
        self._rate = RateChain(
            design.rate_stages, design.rate_waits, design.block, self._limit, spacing
        )
        self._phase = PhaseEstimator(design.phase, design.block, spacing)
        self.latency = self._rate.latency + self._phase.latency
        super().__init__(
            {
                "i": In(flow(self._rate.i.payload.shape())),
                "trim": In(shape_of(CLOCK)),
                "freeze": In(1),
                "o": Out(flow(ESTIMATE_LAYOUT)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.rate, m.submodules.phase = chain, phase = self._rate, self._phase
        wiring.connect(m, wiring.flipped(self.i), chain.i)
        wiring.connect(m, chain.o, phase.i)
        wiring.connect(m, phase.o, wiring.flipped(self.o))
        m.d.comb += [
            chain.coarse.eq(trimmed_rate(m, self.trim, self._limit)),
            chain.freeze.eq(self.freeze),
            phase.rate.eq(chain.rate),
            phase.freeze.eq(self.freeze),
        ]
        return m
