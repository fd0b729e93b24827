"""Turns an angle that wraps into one that counts its turns."""

from __future__ import annotations

from typing import Any

from amaranth import Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.ports import flow, shape_of
from symlock.model.estimator_formats import UNWRAPPED

_OCTANT = UNWRAPPED.fraction - 3


class Unwrapper(wiring.Component):
    """Follows an angle the short way round, by at most two octants at a time, or holds it.

    Only the top bits take part in the loop, so it takes an angle on every clock.

    Members
    -------
    i : In(flow of an angle); leave `valid` low to hold
    o : Out(UNWRAPPED), from `latency` clocks later
    """

    latency = 1

    def __init__(self) -> None:
        super().__init__({"i": In(flow(signed(UNWRAPPED.fraction))), "o": Out(shape_of(UNWRAPPED))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        octant = self.o[_OCTANT:]
        with m.If(self.i.valid):
            m.d.sync += self.o[:_OCTANT].eq(self.i.payload)
            with m.Switch((self.i.payload[_OCTANT:] - octant)[:3].as_signed()):
                for distance in range(-4, 4):
                    with m.Case(distance):
                        m.d.sync += octant.eq(octant + min(max(distance, -2), 2))
        return m
