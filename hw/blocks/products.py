"""A few products, on as many multipliers as the clocks between operands require."""

from __future__ import annotations

from typing import Any

from amaranth import Array, Cat, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.folding import in_turns
from symlock.hw.blocks.pipeline import delay_flag, register


class Products(wiring.Component):
    """o[k] = a[k] * b[k], exactly, `latency` clocks after `start`.

    Starts may come every `fold` clocks, and the operands must hold for `reading` clocks. Unfolded,
    they should come straight from registers, since no others stand before the multipliers.

    Parameters
    ----------
    bitwise : use one adder and no multiplier, and a clock for each bit of each `b`

    Members
    -------
    start : In(1)
    a, b : In(signed).array(count)
    o : Out(signed).array(count)
    """

    def __init__(self, count: int, a: Shape, b: Shape, fold: int, *, bitwise: bool = False) -> None:
        self._bitwise = bitwise
        self.reading = count * (b.width + 1) + 1 if bitwise else min(count, fold)
        self.latency = self.reading + (self.reading > 1 and not bitwise)
        assert self.reading <= fold
        super().__init__(
            {
                "start": In(1),
                "a": In(a).array(count),
                "b": In(b).array(count),
                "o": Out(signed(a.width + b.width)).array(count),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        products = self._bit_by_bit(m) if self._bitwise else self._on_multipliers(m)
        m.d.comb += [o.eq(product) for o, product in zip(self.o, products, strict=False)]
        return m

    def _on_multipliers(self, m: Module) -> list[Value]:
        """Each turn's product moves along a row of registers, until the last one is made."""
        a, b = (in_turns(m, operands, self.start, self.reading) for operands in (self.a, self.b))
        rows = []
        for x, y in zip(a, b, strict=True):
            row = [register(m, x * y, name="product")]
            while len(row) < self.reading:
                row.insert(0, register(m, row[0], name="earlier"))
            rows += row
        return rows

    def _bit_by_bit(self, m: Module) -> list[Value]:
        """The product moves into `low` as `b` moves out of it. The sign bit of `b` subtracts."""
        count, bits = len(self.a), len(self.b[0])
        high, low = Signal.like(self.a[0], reset_less=True), Signal(bits, reset_less=True)
        turn, left = Signal(range(count)), Signal(range(bits + 1))
        last = delay_flag(m, left == 2)
        done = delay_flag(m, last)
        loading = delay_flag(m, self.start | last & (turn != count - 1))

        term = Mux(low[0], Array(self.a)[turn] ^ last.as_signed(), 0)
        total = (Cat(1, high).as_signed() + Cat(low[0] & last, term).as_signed()) >> 1
        with m.If(left.any()):
            m.d.sync += [Cat(low, high).eq(Cat(low[1:], total)), left.eq(left - 1)]
        with m.If(last):
            m.d.sync += turn.eq(Mux(turn == count - 1, 0, turn + 1))
        with m.If(loading):
            m.d.sync += [high.eq(0), low.eq(Array(self.b)[turn]), left.eq(bits)]
        product = Cat(low, high).as_signed()
        return [register(m, product, when=done & (turn == k)) for k in range(1, count)] + [product]
