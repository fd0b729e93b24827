"""The matched filter and the doubler of a folded core, on two multipliers."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fixed import saturate, without_half
from symlock.hw.blocks.memories import look_up, shape_for, simple_ram
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.ports import RAILS, complex_layout, flow, samples_layout
from symlock.model.design.oerder_meyr.front_end import FrontEndDesign, Step

_PRODUCT_AT = 4  # clocks from a step to its product


class SerialFilters(wiring.Component):
    """Works through `design.steps` for each sample, one product per rail and clock.

    One half of a RAM holds the input and the other the matched filter's output. Takes a sample
    after as many clocks as there are steps, and has given its one or two within `latency` clocks.

    Members
    -------
    i : In(flow of one complex sample of `bits` bits)
    o : Out(flow of one complex sample of `design.bits` bits), which holds for two clocks
    """

    def __init__(self, design: FrontEndDesign, bits: int) -> None:
        self._design, (self._steps, self._shift) = design, design.steps(bits)
        self.latency = len(self._steps) + _PRODUCT_AT
        outputs = flow(samples_layout(1, design.bits))
        super().__init__({"i": In(flow(samples_layout(1, bits))), "o": Out(outputs)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, steps, shift = self._design, self._steps, self._shift
        head, full = Signal(max(step.age for step in steps).bit_length()), Signal()
        place = Signal(range(len(steps)))
        running, last = self.i.valid | place.any(), place == len(steps) - 1
        with m.If(running):
            m.d.sync += place.eq(Mux(last, 0, place + 1))
        with m.If(last):
            m.d.sync += [head.eq(head + 1), full.eq(full | head.all())]

        layout = data.StructLayout(
            dict(zip(Step._fields, map(shape_for, zip(*steps, strict=True)), strict=True))
        )
        words = [layout.const(step._asdict()).as_bits() for step in steps]
        step = Signal(layout)
        m.d.comb += step.eq(look_up(m, words, place))
        age = head - step.age
        running = delay_flag(m, running)
        # A sample from before the reset counts as zero.
        adds = delay_flag(m, running & (full | (age >= 0)), _PRODUCT_AT - 1)
        ends = delay_flag(m, running & (step.coefficient == 0), _PRODUCT_AT - 1)

        m.submodules.samples = ram = simple_ram(complex_layout(design.bits), 2 << len(head))
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += read.addr.eq(Cat(age[: len(head)], step.filtered))
        weight, result = register(m, step.coefficient, 2, name="weight"), self.o.payload[0]
        mask = register(m, (Const(-1, design.bits) << step.dropped)[: design.bits], name="mask")
        bound = sum(abs(each.coefficient) for each in steps) << design.bits - 1
        for rail in RAILS:
            operand = register(m, (read.data[rail] & mask)[: design.bits].as_signed())
            product = register(m, operand * weight, name="product")
            total = Signal(signed(bound.bit_length() + 1), init=1 << shift - 1)
            with m.If(ends):
                m.d.sync += total.eq(total.init)
            with m.Elif(adds):
                m.d.sync += total.eq(total + product)
            m.d.comb += result[rail].eq(
                register(m, saturate(without_half(total, shift), design.bits), when=ends)
            )
            given = self.i.payload[0][rail].shift_left(design.bits - len(self.i.payload[0][rail]))
            m.d.comb += write.data[rail].eq(Mux(self.i.valid, given, result[rail]))

        goes_back = register(m, ~step.filtered, _PRODUCT_AT - 1) if design.doubler else 0
        m.d.comb += [
            write.en.eq(self.i.valid | delay_flag(m, ends & goes_back)),
            write.addr.eq(Cat(head, ~self.i.valid)),
            self.o.valid.eq(delay_flag(m, ends & (goes_back == 0))),
        ]
        return m
