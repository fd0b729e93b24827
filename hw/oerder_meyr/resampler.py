"""Lowers the sample rate by a fixed ratio between 1 and 2."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fir import recent_samples
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.oerder_meyr.interpolator import Interpolator
from symlock.hw.ports import flow, samples_layout
from symlock.model.design.oerder_meyr.front_end import POSITION_FRACTION, ResamplerDesign


class Resampler(wiring.Component):
    """Takes one or two samples per clock, and gives as many or fewer `latency` clocks later.

    Members
    -------
    i : In(flow of `width` complex samples)
    o : Out(flow of the same), held
    single : Out(1), with `o`; only the first of two samples is there
    """

    def __init__(self, design: ResamplerDesign, width: int) -> None:
        self._design = design
        self._interpolators = [Interpolator(design.interpolator) for _ in range(width)]
        self.latency = 3 + self._interpolators[0].latency
        samples = flow(samples_layout(width, design.interpolator.sample_bits))
        super().__init__({"i": In(samples), "o": Out(samples), "single": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, width = self._design, len(self._interpolators)
        beat = width << POSITION_FRACTION
        # Where the next output lies, counted from the first sample of the next beat.
        due = Signal(range(max(design.start, 2 * design.step) + 1), init=design.start)
        after = [due + (outputs * design.step - beat) for outputs in range(width + 1)]
        inside = [each < 0 for each in after[:width]]
        with m.If(self.i.valid):
            m.d.sync += due.eq(after[0])
            for output in range(width):
                with m.If(inside[output]):
                    m.d.sync += due.eq(after[output + 1])

        recent = recent_samples(m, self.i.payload, self.i.valid, width + 3)
        made = delay_flag(m, self.i.valid & inside[0], self.latency - 1)
        late = register(m, due[POSITION_FRACTION])
        for output, interpolator in enumerate(self._interpolators):
            m.submodules += interpolator
            # A step is over one sample, so a second output can only be at the second sample.
            window = Cat(recent[output : output + 4])
            if output + 1 < width:
                window = Mux(late, Cat(recent[1:5]), window)
            mu = after[output][POSITION_FRACTION - design.interpolator.mu_bits : POSITION_FRACTION]
            m.d.comb += [
                interpolator.window.eq(register(m, window, name="window")),
                interpolator.mu.eq(register(m, mu, 2, name="mu")),
                self.o.payload[output].eq(register(m, interpolator.o, when=made)),
            ]
        m.d.comb += [
            self.o.valid.eq(delay_flag(m, made)),
            self.single.eq(register(m, ~inside[-1], self.latency)),
        ]
        return m
