"""The phasor's angle under a long window, without the lag that a clock error would cause."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.carry_chains import at_least
from symlock.hw.blocks.cordic import Cordic
from symlock.hw.blocks.derotator import Derotator
from symlock.hw.blocks.fixed import times_constant
from symlock.hw.blocks.folding import kept
from symlock.hw.blocks.lock_detector import detect_lock
from symlock.hw.blocks.noise_floor import follow_floor
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.blocks.planar_filter import PlanarWindow
from symlock.hw.blocks.ram_delay import RamDelay, ram_delayed
from symlock.hw.blocks.unwrapper import Unwrapper
from symlock.hw.ports import RAILS, complex_layout, flow, shape_of
from symlock.model.design.phasors import (
    HALF_SAMPLES,
    OWN_BITS,
    OWN_CORDIC,
    RATE,
    UNWRAPPED,
    PhaseDesign,
)
from symlock.model.formats import ERROR, Format


def estimate_layout(timing: Format = UNWRAPPED, rate: Format = RATE) -> data.StructLayout:
    line = {"timing": shape_of(timing), "rate": shape_of(rate)}
    return data.StructLayout(line | {"error": signed(ERROR.fraction), "locked": 1})


ESTIMATE_LAYOUT = estimate_layout()


class PhaseEstimator(wiring.Component):
    """Turn back by an NCO's phase > planar window > CORDIC > unwrap > add that phase again.

    The NCO runs at the estimated rate, so the phasor stands still under the window. Takes a
    phasor every `spacing` clocks, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of a complex phasor, in the formats of `design.precision`), held
    rate : In(a rate), held, and read with `i`
    freeze : In(1); hold the angle, and so coast at the rate
    o : Out(flow of `estimate_layout`), held, and `design.lookahead` blocks late
    """

    def __init__(self, design: PhaseDesign, block: int, spacing: int) -> None:
        self._design, self._block, self._spacing = design, block, spacing
        forms = design.precision
        self._rotator = Derotator(spacing, forms.phasor.bits, forms.rate.fraction, late=2)
        self._window = PlanarWindow(design.length, forms.phasor.bits, spacing=spacing)
        self._cordic = Cordic(forms.phase_cordic, forms.mean.bits, spacing)
        self._polar_at = self._rotator.latency + self._window.latency + self._cordic.latency
        self.latency = self._polar_at + 3
        super().__init__(
            {
                "i": In(flow(complex_layout(forms.phasor.bits))),
                "rate": In(shape_of(forms.rate)),
                "freeze": In(1),
                "o": Out(flow(estimate_layout(forms.unwrapped, forms.rate))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, rotator, window, cordic = self._design, self._rotator, self._window, self._cordic
        m.submodules.rotator, m.submodules.window, m.submodules.cordic = rotator, window, cordic
        forms = design.precision
        m.submodules.unwrapper = unwrapper = Unwrapper(forms.unwrapped)

        self._turn_back(m)
        wiring.connect(m, rotator.o, window.i)
        shift = forms.phasor.over(design.length**2).excess(forms.mean)
        m.d.comb += [cordic.i.payload[r].eq(window.o.payload[r].shift_right(shift)) for r in RAILS]
        m.d.comb += cordic.i.valid.eq(window.o.valid)

        polar, valid = cordic.o.payload, cordic.o.valid
        seen = register(m, at_least(polar.magnitude, design.hold))
        m.d.comb += [
            unwrapper.i.payload.eq(register(m, polar.angle)),
            unwrapper.i.valid.eq(delay_flag(m, valid) & seen & ~self.freeze),
        ]

        # The rate waits for the window's look-ahead, and a second NCO runs backwards at it.
        assert RamDelay.latency == 1 + unwrapper.latency
        wait: dict[str, Any] = {
            "delay": design.lookahead,
            "lead": self._polar_at // self._spacing + 1,
        }
        rate = ram_delayed(m, self.rate, self.i.valid, valid, **wait)
        unwrapped, opposite = delay_flag(m, valid, RamDelay.latency), self._nco()
        with m.If(unwrapped):
            m.d.sync += [
                opposite.eq(opposite - rate * self._block),
                self.o.payload.timing.eq(opposite[-forms.unwrapped.bits :] - unwrapper.o),
                self.o.payload.rate.eq(rate),
            ]
        m.d.comb += self.o.valid.eq(delay_flag(m, unwrapped))
        if design.lock is None:
            return m

        m.submodules.own = own = Cordic(OWN_CORDIC, OWN_BITS, self._spacing)
        still = [rotator.o.payload[rail] for rail in RAILS]
        m.d.comb += own.i.payload.eq(Cat(x[-OWN_BITS:] for x in still))
        m.d.comb += own.i.valid.eq(rotator.o.valid)
        own_angle = ram_delayed(m, own.o.payload.angle, own.o.valid, valid, **wait)
        error = unwrapper.o.shift_right(forms.unwrapped.excess(ERROR))
        error -= own_angle.shift_right(OWN_CORDIC.angle.excess(ERROR))
        error, floor = Mux(register(m, seen), error, 0), None
        if design.lock.floor:
            floor = follow_floor(m, design.lock.floor, still, rotator.o.valid)
            clocks = window.latency + cordic.latency - 2
            floor = kept(m, floor, delay_flag(m, rotator.o.valid), clocks, self._spacing)
        locked = detect_lock(m, design.lock, polar.magnitude, valid, floor)
        with m.If(unwrapped):
            m.d.sync += self.o.payload.error.eq(error)
            m.d.sync += self.o.payload.locked.eq(locked)
        return m

    def _nco(self) -> Signal:
        """A phase as fine as the rate, with the whole turns that an unwrapped angle holds."""
        forms = self._design.precision
        return Signal(forms.unwrapped.bits + forms.rate.excess(forms.unwrapped), name="nco")

    def _turn_back(self, m: Module) -> None:
        nco, valid = self._nco(), self.i.valid
        lead, rate = self._design.lead(self._block), self._design.precision.rate
        rough = self._design.lead_rate(self._block)
        to_phasor = times_constant(self.rate.shift_right(rate.excess(rough)), lead)
        to_phasor = register(m, to_phasor, name="to_phasor")
        to_phasor = to_phasor.shift_left(rate.excess(rough.times(HALF_SAMPLES)))
        phase = register(m, nco + to_phasor, when=delay_flag(m, valid), name="phase")
        step = kept(m, self.rate, valid, 1, self._spacing) * self._block
        with m.If(delay_flag(m, valid)):
            m.d.sync += nco.eq(nco + step)
        m.d.comb += self._rotator.phase.eq(phase)
        wiring.connect(m, wiring.flipped(self.i), self._rotator.i)
