"""A few products, on as many multipliers as the clocks between operands require."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Shape, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.folding import in_turns
from symlock.hw.blocks.pipeline import register


class Products(wiring.Component):
    """o[k] = a[k] * b[k], exactly, `latency` clocks after `start`.

    Starts may come every `fold` clocks, and the operands must hold for `reading` clocks. Unfolded,
    they should come straight from registers, since no others stand before the multipliers.

    Members
    -------
    start : In(1)
    a, b : In(signed).array(count)
    o : Out(signed).array(count)
    """

    def __init__(self, count: int, a: Shape, b: Shape, fold: int) -> None:
        self.reading = min(count, fold)
        self.latency = 1 if self.reading == 1 else self.reading + 1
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
        a, b = (in_turns(m, operands, self.start, self.reading) for operands in (self.a, self.b))
        # Each turn's product moves along a row of registers, until the last one is made.
        rows = []
        for x, y in zip(a, b, strict=True):
            row = [register(m, x * y, name="product")]
            while len(row) < self.reading:
                row.insert(0, register(m, row[0], name="earlier"))
            rows += row
        m.d.comb += [o.eq(product) for o, product in zip(self.o, rows, strict=False)]
        return m
