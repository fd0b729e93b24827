"""The registers that the ECP5 flow moves into multipliers and block RAMs."""

import json
import math

import pytest
from amaranth import Cat, Module, Signal
from amaranth.back import rtlil
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from support.netlists import equal_clocks
from support.products import Products
from support.tools import needs_icarus
from symlock.boards.synth.devices import ECP5
from symlock.boards.synth.flow import synthesise, synthesise_stock
from symlock.boards.synth.netlist import Netlist, port_bits
from symlock.hw.blocks.memories import simple_ram
from symlock.hw.blocks.pipeline import hold, register
from symlock.hw.verilog import to_verilog


@pytest.fixture(scope="module")
def netlist():
    return synthesise(rtlil.convert(Products()), ECP5)


def multipliers(design):
    return [c for c in design["modules"]["top"]["cells"].values() if c["type"] == "MULT18X18D"]


def test_every_product_register_without_a_reset_is_packed_and_stays_timed(netlist):
    cells = multipliers(json.loads(netlist.path.read_bytes()))
    assert sorted("REG_OUTPUT_CLK" in cell["parameters"] for cell in cells) == [False] + [True] * 5
    assert netlist.untimed_dsps() == []


def test_registers_on_both_sides_would_be_reported(netlist, tmp_path):
    design = json.loads(netlist.path.read_bytes())
    for cell in multipliers(design):
        cell["parameters"]["REG_INPUTA_CLK"] = "CLK0"
    (tmp_path / "top.json").write_text(json.dumps(design))
    reports = Netlist(tmp_path / "top.json", ECP5).untimed_dsps()
    assert sum(int(report.split()[0]) for report in reports) == 5


@needs_icarus
def test_the_packed_netlist_computes_what_its_source_does(netlist, tmp_path):
    assert equal_clocks(netlist, Products(), tmp_path) == "296 equal\n"


class Tables(wiring.Component):
    i: In(32)
    o: Out(192)

    def elaborate(self, platform):
        m = Module()
        words = []
        for bits, depth in ((18, 1024), (36, 512), (17, 1024)):
            init = [(n * 0x9E3779B97F4A7C15 >> 20) % (1 << bits) for n in range(depth)]
            m.submodules[f"table{bits}"] = table = Memory(shape=bits, depth=depth, init=init)
            port = table.read_port()
            m.d.comb += port.addr.eq(self.i)
            words.append(port.data)
        with_reset = hold(m, words[2], self.i[20])
        m.d.comb += self.o.eq(Cat(register(m, words[0]), register(m, words[1]), with_reset))
        return m


class Enables(wiring.Component):
    """A product's register with an enable, and a narrow RAM that is read as it is written."""

    i: In(32)
    o: Out(192)

    def elaborate(self, platform):
        m = Module()
        product = Signal(32, reset_less=True)
        with m.If(self.i[0]):
            m.d.sync += product.eq(self.i[:16] * self.i[16:])
        m.submodules.ram = ram = simple_ram(9, 2048)
        read, write = ram.read_port(), ram.write_port()
        m.d.comb += [write.addr.eq(self.i), write.data.eq(self.i[11:]), write.en.eq(self.i[20])]
        m.d.comb += [read.addr.eq(self.i[21:]), self.o.eq(Cat(product, read.data))]
        return m


def test_a_product_register_with_an_enable_stays_outside():
    (multiplier,) = synthesise(rtlil.convert(Enables()), ECP5).cells_of("MULT18X18D").values()
    assert "REG_OUTPUT_CLK" not in multiplier["parameters"]


def test_a_ram_that_reads_before_it_writes_limits_only_the_stock_flow():
    assert synthesise(rtlil.convert(Enables()), ECP5).ceiling_mhz == math.inf
    assert synthesise_stock(to_verilog(Enables(), "top"), ECP5).ceiling_mhz == 154.6


def test_a_ram_takes_in_a_register_without_a_reset():
    resources = synthesise(rtlil.convert(Tables()), ECP5).resources()
    assert (resources["brams"], resources["ffs"]) == (3, 17)


@needs_icarus
@pytest.mark.slow
def test_the_packed_rams_read_what_their_source_does(tmp_path):
    netlist = synthesise(rtlil.convert(Tables()), ECP5)
    assert equal_clocks(netlist, Tables(), tmp_path) == "296 equal\n"


class Scaled(wiring.Component):
    i: In(32)
    o: Out(192)

    def elaborate(self, platform):
        m = Module()
        gain = register(m, self.i[:8])
        rails = (register(m, self.i[8 + 3 * at :][:10] + at) for at in range(5))
        m.d.comb += self.o.eq(Cat(register(m, rail * gain) for rail in rails))
        return m


@needs_icarus
def test_no_register_feeds_more_than_two_multipliers(tmp_path):
    netlist = synthesise(rtlil.convert(Scaled()), ECP5)
    inputs = [set(port_bits(cell, "input")) for cell in netlist.cells_of("MULT18X18D").values()]
    outputs = [cell["connections"]["Q"][0] for cell in netlist.cells_of("TRELLIS_FF").values()]
    assert len(inputs) == 5
    assert max(sum(bit in each for each in inputs) for bit in outputs) == 2
    assert equal_clocks(netlist, Scaled(), tmp_path) == "296 equal\n"
