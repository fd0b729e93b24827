"""What a detector begins with: the latches that collect each symbol's four samples."""

from __future__ import annotations

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.ports import flow, samples_layout
from symlock.model.design.oerder_meyr.front_end import QUADRUPLE
from symlock.model.formats import FILTERED


class QuadrupleLatch(wiring.Component):
    """A first set of latches collects each symbol's quadruple, and a second holds it.

    It is there `latch_clocks` after its last sample. A detector adds what it makes of it, as `o`.

    Parameters
    ----------
    width : samples in a beat: 1, 2, or a multiple of 4
    skip : samples to ignore after a reset
    ragged : whether `single` is used

    Members
    -------
    i : In(flow of `width` complex samples of `bits` bits)
    single : In(1), with `i`; only the first of two samples is there
    samples : Out(flow of the samples of a symbol, or of a beat's symbols)
    o : Out(flow of `sums`)
    """

    def __init__(
        self,
        sums: data.StructLayout,
        width: int,
        skip: int,
        ragged: bool,
        bits: int = FILTERED.bits,
    ) -> None:
        self._width, self._skip, self._ragged = width, skip, ragged
        self._group = max(width, QUADRUPLE)
        self.latch_clocks = 1 + (self._group > width)
        super().__init__(
            {
                "i": In(flow(samples_layout(width, bits))),
                "single": In(1),
                "samples": Out(flow(samples_layout(self._group, bits))),
                "o": Out(flow(sums)),
            }
        )

    def _latch(self, m: Module) -> None:
        group, width = self._group, self._width
        # The samples of the latest beat that already belong to the next group.
        beyond = 1 if self._ragged else -self._skip % width
        collected = Signal(
            data.ArrayLayout(self.i.payload.shape().elem_shape, group + beyond), reset_less=True
        )
        size = collected.shape().size
        # Samples that the group still lacks, less one, so that its sign shows a full group.
        lacking = Signal(range(-width, self._skip + group), init=self._skip + group - 1)

        arriving: Value | int = Mux(self.single, 1, width) if self._ragged else width
        left = lacking - arriving
        with m.If(self.i.valid):
            m.d.sync += lacking.eq(Mux(left < 0, left + group, left))
            m.d.sync += collected.eq(Cat(collected, self.i.payload)[-size:])
            if self._ragged:
                with m.If(self.single):
                    m.d.sync += collected.eq(Cat(collected, self.i.payload[0])[-size:])

        whole = Cat(collected[:group])
        if self._ragged:
            whole = Mux(lacking == group - 1, Cat(collected[1:]), whole)
        full = delay_flag(m, self.i.valid & (left < 0))
        if group == width:  # the first latches hold a whole beat, so no second are needed
            m.d.comb += [self.samples.payload.eq(whole), self.samples.valid.eq(full)]
        else:
            m.d.comb += self.samples.payload.eq(register(m, whole, when=full, name="quadruple"))
            m.d.comb += self.samples.valid.eq(delay_flag(m, full))
