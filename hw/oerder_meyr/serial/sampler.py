"""The sampler of a folded core, which reads one rail of one sample on each clock."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring

from symlock.hw.blocks.agc import Amplifier, gain_of
from symlock.hw.blocks.fixed import at_limit, overflows, saturate
from symlock.hw.blocks.folding import in_turns
from symlock.hw.blocks.integrate_dump import after_first
from symlock.hw.blocks.memories import look_up, single_port_ram
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.oerder_meyr.sampler_ports import (
    SAMPLE_SHIFT,
    as_surplus,
    describe,
    sampler_members,
    widened,
)
from symlock.hw.ports import RAILS
from symlock.model.design.oerder_meyr.core import SamplerDesign
from symlock.model.design.oerder_meyr.front_end import QUADRUPLE
from symlock.model.design.oerder_meyr.interpolator import (
    MU_BITS,
    WATCHED_BITS,
    WEIGHT_FRACTION,
    weights,
)
from symlock.model.design.phasors import OFFSET

_TAPS = 4
_WORDS = _TAPS * len(RAILS)  # read for a symbol; as many are written
_PRODUCT_AT = 4  # clocks from a read's turn to its product


class SerialSampler(wiring.Component):
    """Look-ahead RAM > weighted sum of four samples > amplifier, on a multiplier each.

    The RAM has one port, and reading gives way to writing. A plan's last symbol is out within
    `latency` clocks, and the plan must hold for that long.

    Parameters
    ----------
    lead : the most symbols that may be written while a plan is being made and carried out

    Members
    -------
    Those of `sampler_members`, for one sample at a time, which must hold for two clocks.
    """

    def __init__(self, design: SamplerDesign, lead: int) -> None:
        self._design, self._amplifier = design, Amplifier(fold=len(RAILS))
        self._depth = 1 << (_WORDS * ((design.wait + 1) * design.block + lead)).bit_length()
        self.steps = design.block + 1
        self.latency = 2 * _WORDS * self.steps + _PRODUCT_AT + 3 + self._amplifier.latency
        self.lag = 2  # the most symbols between `fields` and `o`
        super().__init__(sampler_members(design, width=1, slots=1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, plan, bits = self._design, self.i.payload, self._design.interpolator.sample_bits
        drifted = Signal(signed(OFFSET.bits), reset_less=True)
        turn, symbol, busy = Signal(range(_WORDS)), Signal(range(self.steps)), Signal()
        block = Signal(range(self._depth // (_WORDS * design.block)))
        written = self.samples.valid | delay_flag(m, self.samples.valid)
        reads = busy & ~written
        with m.If(after_first(m, self.i.valid, design.wait)):
            m.d.sync += [drifted.eq(plan.first), symbol.eq(0), busy.eq(1)]
        with m.If(reads):
            m.d.sync += turn.eq(turn + 1)
            with m.If(turn.all()):
                m.d.sync += [drifted.eq(drifted - plan.clock), symbol.eq(symbol + 1)]
                with m.If(symbol == design.block - 1 + plan.surplus):
                    m.d.sync += [busy.eq(0), block.eq(block + 1)]
        offset = Mux(symbol == design.block, as_surplus(drifted), drifted)
        describe(m, design, self.fields, plan, self.gain, [offset])
        m.d.comb += [self.fields.payload.count.eq(1), self.fields.valid.eq(reads & turn.all())]

        # Symbol j is nominally at the block's sample 4 (j + 1), and its window begins one before.
        tap, rail = turn[:-1], turn[-1]
        within = register(m, Cat(tap, symbol) + (offset.shift_right(SAMPLE_SHIFT) + QUADRUPLE - 1))
        sample = register(m, block).shift_left((QUADRUPLE * design.block).bit_length() - 1) + within
        word = self._ring(m, Cat(register(m, rail), sample), delay_flag(m, written))

        # The last two taps' weights are the first two's, mirrored.
        index = Cat(offset[:SAMPLE_SHIFT][-MU_BITS:], tap[0]) ^ tap[1].as_signed()
        table = weights(design.interpolator)[:, :2].T.ravel()
        weight = look_up(m, table, register(m, index[: MU_BITS + 1]))
        operand = register(m, word, name="operand")
        product = register(m, operand * register(m, weight), name="product")
        adds, tap = delay_flag(m, reads, _PRODUCT_AT), register(m, turn, _PRODUCT_AT)[:-1]
        total, half = Signal(signed(bits + 1 + WEIGHT_FRACTION)), 1 << WEIGHT_FRACTION - 1
        inner = register(m, at_limit(operand, WATCHED_BITS)) & (tap[0] ^ tap[1])
        clipped = Signal()
        with m.If(adds):
            m.d.sync += total.eq(Mux(tap == 0, half, total) + product)
            m.d.sync += clipped.eq(inner | clipped & tap.any())
        self._amplify(
            m, total.shift_right(WEIGHT_FRACTION), clipped, delay_flag(m, adds & tap.all())
        )
        return m

    def _ring(self, m: Module, wanted: Value, writes: Value) -> Value:
        """The word at `wanted`, a clock later, unless the RAM `writes`."""
        sample, head = self.samples.payload[0], Signal(range(self._depth))
        (word,) = in_turns(m, [sample.re, sample.im], self.samples.valid, len(RAILS))
        with m.If(writes):
            m.d.sync += head.eq(head + 1)
        return single_port_ram(m, self._depth, Mux(writes, head, wanted), word, writes)

    def _amplify(self, m: Module, rail: Value, clipped: Value, valid: Value) -> None:
        """The rails come one after the other."""
        m.submodules.amplifier = amplifier = self._amplifier
        bits, second = self._design.interpolator.sample_bits, Signal()
        with m.If(valid):
            m.d.sync += second.eq(~second)
        for name, own in zip(RAILS, (~second, second), strict=True):
            value = register(m, saturate(rail, bits), when=valid & own, name=name)
            m.d.comb += amplifier.i.payload[name].eq(widened(value))
        flagged, value = Signal(), self.o.payload["values"][0]
        with m.If(valid):
            m.d.sync += flagged.eq(clipped | overflows(rail, bits) | flagged & second)
        flagged = register(m, flagged, when=amplifier.i.valid)
        m.d.comb += [
            amplifier.i.valid.eq(delay_flag(m, valid & second)),
            amplifier.gain.eq(gain_of(m, self.gain)),
            *(value[name].eq(amplifier.o.payload[name]) for name in RAILS),
            value.saturated.eq(amplifier.saturated | flagged),
            self.o.valid.eq(amplifier.o.valid),
        ]
