"""The NCO and the mixer."""

from __future__ import annotations

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fixed import round_shift
from symlock.hw.blocks.memories import look_up
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.ports import RAILS, complex_layout, flow, shape_of
from symlock.hw.tuner.dc_remover import CENTRED_LAYOUT
from symlock.hw.tuner.timebase import INSTANT
from symlock.model.design.tuner.afc import OFFSET, SYMBOL_PART, AfcDesign
from symlock.model.design.tuner.mixer import MIXED, MixerDesign
from symlock.model.formats import TUNING

MIXED_LAYOUT = complex_layout(MIXED.bits)
_TURNING = 4  # clocks


class Mixer(wiring.Component):
    """Turns each sample back by the sum of `tuning`, and by the AFC's offset times its time.

    Both phases are continuous. `offset` is read once in each of the AFC's blocks, on a symbol that
    is fixed in advance. Takes a sample on every clock, and answers `latency` clocks later.

    Members
    -------
    i : In(flow of complex CENTRED)
    tuning : In(TUNING), read with `i`
    instant : In(INSTANT), read with `i`
    offset : In(OFFSET)
    o : Out(flow of complex MIXED)
    """

    def __init__(self, design: MixerDesign, afc: AfcDesign) -> None:
        self._design, self._afc = design, afc
        self._nco_clocks = 4 + 3 * bool(afc.block)
        self.latency = self._nco_clocks + _TURNING
        super().__init__(
            {
                "i": In(flow(CENTRED_LAYOUT)),
                "tuning": In(shape_of(TUNING)),
                "instant": In(INSTANT),
                "offset": In(shape_of(OFFSET)),
                "o": Out(flow(MIXED_LAYOUT)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tuned = Signal(TUNING.fraction)
        with m.If(self.i.valid):
            m.d.sync += tuned.eq(tuned + self.tuning)
        phase = (self._steered(m, tuned) if self._afc.block else tuned)[-self._design.phase_bits :]
        cos = self._sine(m, phase[:-2], ~phase[-2], phase[-2] ^ phase[-1])
        sin = self._sine(m, phase[:-2], phase[-2], phase[-1])
        sample = register(m, self.i.payload, self._nco_clocks)

        # A complex product on three multipliers, since the rails share one term.
        factors = (sample.re + sample.im, cos), (sample.im, sin - cos), (sample.re, sin + cos)
        shared, for_re, for_im = (
            register(m, register(m, a) * register(m, b), name="product") for a, b in factors
        )
        for rail, exact in zip(RAILS, (shared + for_re, shared - for_im), strict=True):
            rounded = round_shift(register(m, exact, name="exact"), self._design.fraction)
            m.d.comb += self.o.payload[rail].eq(register(m, rounded, name="rounded"))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m

    def _steered(self, m: Module, tuned: Value) -> Value:
        """`tuned` plus the AFC's phase, three clocks later."""
        block, delay = self._afc.block, self._afc.delay
        offset, turned = Signal.like(self.offset), Signal(OFFSET.fraction)
        # The symbols until the next step, less two, so that its sign shows the last of them.
        due = Signal(range(-1, block + delay), init=block + delay - 2)
        with m.If(self.i.valid & self.instant.tick):
            m.d.sync += [turned.eq(turned + offset), due.eq(due - 1)]
            with m.If(due[-1]):
                m.d.sync += [offset.eq(self.offset), due.eq(block - 2)]
        within = register(m, register(m, offset) * register(m, self.instant.part), name="within")
        whole = register(m, tuned + turned.shift_left(TUNING.fraction - OFFSET.fraction), 2)
        excess = OFFSET.times(SYMBOL_PART).excess(TUNING)
        return register(m, (whole + within.shift_right(excess))[: TUNING.fraction], name="phase")

    def _sine(self, m: Module, step: Value, falling: Value, negative: Value) -> Value:
        """From a table of the first quarter turn, four clocks later."""
        address = register(m, Mux(falling, ~step, step), name="address")
        size = register(m, look_up(m, self._design.sines, address), name="size")
        sign = register(m, negative, 3)
        sine = Signal(signed(self._design.fraction + 1), reset_less=True)
        m.d.sync += sine.eq((size ^ sign.as_signed()) + sign)
        return sine
