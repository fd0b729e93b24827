"""Oerder and Meyr's detector, as in their Fig. 8, for one or several symbols per clock."""

from __future__ import annotations

from typing import Any

from amaranth import Module, signed
from amaranth.lib import data

from symlock.hw.blocks.folding import carried
from symlock.hw.blocks.integrate_dump import running_sums
from symlock.hw.blocks.pipeline import delay_flag, register, sum_tree, tree_depth
from symlock.hw.blocks.products import Products
from symlock.hw.oerder_meyr.quadruple_latch import QuadrupleLatch
from symlock.hw.ports import RAILS
from symlock.model.design.oerder_meyr.front_end import QUADRUPLE
from symlock.model.formats import FILTERED

_NEARBY_MULTIPLIERS = 32  # more lie all over a chip, and the way to them takes a clock


def sums_layout(length: int, bits: int = FILTERED.bits) -> data.StructLayout:
    """The phasor and the power of `length` symbols, wide enough for any input of `bits` bits."""
    wide = 2 * bits + (length - 1).bit_length()
    return data.StructLayout({"re": signed(wide + 1), "im": signed(wide + 1), "power": wide + 2})


class SquareDetector(QuadrupleLatch):
    """One Fourier coefficient X for every `length` symbols, at four samples per symbol.

    The squares x0..x3 of a quadruple are made at the symbol rate. X = Σ (x0 - x2) + j (x3 - x1)
    needs no multiplier. All sums are exact, and come `latency` clocks after their last sample.

    Parameters
    ----------
    length : the paper's L; a multiple of the symbols in a beat
    blocks : over which the sums run on, before they begin again
    spacing : the fewest clocks between two quadruples, over which the squares share multipliers

    Members
    -------
    o : Out(flow of `sums_layout`), where `power` is Σ x0 + x1 + x2 + x3
    """

    def __init__(
        self,
        length: int,
        *,
        blocks: int = 1,
        bits: int = FILTERED.bits,
        width: int = 1,
        skip: int = 0,
        spacing: int = 1,
        ragged: bool = False,
    ) -> None:
        super().__init__(sums_layout(length * blocks, bits), width, skip, ragged, bits)
        self._runs = length * QUADRUPLE // self._group, blocks, spacing
        self._squares = Products(2 * self._group, signed(bits), signed(bits), spacing)
        self._far = 2 * self._group > _NEARBY_MULTIPLIERS
        self._sum_clocks = self._far + self._squares.latency + tree_depth(self._group // 2) + 3
        self.latency = self.latch_clocks + self._sum_clocks

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._latch(m)
        m.submodules.squares = squares = self._squares
        samples = register(m, self.samples.payload, self._far, name="operands")
        rails = [sample[rail] for sample in samples for rail in RAILS]
        m.d.comb += squares.start.eq(delay_flag(m, self.samples.valid, self._far))
        for a, b, rail in zip(squares.a, squares.b, rails, strict=True):
            m.d.comb += [a.eq(rail), b.eq(rail)]

        squared = [square[:-1] for square in squares.o]
        x0, x1, x2, x3 = (
            sum_tree(m, [each for at, each in enumerate(squared) if at // 2 % QUADRUPLE == phase])
            for phase in range(QUADRUPLE)
        )
        summed = delay_flag(m, self.samples.valid, self._sum_clocks - 3)
        re, im = (carried(m, each, summed, 2, self._runs[-1]) for each in (x0 - x2, x3 - x1))
        power = sum_tree(m, [x0, x1, x2, x3])
        valid = delay_flag(m, self.samples.valid, self._sum_clocks - 1)
        totals, valid = running_sums(m, [re, im, power], valid, *self._runs)
        m.d.comb += self.o.valid.eq(valid)
        for name, total in zip(("re", "im", "power"), totals, strict=True):
            m.d.comb += self.o.payload[name].eq(total)
        return m
