"""The feed-forward core's front end: a matched filter whose output has four samples per symbol."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fir import Doubler, Fir
from symlock.hw.oerder_meyr.resampler import Resampler
from symlock.hw.oerder_meyr.serial.filters import SerialFilters
from symlock.hw.ports import flow, samples_layout
from symlock.model.design.oerder_meyr.front_end import FrontEndDesign


class FrontEnd(wiring.Component):
    """Matched filter > doubler > resampler, the last two only where the rate calls for them.

    Takes a beat on every clock, and answers `latency` clocks later. Dropping the first
    `design.skip` samples is left to the latch behind it, which does so for nothing.

    Parameters
    ----------
    serial : use `SerialFilters`, and give one sample at a time, which holds for two clocks

    Members
    -------
    i : In(flow of `width` complex samples of `bits` bits), straight from a register
    o : Out(flow of `self.width` complex samples of `design.bits` bits)
    single : Out(1), with `o`; only the first of two samples is there. Never set unless `ragged`
    """

    def __init__(self, design: FrontEndDesign, width: int, bits: int, serial: bool = False) -> None:
        self._stages: dict[str, Any] = {}
        self.width = width
        if serial:
            self._stages["filters"] = SerialFilters(design, bits)
        else:
            self._stages["matched"] = Fir(design.matched, width, bits, direct=True)
        if design.doubler and not serial:
            self._stages["doubler"] = Doubler(design.doubler, width, design.bits, direct=True)
            self.width *= 2
        if design.resampler:
            self._stages["resampler"] = Resampler(design.resampler, self.width)
        self.ragged = bool(design.resampler) and self.width > 1
        self.latency = sum(stage.latency for stage in self._stages.values())
        super().__init__(
            {
                "i": In(flow(samples_layout(width, bits))),
                "o": Out(flow(samples_layout(self.width, design.bits))),
                "single": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, stage in self._stages.items():
            m.submodules[name] = stage
        stages = list(self._stages.values())
        wiring.connect(m, wiring.flipped(self.i), stages[0].i)
        for earlier, later in pairwise(stages):
            wiring.connect(m, earlier.o, later.i)
        wiring.connect(m, stages[-1].o, wiring.flipped(self.o))
        if self.ragged:
            m.d.comb += self.single.eq(stages[-1].single)
        return m
