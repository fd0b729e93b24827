"""The AFC's detector: how the power at the band's two edges compares."""

from __future__ import annotations

from itertools import product
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fir import recent_samples
from symlock.hw.blocks.pipeline import delay_flag, hold, register
from symlock.hw.blocks.products import Products
from symlock.hw.ports import RAILS, flow, samples_layout, shape_of
from symlock.hw.tuner.pairs import Pairs
from symlock.model.design.fir import signed_digits
from symlock.model.design.tuner.afc import AFC_SQUARES, EMPHASIS, IMBALANCE, AfcDesign
from symlock.model.formats import FILTERED

MEASUREMENT = data.StructLayout({"imbalance": shape_of(IMBALANCE), "signal": 1})
_OPERAND = signed(FILTERED.bits + 2)
_SQUARE_BITS = 2 * _OPERAND.width - 1
_STRESSING, _DIVIDING = 3, IMBALANCE.fraction + 3  # clocks


class EdgeDetector(wiring.Component):
    """For each block: the edges' imbalance, and whether they are as weak as a signal's.

    The edges lie at a quarter of the sample rate, where one resonator serves both. Its even samples
    plus or minus j times its odd ones are then the one edge or the other. Takes a pair of samples
    every `spacing` clocks, and answers `latency` clocks after a block's last.

    Members
    -------
    i : In(flow of `width` complex FILTERED samples, at 2 per symbol)
    o : Out(flow of MEASUREMENT), which holds until the next
    """

    def __init__(self, design: AfcDesign, width: int, spacing: int) -> None:
        self._design, self._width, self._spacing = design, width, spacing
        self._squares = Products(AFC_SQUARES, _OPERAND, _OPERAND, spacing)
        pairing = _STRESSING + Pairs.latency * (width == 1)
        self.latency = pairing + 3 + self._squares.latency + 2 + _DIVIDING
        super().__init__({"i": In(flow(samples_layout(width))), "o": Out(flow(MEASUREMENT))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.squares = squares = self._squares
        late = delay_flag(m, self.i.valid, _STRESSING)
        plain, _ = self._paired(m, register(m, self.i.payload, _STRESSING), late)
        stressed, valid = self._paired(m, self._stressed(m), late)

        even, odd, centre = [], [], []
        for rail in RAILS:
            first, second = (self._resonator(m, sample[rail], valid) for sample in stressed)
            both = hold(m, plain[0][rail] + plain[1][rail], valid)
            even.append(register(m, first, name="even").shift_left(1))
            odd.append(register(m, second - hold(m, second, valid), name="odd"))
            centre.append(register(m, both + hold(m, both, valid), name="centre"))
        edges = even[0] + odd[1], even[1] - odd[0], even[0] - odd[1], even[1] + odd[0]
        for a, b, x in zip(squares.a, squares.b, [*edges, *centre], strict=True):
            operand = register(m, x[: _OPERAND.width], name="operand")
            m.d.comb += [a.eq(operand), b.eq(operand)]
        m.d.comb += squares.start.eq(delay_flag(m, valid, 3))

        p = [square[:_SQUARE_BITS] for square in squares.o]
        powers = [
            register(m, re + im, name="power") for re, im in zip(p[::2], p[1::2], strict=True)
        ]
        done, (upper, lower, middle) = self._summed(
            m, powers, delay_flag(m, squares.start, squares.latency + 1)
        )
        both, middle = hold(m, upper + lower, done), hold(m, middle, done)
        m.d.comb += [
            self.o.payload.imbalance.eq(self._imbalance(m, upper, both, done)),
            self.o.payload.signal.eq(self._is_signal(m, both, middle)),
            self.o.valid.eq(delay_flag(m, done, _DIVIDING)),
        ]
        return m

    def _stressed(self, m: Module) -> Any:
        """The input through `EMPHASIS`. Floored, it needs no saturation."""
        recent = recent_samples(m, self.i.payload, self.i.valid, self._width + 2)
        stressed = Signal(self.i.payload.shape(), reset_less=True)
        for n, rail in product(range(self._width), RAILS):
            before, middle, after = (recent[n + at][rail] for at in range(3))
            curvature = register(m, middle).shift_left(1) - register(m, before + after)
            m.d.sync += stressed[n][rail].eq(curvature.shift_right(EMPHASIS.shift))
        return stressed

    def _paired(self, m: Module, beat: Any, valid: Value) -> tuple[Any, Value]:
        if self._width == 2:
            return beat, valid
        m.submodules += (pairs := Pairs(beat.shape().elem_shape))
        m.d.comb += [pairs.i.payload[0].eq(beat[0]), pairs.i.valid.eq(valid)]
        return pairs.o.payload, pairs.o.valid

    def _resonator(self, m: Module, sample: Value, valid: Value) -> Value:
        """Its gain is 1 at the edges, so its output is FILTERED too."""
        shift = self._design.pole_shift
        state = Signal(signed(FILTERED.bits + shift), name="resonator")
        with m.If(valid):
            m.d.sync += state.eq(sample + state.shift_right(shift) - state if shift else sample)
        return state.shift_right(shift)

    def _summed(self, m: Module, terms: Any, valid: Value) -> tuple[Value, list[Value]]:
        """A flag for the clock on which the sums of a whole block are there, and those sums."""
        count = Signal(range(self._design.block))
        sums = [Signal(len(term) + len(count), name="sum") for term in terms]
        done = delay_flag(m, valid & count.all())
        with m.If(valid):
            m.d.sync += count.eq(count + 1)
        for total, term in zip(sums, terms, strict=True):
            # With a clock to spare, the flip-flops' own reset clears the sum.
            with m.If(done):
                m.d.sync += total.eq(Mux(valid, term, 0) if self._spacing == 1 else 0)
            with m.Elif(valid):
                m.d.sync += total.eq(total + term)
        return done, sums

    def _imbalance(self, m: Module, upper: Value, both: Value, start: Value) -> Value:
        """By non-restoring division, a digit of ±1 on each clock. `both` comes after `start`.

        The first step leaves the upper edge's power less the lower one's, and its digit is dropped.
        """
        rest = Signal(signed(len(both) + 1), reset_less=True)
        digits = Signal(IMBALANCE.fraction + 2, init=2 << IMBALANCE.fraction)  # under a marker
        up = ~rest[-1]
        with m.If(start):
            m.d.sync += [rest.eq(upper), digits.eq(1)]
        with m.Elif(~digits[-1]):
            # The lowest bit carries into the sum, which completes a negation.
            m.d.sync += rest.eq(Cat(1, 0, rest) + Cat(up, both ^ up.as_signed()) >> 1)
            m.d.sync += digits.eq(Cat(up, digits))
        quotient = Cat(1, digits[:-3], ~digits[-3]).as_signed()
        return register(m, Mux(register(m, both.any()), quotient, 0), name="quotient")

    def _is_signal(self, m: Module, edges: Value, centre: Value) -> Value:
        """A clock for each digit of the ratio, of which there are fewer than the quotient's."""
        excess = edges.shift_left(self._design.ratio_fraction)
        for shift, sign in reversed(list(signed_digits(2 * self._design.signal_ratio))):
            term = centre.shift_left(shift)
            excess = register(m, excess - term if sign > 0 else excess + term, name="excess")
        return excess[-1]
