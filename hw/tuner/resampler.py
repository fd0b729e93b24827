"""The rate change, and the gain behind it."""

from __future__ import annotations

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fixed import overflows, saturate
from symlock.hw.blocks.memories import look_up, shape_for
from symlock.hw.blocks.pipeline import delay_flag, hold, register
from symlock.hw.blocks.ram_delay import RamDelay, ram_delayed
from symlock.hw.ports import RAILS, flow, samples_layout
from symlock.hw.tuner.mixer import MIXED_LAYOUT
from symlock.hw.tuner.pairs import Pairs
from symlock.hw.tuner.timebase import INSTANT
from symlock.model.design.tuner.core import (
    BOOST_CALM,
    BOOST_HEADROOM,
    BOOST_LOOKAHEAD,
    scaled_format,
)
from symlock.model.design.tuner.mixer import MIXED
from symlock.model.design.tuner.resampler import ResamplerDesign
from symlock.model.formats import FILTERED, SYMBOL_RATE

BLOCK_RAM_WORDS = 128  # a memory this deep is put in block RAM, and costs no LUTs


class Resampler(wiring.Component):
    """A transposed polyphase filter: each input sample adds to the sums of the next few outputs.

    Its weights come from a table, by the sample's time between two output instants. As an instant
    passes, the oldest sum leaves and the others move up. So the cost is the same at any ratio. The
    sums hold any input, and a shift takes out the whole octaves of their gain. Takes a
    sample on every clock, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of complex MIXED)
    instant : In(INSTANT), read with `i`
    o : Out(flow of `width` complex samples of `scaled_format(boost)`), floored and saturated
    """

    def __init__(
        self, design: ResamplerDesign, rate_limits: tuple[int, int], boost: int, width: int
    ) -> None:
        self._design, self._limits, self._width = design, rate_limits, width
        self._scaled = scaled_format(boost)
        self.latency = 8 + Pairs.latency * (width == 2)
        beat = flow(samples_layout(width, self._scaled.bits))
        super().__init__({"i": In(flow(MIXED_LAYOUT)), "instant": In(INSTANT), "o": Out(beat)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, width = self._design, self._width
        row = data.StructLayout(
            {str(tap): shape_for(each) for tap, each in enumerate(design.table.T)}
        )
        table = [
            row.const(dict(zip(row.members, each, strict=True))) for each in design.table.tolist()
        ]
        phase = self.instant.part[-1 - design.phase_bits : -1]
        # One register stands by the RAM, and one by the multipliers.
        weights = row(Signal(row.size, reset_less=True))
        m.d.sync += weights.eq(register(m, look_up(m, (each.as_bits() for each in table), phase)))
        sample, valid = register(m, self.i.payload, 3), delay_flag(m, self.i.valid, 4)

        # The sums that the latest sample has completed.
        advance = hold(m, register(m, self.instant.advance[:width], 4), valid, name="advance")
        octaves = register(m, self.instant.octaves, 5)
        scaled = Signal(self.o.payload.shape())
        sizes = [design.sum_bits(self._limits[0], tap) for tap in range(design.taps)]
        for rail in RAILS:
            sums = [Signal(signed(size), name="sum") for size in sizes]
            for tap, total in enumerate(sums):
                product = register(m, sample[rail] * weights[str(tap)], name="product")
                with m.If(valid):
                    moved = Array([*sums, 0, 0][tap : tap + width + 1])[advance]
                    # The product's half is the adder's carry input.
                    halves = Cat(1, moved).as_signed() + product.shift_right(design.dropped - 1)
                    m.d.sync += total.eq(halves.shift_right(1))
            m.d.comb += [scaled[n][rail].eq(self._scale(m, sums[n], octaves)) for n in range(width)]

        done = delay_flag(m, delay_flag(m, valid) & advance.any(), 3)
        if width == 1:
            m.d.comb += [self.o.payload.eq(scaled), self.o.valid.eq(done)]
            return m
        m.submodules.pairs = pairs = Pairs(scaled.shape().elem_shape)
        m.d.comb += [
            pairs.i.payload.eq(scaled),
            pairs.i.valid.eq(done),
            pairs.double.eq(register(m, advance[1], 3)),
        ]
        wiring.connect(m, pairs.o, wiring.flipped(self.o))
        return m

    def _scale(self, m: Module, total: Value, octaves: Value) -> Value:
        """Three clocks later."""
        lowest, highest = (rate.bit_length() for rate in self._limits)
        fraction = MIXED.fraction + self._design.fraction - self._design.dropped
        fixed = fraction + SYMBOL_RATE.bits - highest
        octaves = octaves[: (highest - lowest).bit_length()]
        total = total.shift_right(fixed - self._scaled.fraction)
        total = register(m, total >> Cat(0, 0, octaves[2:]), name="coarse")
        total = register(m, total >> register(m, octaves[:2]), name="fine")
        return register(m, saturate(total, self._scaled.bits), name="scaled")


class Narrower(wiring.Component):
    """Rounds to FILTERED, `boost` octaves up while the signal is weak.

    The samples then wait, so that the gain can fall before a loud one comes out. Takes a beat on
    every clock, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of `width` complex samples of `scaled_format(boost)`)
    o : Out(flow of `width` complex FILTERED samples)
    """

    def __init__(self, boost: int, width: int) -> None:
        self._boost, self._width = boost, width
        self.latency = 1 + (RamDelay.latency + 1) * bool(boost)
        given = samples_layout(width, scaled_format(boost).bits)
        super().__init__({"i": In(flow(given)), "o": Out(flow(samples_layout(width)))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rails, bits = _rails_of(self.i.payload), scaled_format(0).bits
        if self._boost:
            valid, delay = self.i.valid, BOOST_LOOKAHEAD // self._width
            boosted = self._boosted(m, rails)
            late = ram_delayed(m, self.i.payload, valid, valid, delay=delay, lead=BLOCK_RAM_WORDS)
            rails = [
                register(m, Mux(boosted, x[:bits], x[-bits:]).as_signed()) for x in _rails_of(late)
            ]
        for rail, x in zip(_rails_of(self.o.payload), rails, strict=True):
            highest = ~x[-1] & x[:-1].all()
            m.d.comb += rail.eq(register(m, x.shift_right(1) + (x[0] & ~highest), name="rounded"))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m

    def _boosted(self, m: Module, rails: list[Value]) -> Value:
        """With the beat of two clocks ago taken into account."""
        clips, loud = (
            register(m, Cat(overflows(x, FILTERED.bits + 1 - spare) for x in rails).any())
            for spare in (0, BOOST_HEADROOM)
        )
        quiet = Signal(range(BOOST_CALM + 1), init=BOOST_CALM - BOOST_LOOKAHEAD)
        boosted, calm = Signal(init=1), quiet[-1]
        with m.If(delay_flag(m, self.i.valid)):
            with m.If(Mux(calm, clips, loud)):
                m.d.sync += [boosted.eq(0), quiet.eq(0)]
            with m.Elif(calm):
                m.d.sync += boosted.eq(1)
            with m.Else():
                m.d.sync += quiet.eq(quiet + self._width)
        return boosted


def _rails_of(beat: Any) -> list[Value]:
    return [sample[rail] for sample in beat for rail in RAILS]
