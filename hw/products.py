"""A few products, on as many multipliers as the clocks between operands require."""

from __future__ import annotations

from typing import Any

from amaranth import Array, Module, Shape, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.fixed import delay_flag, register


class Products(wiring.Component):
    """o[k] = a[k] * b[k], exactly, `latency` clocks after `start`.

    Starts may come every `fold` clocks, and the operands must hold for that long. Unfolded, they
    should come straight from registers, since no others stand before the multipliers.

    Members
    -------
    start : In(1)
    a, b : In(signed).array(count)
    o : Out(signed).array(count)
    """

    def __init__(self, count: int, a: Shape, b: Shape, fold: int) -> None:
        self._turns = min(count, fold)
        self.latency = 1 if self._turns == 1 else self._turns + 2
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
        turns = self._turns
        if turns == 1:
            m.d.comb += [
                o.eq(register(m, a * b, name="product"))
                for a, b, o in zip(self.a, self.b, self.o, strict=True)
            ]
            return m

        turn = Signal(range(turns))
        with m.If(self.start | turn.any()):
            m.d.sync += turn.eq(turn + 1)
            with m.If(turn == turns - 1):
                m.d.sync += turn.eq(0)
        ready = [delay_flag(m, self.start, 2)]
        while len(ready) < turns:
            ready.append(delay_flag(m, ready[-1]))

        for first in range(0, len(self.o), turns):
            group = slice(first, first + turns)
            a, b = (register(m, Array(operands[group])[turn]) for operands in (self.a, self.b))
            product = register(m, a * b, name="product")
            for o, now in zip(self.o[group], ready, strict=False):
                held = Signal.like(o, reset_less=True)
                with m.If(now):
                    m.d.sync += held.eq(product)
                m.d.comb += o.eq(held)
        return m
