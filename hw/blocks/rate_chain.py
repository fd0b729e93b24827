"""Rate estimators in a row, each with a longer lag than the one before."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.folding import kept
from symlock.hw.blocks.ram_delay import ram_delayed
from symlock.hw.blocks.rate_estimator import RateEstimator
from symlock.hw.ports import complex_layout, flow, shape_of
from symlock.model.design.phasors import RateStage


class RateChain(wiring.Component):
    """Each stage refines the rate of the one before, and then the phasors wait its `waits` blocks.

    Takes a phasor every `spacing` clocks, and gives one with its rate `latency` clocks later.
    `steady` is as in `RateEstimator`.

    Members
    -------
    i : In(flow of a complex phasor), held
    coarse : In(a rate), held; the first stage's
    freeze : In(1); ignore the line
    o : Out(flow of a complex phasor), held
    rate : Out(a rate), held, with `o`; within ±`limit` if there is one
    """

    def __init__(
        self,
        stages: Sequence[RateStage],
        waits: Sequence[int],
        block: int,
        limit: int | None,
        spacing: int,
        *,
        steady: bool = True,
    ) -> None:
        self._waits, self._spacing = waits or [0] * len(stages), spacing
        self._stages = [
            RateEstimator(stage, block, limit, spacing, steady=steady and at == 0)
            for at, stage in enumerate(stages)
        ]
        self.latency = sum(stage.latency for stage in self._stages)
        forms = stages[0].precision
        phasors, rate = flow(complex_layout(forms.phasor.bits)), shape_of(forms.rate)
        members = {"i": In(phasors), "coarse": In(rate), "freeze": In(1)}
        super().__init__(members | {"o": Out(phasors), "rate": Out(rate)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rate, spacing = Signal(self._stages[0].coarse.shape()), self._spacing
        m.d.comb += rate.rate.eq(self.coarse)
        phasor, valid = self.i.payload, self.i.valid
        for at, (stage, wait) in enumerate(zip(self._stages, self._waits, strict=True)):
            m.submodules[f"stage{at}"] = stage
            m.d.comb += [
                stage.i.payload.eq(phasor),
                stage.i.valid.eq(valid),
                stage.coarse.eq(rate),
                stage.freeze.eq(self.freeze),
            ]
            if wait:
                lead = stage.latency // spacing + 1
                phasor = ram_delayed(m, phasor, valid, stage.soon, delay=wait, lead=lead)
            else:
                phasor = kept(m, phasor, valid, stage.latency, spacing, spacing)
            rate, valid = stage.o.payload, stage.o.valid
        m.d.comb += [self.o.payload.eq(phasor), self.o.valid.eq(valid), self.rate.eq(rate.rate)]
        return m
