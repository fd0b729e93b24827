"""The gates that the ECP5 flow moves into adders."""

from amaranth import Cat, Module, Mux
from amaranth.back import rtlil
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from support.netlists import equal_clocks
from support.tools import needs_icarus
from symlock.boards.synth.devices import ECP5
from symlock.boards.synth.flow import synthesise
from symlock.hw.blocks.pipeline import register


class Gated(wiring.Component):
    """Gates on either side of sums and differences, and one that a register reads too."""

    i: In(32)
    o: Out(192)

    def elaborate(self, platform):
        m = Module()
        a, b, c, on = self.i[:8], self.i[8:16], self.i[16:24], self.i[24]
        flipped, shared = (a ^ on.replicate(8)), b | c
        sums = flipped + b, flipped - c, c - Mux(on, 0, b), (a & ~c) - (a ^ b), shared + a, shared
        m.d.comb += self.o.eq(Cat(register(m, each) for each in sums))
        return m


@needs_icarus
def test_gates_ahead_of_adders_take_no_luts_and_compute_the_same(tmp_path):
    netlist = synthesise(rtlil.convert(Gated()), ECP5)
    # Of five rows of gates, one stays for the register, and one since an adder has room for one.
    assert len(netlist.cells_of("LUT4")) == 2 * 8
    assert equal_clocks(netlist, Gated(), tmp_path) == "296 equal\n"
