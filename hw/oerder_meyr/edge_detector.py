"""The two spectral lines of a staggered signal's square, each from its own band edge."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data

from symlock.hw.blocks.fir import Fir, recent_samples
from symlock.hw.blocks.folding import carried
from symlock.hw.blocks.integrate_dump import running_sums
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.blocks.products import Products
from symlock.hw.oerder_meyr.quadruple_latch import QuadrupleLatch
from symlock.hw.ports import RAILS
from symlock.model.design.agc import BLOCK
from symlock.model.design.fir import FirDesign
from symlock.model.design.oerder_meyr.staggered import STAGGERED_BLOCK, StaggeredDesign
from symlock.model.formats import FILTERED

LINE_RAILS = ("upper_re", "upper_im", "lower_re", "lower_im")
_EDGE = signed(FILTERED.bits + 2)  # an edge is the sum of two filters, and its rails are added too
_SQUARE_BITS, _POWER_BITS = 2 * FILTERED.bits + 3, 2 * FILTERED.bits
_GROWTH = (BLOCK - 1).bit_length()
LINE_SUMS_LAYOUT = data.StructLayout(
    {**dict.fromkeys(LINE_RAILS, signed(_SQUARE_BITS + _GROWTH)), "power": _POWER_BITS + _GROWTH}
)


class EdgeDetector(QuadrupleLatch):
    """Two band-edge filters > the complex square of each, once a symbol > sums over a block.

    The filters take every other sample. The sums are exact, and come
    `latency` clocks after their last sample.

    Parameters
    ----------
    blocks : over which the sums run on, up to a measurement of power
    spacing : the fewest clocks between two quadruples, over which the squares share multipliers

    Members
    -------
    o : Out(flow of LINE_SUMS_LAYOUT), where `power` is Σ |x0|² of the quadruples x0..x3
    """

    def __init__(
        self,
        design: StaggeredDesign,
        *,
        blocks: int = 1,
        width: int = 1,
        skip: int = 0,
        spacing: int = 2,
        ragged: bool = False,
    ) -> None:
        super().__init__(LINE_SUMS_LAYOUT, width, skip, ragged)
        self._design, self._spacing = design, spacing
        self._runs = STAGGERED_BLOCK, blocks, spacing
        self._filters = [_EdgeFilter(half) for half in design.edges]
        self._filter_clocks = max(fir.latency for fir in self._filters)
        self._squares = Products(len(LINE_RAILS), _EDGE, _EDGE, spacing)
        self._powers = Products(len(RAILS), signed(FILTERED.bits), signed(FILTERED.bits), spacing)
        self._sum_clocks = self._filter_clocks + 2 + self._squares.latency + 2
        self.latency = self.latch_clocks + self._sum_clocks

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._latch(m)
        m.submodules.squares = squares = self._squares
        for at, (re, im) in enumerate(self._edges(m)):
            m.d.comb += [
                squares.a[2 * at].eq(register(m, re + im)),
                squares.b[2 * at].eq(register(m, re - im)),
                squares.a[2 * at + 1].eq(register(m, re)),
                squares.b[2 * at + 1].eq(register(m, im).shift_left(1)),
            ]
        m.d.comb += squares.start.eq(delay_flag(m, self.samples.valid, self._filter_clocks + 2))

        valid = delay_flag(m, squares.start, squares.latency)
        first, second = self._design.signs
        negate = Signal(init=first < 0)
        with m.If(valid):
            m.d.sync += negate.eq(negate ^ (first != second))
        rails = [square[:_SQUARE_BITS].as_signed() for square in squares.o]
        if first != second:
            rails = [Mux(negate, -rail, rail)[:_SQUARE_BITS].as_signed() for rail in rails]
        totals, valid = running_sums(
            m, [register(m, rail) for rail in rails], delay_flag(m, valid), *self._runs
        )
        m.d.comb += [self.o.valid.eq(valid), self.o.payload.power.eq(self._power(m))]
        for name, total in zip(LINE_RAILS, totals, strict=True):
            m.d.comb += self.o.payload[name].eq(total)
        return m

    def _edges(self, m: Module) -> list[tuple[Value, Value]]:
        """even + j odd and even - j odd, which hold until the next quadruple's come."""
        for fir in self._filters:
            m.submodules += fir
            m.d.comb += [fir.i.payload[at].eq(self.samples.payload[2 * at]) for at in range(2)]
            m.d.comb += fir.i.valid.eq(self.samples.valid)
        even, odd = (
            register(m, fir.o.payload[1], self._filter_clocks - fir.latency)
            for fir in self._filters
        )
        return [
            (register(m, even.re - odd.im), register(m, even.im + odd.re)),
            (register(m, even.re + odd.im), register(m, even.im - odd.re)),
        ]

    def _power(self, m: Module) -> Value:
        m.submodules.powers = powers = self._powers
        m.d.comb += powers.start.eq(self.samples.valid)
        for a, b, rail in zip(powers.a, powers.b, RAILS, strict=True):
            m.d.comb += [each.eq(self.samples.payload[0][rail]) for each in (a, b)]
        power = register(m, (powers.o[0] + powers.o[1])[:_POWER_BITS])
        valid = delay_flag(m, powers.start, powers.latency + 1)
        (total,), valid = running_sums(m, [power], valid, *self._runs)
        early = self._sum_clocks - (powers.latency + 2)
        return carried(m, total, valid, early, STAGGERED_BLOCK * self._spacing)


class _EdgeFilter(Fir):
    """Takes two samples, and gives only the second one's output.

    An odd filter's taps are subtracted in pairs, which leaves its first half to be summed.
    """

    def __init__(self, design: FirDesign) -> None:
        self._taps, self._odd = len(design.coefficients), not design.symmetric
        half = design._replace(coefficients=design.coefficients[: self._taps // 2])
        super().__init__(half if self._odd else design, 2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        recent = recent_samples(m, self.i.payload, self.i.valid, self._taps)
        for rail in RAILS:
            x = [sample[rail] for sample in recent]
            if self._odd:
                x = [x[tap] - x[~tap] for tap in range(self._taps // 2)]
            m.d.comb += self.o.payload[1][rail].eq(self._sum(m, x))
        return m
