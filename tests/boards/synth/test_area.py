"""Resources by block."""

import pytest
from amaranth import Module, signed
from amaranth.back import rtlil
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.boards.synth.area import area_by_block
from symlock.boards.synth.core import Isolated
from symlock.boards.synth.devices import ECP5, XC7
from symlock.boards.synth.flow import synthesise
from symlock.hw.blocks.pipeline import register
from symlock.hw.blocks.products import Products
from symlock.hw.blocks.ram_delay import RamDelay


class TwoBlocks(wiring.Component):
    i: In(33)
    o: Out(48)

    def elaborate(self, platform):
        m = Module()
        m.submodules.delay = delay = RamDelay(16, 500, zeros=False)
        m.submodules.square = square = Products(1, signed(16), signed(16), 1)
        m.d.comb += [delay.i.payload.eq(self.i), delay.i.valid.eq(self.i[32]), delay.take.eq(1)]
        m.d.comb += [square.a[0].eq(delay.o), square.b[0].eq(delay.o)]
        m.d.comb += self.o[:32].eq(square.o[0])
        m.d.comb += self.o[32:].eq(register(m, self.i[:16] + self.i[16:32]))
        return m


@pytest.mark.parametrize("family", [ECP5, pytest.param(XC7, marks=pytest.mark.slow)])
def test_each_block_gets_its_own_and_they_add_up(family):
    netlist = synthesise(rtlil.convert(Isolated(TwoBlocks())), family, apart="top.core")
    blocks = area_by_block(netlist, "core")
    assert (blocks["square"]["dsps"], blocks["delay"]["brams"]) == (1, 1)
    assert (blocks["(between blocks)"]["luts"], blocks["(between blocks)"]["ffs"]) == (16, 16)
    for resource, total in netlist.resources("core").items():
        assert sum(block[resource] for block in blocks.values()) == total
