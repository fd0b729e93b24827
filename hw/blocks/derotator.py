"""Products of phasors, and the turning back of a phasor by a known phase."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fixed import round_shift
from symlock.hw.blocks.folding import kept
from symlock.hw.blocks.memories import look_up
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.blocks.products import Products
from symlock.hw.ports import RAILS, complex_layout, flow
from symlock.model.design.phasors import TURN_BITS, UNIT, circle


class TimesConjugate(wiring.Component):
    """i conj(by) / 2**shift, rounded. Takes one every `spacing` clocks, sharing multipliers over
    them, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of a complex value of `bits` bits), which must hold for `reading` clocks
    by : In(a complex value of `by_bits` bits), read with `i`
    o : Out(flow of a complex value, wide enough for any product), held
    """

    def __init__(self, bits: int, by_bits: int, shift: int, spacing: int) -> None:
        self._shift, self._spacing = shift, spacing
        self._products = Products(4, signed(bits), signed(by_bits), spacing)
        self.reading = self._products.reading
        self.latency = (self.reading == 1) + self._products.latency + 2
        super().__init__(
            {
                "i": In(flow(complex_layout(bits))),
                "by": In(complex_layout(by_bits)),
                "o": Out(flow(complex_layout(bits + by_bits + 1 - shift))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.products = products = self._products
        a, b = (register(m, each, self.reading == 1) for each in (self.i.payload, self.by))
        m.d.comb += products.start.eq(delay_flag(m, self.i.valid, self.reading == 1))
        for at, (x, y) in enumerate([(a.re, b.re), (a.im, b.im), (a.im, b.re), (a.re, b.im)]):
            m.d.comb += [products.a[at].eq(x), products.b[at].eq(y)]
        p, summed = products.o, delay_flag(m, self.i.valid, self.latency - 1, self._spacing)
        if self.reading == len(p):  # the first two products pass where the last two will end
            re = register(m, p[2] + p[3], when=delay_flag(m, products.start, products.latency - 2))
        else:
            re = register(m, p[0] + p[1], name="exact")
        for rail, exact in (("re", re), ("im", register(m, p[2] - p[3], name="exact"))):
            rounded = round_shift(exact, self._shift)
            m.d.comb += self.o.payload[rail].eq(register(m, rounded, when=summed, name="rounded"))
        m.d.comb += self.o.valid.eq(delay_flag(m, summed))
        return m


class Derotator(wiring.Component):
    """i exp(-2πj phase). Takes one every `spacing` clocks, and answers `latency` clocks later.

    The magnitude of `i` must fit a rail, and then nothing overflows.

    Parameters
    ----------
    turn_bits : of the phase, that address the table
    late : clocks by which `phase` comes after `i`

    Members
    -------
    i : In(flow of a complex value of `bits` bits), which must hold for `spacing` clocks
    phase : In(`phase_bits` bits of a turn), which must too
    o : Out(flow of the same as `i`), held
    """

    def __init__(
        self, spacing: int, bits: int, phase_bits: int, turn_bits: int = TURN_BITS, late: int = 0
    ) -> None:
        self._spacing, self._turn_bits, self._late = spacing, turn_bits, late
        self._product = TimesConjugate(bits, UNIT.bits, UNIT.fraction, spacing)
        self._in_turn = spacing >= 2 * self._product.reading > 2
        self._unit_at = late + 2 + self._in_turn
        self.latency = self._unit_at + self._product.latency
        phasors = flow(complex_layout(bits))
        super().__init__({"i": In(phasors), "phase": In(phase_bits), "o": Out(phasors)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.product = product = self._product
        given, valid = self.i.payload, self.i.valid
        m.d.comb += [
            product.by.eq(self._unit(m, self.phase[-self._turn_bits :])),
            product.i.payload.eq(
                kept(m, given, valid, self._unit_at, self._spacing, product.reading)
            ),
            product.i.valid.eq(delay_flag(m, valid, self._unit_at)),
            *(self.o.payload[rail].eq(product.o.payload[rail]) for rail in RAILS),
            self.o.valid.eq(product.o.valid),
        ]
        return m

    def _unit(self, m: Module, step: Value) -> Value:
        units, layout = circle(self._turn_bits, UNIT.highest), self._product.by.shape()
        if not self._in_turn:
            table = [layout.const({"re": re, "im": im}).as_bits() for re, im in units.tolist()]
            return register(m, look_up(m, table, step), name="unit")
        # Half of the table will do: the sine is the cosine of a quarter turn before.
        first = delay_flag(m, self.i.valid, self._late)
        cosine = look_up(m, units[:, 0], Cat(step[:-2], (step[-2:] - first)[:2]))
        cosine = register(m, cosine, name="cosine")  # a block RAM is too slow to feed two
        return Cat(cosine, register(m, cosine, when=delay_flag(m, first, 2), name="sine"))
