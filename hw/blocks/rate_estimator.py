"""How fast the phasor turns, which is the error of the symbol rate."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.carry_chains import at_least, outside
from symlock.hw.blocks.cordic import Cordic
from symlock.hw.blocks.derotator import Derotator, TimesConjugate
from symlock.hw.blocks.fixed import saturate, times_constant, to_odd
from symlock.hw.blocks.folding import kept, previous
from symlock.hw.blocks.integrate_dump import batch_ends, sum_batches
from symlock.hw.blocks.pipeline import delay_flag, hold, register
from symlock.hw.blocks.planar_filter import PlanarFilter
from symlock.hw.ports import RAILS, complex_layout, flow, shape_of
from symlock.model.design.phasors import RateStage
from symlock.model.formats import Format


def rate_layout(rate: Format) -> data.StructLayout:
    """`fresh` says that the rate rests on a line that is there now."""
    return data.StructLayout({"rate": shape_of(rate), "fresh": 1})


def limited(rate: Value, limit: int) -> Value:
    """`rate` within ±`limit`."""
    return Mux(outside(rate, -limit, limit), Mux(rate[-1], -limit, limit), rate)


class RateEstimator(wiring.Component):
    """Refines a coarser rate, from the angle between phasors that lie `stage.lag` symbols apart.

    Turn by the coarser rate > sum over a lag > times the last sum's conjugate > planar filter >
    CORDIC. The coarser rate then says how many whole turns the angle hides. Takes a phasor every
    `spacing` clocks, and gives a rate for each, `latency` clocks later.

    Parameters
    ----------
    steady : the coarser rate is a setting, so it need not wait for the result

    Members
    -------
    i : In(flow of a complex phasor, in the formats of `stage.precision`), held
    coarse : In(`rate_layout`), held; read with `i` if `stage.steered`
    freeze : In(1); ignore the line
    o : Out(flow of `rate_layout`), held, and within ±`limit` if there is one
    soon : Out(1), two clocks before `o`
    """

    def __init__(
        self,
        stage: RateStage,
        block: int,
        limit: int | None,
        spacing: int,
        *,
        steady: bool = False,
    ) -> None:
        self._stage, self._block, self._limit, self._spacing = stage, block, limit, spacing
        self._blocks, self._steady = stage.lag // block, steady
        self._forms = forms = stage.precision
        slow, shift = spacing * self._blocks, forms.mean.times(forms.mean).excess(forms.lag_product)
        self._rotator = None
        if stage.rotates(block):
            phase_bits = stage.steering.fraction, forms.steering_bits
            self._rotator = Derotator(spacing, forms.phasor.bits, *phase_bits, late=2)
        bits = forms.mean.bits
        self._product = TimesConjugate(bits, bits, shift, slow)
        self._filter = PlanarFilter(complex_layout(forms.lag_product.bits), stage.memory, slow)
        self._cordic = Cordic(forms.rate_cordic, forms.lag_product.bits, slow * stage.every)
        parts = (self._rotator, self._product, self._filter, self._cordic)
        self._measured_at = sum(part.latency for part in parts if part) + 4
        self.latency = self._measured_at + 3
        super().__init__(
            {
                "i": In(flow(complex_layout(forms.phasor.bits))),
                "coarse": In(rate_layout(forms.rate)),
                "freeze": In(1),
                "o": Out(flow(rate_layout(forms.rate))),
                "soon": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.product = self._product
        m.submodules.filter, m.submodules.cordic = self._filter, self._cordic
        self._compare(m, self._keep_still(m, self._rotator) if self._rotator else self.i)
        average = self._filter.o
        _, last = batch_ends(m, average.valid, self._stage.every)
        m.d.comb += [
            self._cordic.i.payload.eq(average.payload),
            self._cordic.i.valid.eq(average.valid & last),
        ]
        polar = self._cordic.o
        angle = register(m, polar.payload.angle, when=polar.valid, name="angle")
        strong = hold(m, at_least(polar.payload.magnitude, self._stage.threshold), polar.valid)
        self._resolve(m, angle, strong & ~self.freeze)
        return m

    def _keep_still(self, m: Module, rotator: Derotator) -> Any:
        """Turning about the middle leaves the sum with the phase that the phasor has there."""
        m.submodules.rotator = rotator
        rate = self.coarse.rate.shift_right(self._forms.rate.excess(self._stage.steering))
        first, _ = batch_ends(m, self.i.valid, self._blocks)
        begins = self.i.valid & first
        step = register(m, rate.shift_left(self._block.bit_length() - 1), when=begins)
        start = register(m, times_constant(rate, (self._block - self._stage.lag) // 2))
        phase, begun = Signal(len(rotator.phase), reset_less=True), register(m, begins)
        with m.If(delay_flag(m, self.i.valid)):
            m.d.sync += phase.eq(Mux(begun, start, phase + step))
        m.d.comb += rotator.phase.eq(phase)
        wiring.connect(m, wiring.flipped(self.i), rotator.i)
        return rotator.o

    def _compare(self, m: Module, still: Any) -> None:
        forms, product = self._forms, self._product
        rails = [still.payload[rail] for rail in RAILS]
        sums, valid = sum_batches(m, rails, still.valid, self._blocks, self._spacing)
        shift = forms.phasor.over(self._blocks).excess(forms.mean)
        for rail, total in zip(RAILS, sums, strict=True):
            mean = register(m, to_odd(total, shift), when=valid, name="mean")
            clipped = saturate(product.o.payload[rail], forms.lag_product.bits)
            m.d.comb += product.i.payload[rail].eq(mean)
            m.d.comb += self._filter.i.payload[rail].eq(register(m, clipped))
        m.d.comb += [
            product.i.valid.eq(delay_flag(m, valid)),
            product.by.eq(previous(m, product.i.payload, product.i.valid, product.reading)),
            self._filter.i.valid.eq(delay_flag(m, product.o.valid)),
        ]

    def _resolve(self, m: Module, angle: Value, strong: Value) -> None:
        lag_bits, forms, spacing = self._stage.lag.bit_length() - 1, self._forms, self._spacing
        valid = delay_flag(m, self.i.valid, self._measured_at, spacing)
        coarse = later = self.coarse if self._stage.steered else Signal.like(self.coarse)
        if self._stage.steered and not self._steady:
            coarse = kept(m, coarse, self.i.valid, self._measured_at, spacing, min(spacing, 2))
            later = kept(m, coarse, valid, 1, min(spacing, 2))

        turns = angle.shift_left(forms.rate.fraction - forms.rate_cordic.angle_bits - lag_bits)
        beyond = Signal(signed(forms.rate.fraction - lag_bits), reset_less=True)
        m.d.sync += beyond.eq(Mux(strong, turns - coarse.rate, 0))
        fine = register(m, later.rate + beyond, name="fine")
        fresh = register(m, strong | coarse.fresh, 2)

        # With no line the last rate stands. Until there has been one, the coarser rate does.
        m.d.comb += self.soon.eq(delay_flag(m, valid))
        valid, known = delay_flag(m, self.soon), Signal()
        with m.If(valid):
            m.d.sync += [known.eq(known | fresh), self.o.payload.fresh.eq(fresh)]
            with m.If(fresh | ~known):
                rate = fine if self._limit is None else limited(fine, self._limit)
                m.d.sync += self.o.payload.rate.eq(rate)
        m.d.comb += self.o.valid.eq(delay_flag(m, valid))
