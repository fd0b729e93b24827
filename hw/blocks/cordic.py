"""Angle and magnitude by shifts and adds."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.carry_chains import at_least, minus
from symlock.hw.blocks.fixed import size_of
from symlock.hw.blocks.memories import look_up
from symlock.hw.blocks.pipeline import chosen, delay_flag, register
from symlock.hw.ports import complex_layout, flow
from symlock.model.design.cordic import CordicDesign


class Cordic(wiring.Component):
    """Turns a phasor onto an axis in ever smaller steps, and adds up the steps.

    A phasor that a step takes across the axis is mirrored back, so that all steps are alike. The
    angle is looked up from their directions. Takes a phasor every `spacing` clocks, and answers
    `latency` clocks later. Where that leaves time, one stage does all iterations in turn.

    Members
    -------
    i : In(flow of a complex value of `bits` bits)
    o : Out(flow of `angle`, signed, and `magnitude`, which is `design.gain` times too large)
    """

    def __init__(self, design: CordicDesign, bits: int, spacing: int = 1) -> None:
        self._design, self._bits, self._spacing = design, bits, spacing
        self._serial = spacing > 3 * design.iterations
        self.latency = 3 + (design.iterations - 1) * (3 if self._serial else 1)
        polar = data.StructLayout({"angle": signed(design.angle_bits), "magnitude": bits + 1})
        super().__init__({"i": In(flow(complex_layout(bits))), "o": Out(flow(polar))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        magnitude, directions = (self._in_turn if self._serial else self._side_by_side)(m)
        split = self._design.rotations + 1
        coarse, fine = (
            look_up(m, table, index)
            for table, index in zip(
                self._design.tables, (directions[:split], directions[split:]), strict=True
            )
        )
        m.d.sync += self.o.payload.angle.eq(coarse + fine)
        m.d.comb += [
            self.o.payload.magnitude.eq(magnitude),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.latency, self._spacing)),
        ]
        return m

    def _side_by_side(self, m: Module) -> tuple[Value, Value]:
        re, im = self.i.payload.re, self.i.payload.im
        x, y = (register(m, size_of(rail), name="rail") for rail in (im, re))
        directions = register(m, Cat(~im[-1], ~im[-1] ^ re[-1]), name="directions")
        rotations, holds = self._design.rotations, self._spacing > self.latency
        for i in range(self._design.iterations - 1):
            rest = register(m, (y - x)[: len(x) + 1].as_signed(), name="rest").shift_left(1)
            if i < rotations:  # given time, the last of these holds until the end
                when = delay_flag(m, self.i.valid, i + 1) if holds else None
                x = register(m, (x + y[2 * i :])[: self._bits + 1], when=when, name="x")
            else:
                x = register(m, x, not holds, name="x")
            y = size_of(rest)
            directions = register(m, directions, name="directions")
            directions = Cat(directions, directions[-1] ^ rest[-1])
        return register(m, x, 0 if holds else 2), directions

    def _in_turn(self, m: Module) -> tuple[Value, Value]:
        """Mirrors on one clock, shifts on the next, and adds on the third."""
        design, (re, im) = self._design, (self.i.payload.re, self.i.payload.im)
        x = Signal(self._bits + 1, reset_less=True)
        rest = Signal(signed(self._bits + 3), reset_less=True)
        earlier = Signal(design.iterations, reset_less=True)
        directions = Cat(earlier, earlier[-1] ^ rest[-1])
        i, turning = Signal(range(design.iterations), reset_less=True), Signal(3)

        y = ~register(m, ~size_of(rest), name="y")
        part = chosen([y[2 * each :] for each in range(design.rotations)], i)
        part = register(m, Mux(at_least(i, design.rotations), 0, part), name="part")
        again = turning[-1] & (i != design.iterations - 2)
        m.d.sync += turning.eq(Cat(self.i.valid | again, turning))
        with m.If(self.i.valid):
            m.d.sync += [x.eq(size_of(im)), rest.eq(re), earlier[-1].eq(~im[-1]), i.eq(0)]
        with m.Elif(turning[-1]):
            m.d.sync += [x.eq(x + part), rest.eq(minus(y, x) << 1), i.eq(i + 1)]
            m.d.sync += earlier.eq(directions[1:])
        return x, directions
