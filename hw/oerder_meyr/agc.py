"""An AGC that looks ahead, for the phasors and for the symbols."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.agc import LevelTracker, input_level
from symlock.hw.blocks.carry_chains import outside
from symlock.hw.blocks.fixed import saturate, size_of, to_odd
from symlock.hw.blocks.folding import kept
from symlock.hw.blocks.integrate_dump import after_first, batch_ends
from symlock.hw.blocks.memories import simple_ram
from symlock.hw.blocks.normaliser import normalise, normalise_by_bits, normalising_clocks
from symlock.hw.blocks.pipeline import delay_flag, hold, register
from symlock.hw.blocks.products import Products
from symlock.hw.blocks.ram_delay import RamDelay, ram_delayed
from symlock.hw.oerder_meyr.edge_detector import LINE_RAILS, LINE_SUMS_LAYOUT
from symlock.hw.oerder_meyr.square_detector import sums_layout
from symlock.hw.ports import RAILS, flow, layout_of, shape_of
from symlock.model.design.agc import GAIN_BITS
from symlock.model.design.oerder_meyr import agc as scale
from symlock.model.design.oerder_meyr.core import OerderMeyrDesign
from symlock.model.formats import LEVEL

_PEAK_CLOCKS, _CUT_CLOCKS, _FACTOR_CLOCKS = 4, 3, 2


class LookaheadAgc(wiring.Component):
    """Divides each phasor by its local power, and finds the gain for the symbols that wait.

    The tracker restarts where the level steps, which cuts the signal into stretches. A small RAM
    holds each stretch's latest gain, and a waiting block takes that of its own. Takes a block
    every `spacing` clocks, and gives its phasors `latency` clocks later.

    Members
    -------
    i : In(flow of a detector's sums), which run over `design.level_blocks` blocks
    o : Out(flow of the same but `power`, as phasors), held; `design.level_blocks - 1` blocks late
    gain : Out(flow of a gain code), held; `gain_at` clocks after `i`, and `design.wait` blocks late
    """

    def __init__(self, design: OerderMeyrDesign, spacing: int) -> None:
        self._design, self._spacing = design, spacing
        self._tracker = LevelTracker(design.level, spacing * design.level_blocks, own_gain=True)
        self._rails = LINE_RAILS if design.staggered else RAILS
        self._form = design.phase.precision.phasor
        operands = shape_of(scale.SHIFTED), signed(scale.FACTOR.bits + 1)
        self._products = Products(len(self._rails), *operands, spacing)
        # Only a staggered signal's lines can exceed its power.
        self._watched = 1 + len(self._rails) if design.staggered else 1
        shifting = normalising_clocks(scale.SHIFT_STEPS, self._watched)
        self._shifted_at = 1 + sum(scale.SHIFT_STEPS) if design.serial else shifting
        powers_at = self._shifted_at + (0 if design.staggered else _PEAK_CLOCKS)
        self._measured_at = powers_at + self._tracker.latency + _CUT_CLOCKS
        self.gain_at = self._measured_at + RamDelay.latency + 2
        self.latency = self._measured_at + _FACTOR_CLOCKS + self._products.latency + 3
        sums = sums_layout(design.level_blocks * design.block, design.front_end.bits)
        super().__init__(
            {
                "i": In(flow(LINE_SUMS_LAYOUT if design.staggered else sums)),
                "o": Out(flow(layout_of(dict.fromkeys(self._rails, self._form)))),
                "gain": Out(flow(GAIN_BITS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, spacing = self._design, self._spacing
        m.submodules.tracker = self._tracker
        names = *self._rails, "power"
        sums: Sequence[Value] = [Signal(signed(design.sum_bits), name=name) for name in names]
        m.d.comb += [each.eq(self.i.payload[name]) for each, name in zip(sums, names, strict=True)]
        if design.serial:
            sums, shift = normalise_by_bits(
                m, sums, scale.SHIFTED.bits, self.i.valid, len(scale.SHIFT_STEPS)
            )
        else:
            sums, shift = normalise(m, sums, scale.SHIFTED.bits, scale.SHIFT_STEPS, self._watched)
        shifted = delay_flag(m, self.i.valid, self._shifted_at, spacing)
        self._measure(m, [each[-scale.ROUGH_BITS :].as_signed() for each in sums], shift, shifted)
        level, unsure, stretch, recall = self._cut(m)

        take = delay_flag(m, shifted, self._measured_at - RamDelay.latency - self._shifted_at)
        tick = delay_flag(m, take, RamDelay.latency)
        late, lead = design.level_blocks - 1, self._measured_at // spacing + 1
        measured = hold(m, Const(1), delay_flag(m, self._tracker.o.valid, _CUT_CLOCKS - 1))
        waited = Cat(shift, *sums[:-1])
        if design.serial:  # the sums hold until the next, so a register is a delay
            for _ in range(late):
                waited = register(m, waited, when=self.o.valid, name="waited")
        else:
            waited = ram_delayed(m, waited, shifted, take, delay=late, lead=lead, zeros=False)
        # What comes before the first measurement needs no clearing, as its factor is 0.
        factor = _factor(m, level, unsure, waited[: len(shift)], measured)
        self._scale(m, waited[len(shift) :], factor, tick)

        m.d.comb += recall.addr.eq(ram_delayed(m, stretch, tick, tick, delay=design.wait - late))
        recalled = delay_flag(m, tick, RamDelay.latency + 1)
        m.d.comb += [
            self.gain.payload.eq(register(m, recall.data, when=recalled, name="gain")),
            self.gain.valid.eq(delay_flag(m, recalled)),
        ]
        return m

    def _measure(self, m: Module, sums: Sequence[Value], shift: Value, valid: Value) -> None:
        """A staggered signal's power has no swing, and is taken once a symbol, not four times."""
        _, last = batch_ends(m, valid, self._design.level_blocks)
        clocks = 0 if self._design.staggered else _PEAK_CLOCKS
        power = sums[-1][:-1].shift_left(2) if self._design.staggered else _peak_power(m, *sums)
        m.d.comb += [
            self._tracker.i.payload.eq(power.shift_left(scale.PEAK_SHIFT)),
            self._tracker.shift.eq(register(m, shift - scale.FULL_SCALE_SHIFT, clocks)),
            self._tracker.i.valid.eq(delay_flag(m, valid & last, clocks)),
        ]

    def _cut(self, m: Module) -> tuple[Value, Value, Value, Any]:
        """The latest LEVEL, whether it may hold a step, its stretch, and a port to their gains."""
        design, tracker = self._design, self._tracker
        ahead, step = design.measurements_ahead, design.pattern_step
        gain, level = Signal(GAIN_BITS), Signal(LEVEL.bits)
        stretch, age = Signal(range(ahead + 2)), Signal(range(ahead + 1), init=ahead)

        measured = register(m, tracker.o.payload, name="measured")  # which holds for two clocks
        change = input_level(measured) - level
        pattern = (age != ahead) & ~outside(change, 1 - step, step - 1) if step else 0
        fresh = register(m, register(m, tracker.restarted) & (pattern == 0))
        valid = delay_flag(m, tracker.o.valid, _CUT_CLOCKS - 1)
        with m.If(valid):
            m.d.sync += [
                gain.eq(measured),
                level.eq(input_level(measured)),
                stretch.eq(stretch + fresh),
                age.eq(Mux(fresh, 0, age) + ((age != ahead) | fresh & (ahead > 0))),
            ]
        doubt = register(m, tracker.restarted | tracker.doubted, _CUT_CLOCKS - 1)
        unsure = hold(m, doubt, valid)
        # A stretch's last measurement may hold the start of a step, so each is used one late.
        settled = register(m, Mux(fresh, measured, gain), when=valid, name="settled")

        # Only with a block on every clock can one read while the next one's gain is written.
        depth = 1 << len(stretch)
        m.submodules.gains = gains = (
            simple_ram(GAIN_BITS, depth)
            if self._spacing > 1
            else Memory(shape=GAIN_BITS, depth=depth, init=[])
        )
        write = gains.write_port()
        # Written just before the block that completed the measurement reads; both still hold.
        m.d.comb += [
            write.addr.eq(stretch),
            write.data.eq(settled),
            write.en.eq(delay_flag(m, valid, RamDelay.latency)),
        ]
        return level, unsure, stretch, gains.read_port()

    def _scale(self, m: Module, rails: Value, factor: Value, tick: Value) -> None:
        """A block's phasor is the scaled sum up to it, less that up to the block before."""
        m.submodules.products = products = self._products
        blocks, bits = self._design.level_blocks, scale.SHIFTED.bits
        rails = kept(m, rails, tick, _FACTOR_CLOCKS, self._spacing, products.reading)
        valid = delay_flag(m, tick, _FACTOR_CLOCKS + products.latency + 1)
        _, last = batch_ends(m, after_first(m, valid, blocks - 1), blocks)
        m.d.comb += products.start.eq(delay_flag(m, tick, _FACTOR_CLOCKS))
        dropped = scale.SHIFTED.times(scale.FACTOR).excess(self._form.over(blocks))
        for at, name in enumerate(self._rails):
            m.d.comb += [products.a[at].eq(rails.word_select(at, bits)), products.b[at].eq(factor)]
            so_far = register(m, to_odd(products.o[at], dropped), name="so_far")
            before = Signal(so_far.shape())
            with m.If(valid):
                m.d.sync += before.eq(so_far)
            with m.If(valid & last):
                m.d.sync += before.eq(0)
            phasor = saturate(register(m, so_far - before), self._form.bits - 1)
            m.d.comb += self.o.payload[name].eq(register(m, phasor, when=delay_flag(m, valid)))
        m.d.comb += self.o.valid.eq(delay_flag(m, valid, 2))


def _peak_power(m: Module, re: Value, im: Value, power: Value) -> Value:
    """As in the model, _PEAK_CLOCKS later."""
    a, b = (register(m, size_of(rail)) for rail in (re, im))
    swap = a < b
    long, short = register(m, Mux(swap, b, a)), register(m, Mux(swap, a, b))
    beyond = register(m, short[1:] - long[3:])
    least = register(m, register(m, power[:-1], 2) + long.shift_left(1))
    peak = least + Mux(beyond[-1], 0, beyond[:-1]).shift_left(1)
    return register(m, peak[: scale.ROUGH_BITS + 1], name="peak")


def _factor(m: Module, level: Value, unsure: Value, shift: Value, counts: Value) -> Value:
    """As in the model, _FACTOR_CLOCKS later."""
    step, octaves = level[: scale.LEVEL_STEP_BITS], level[scale.LEVEL_STEP_BITS :]
    lifted = Mux(unsure, scale.FULL_SCALE_OCTAVE - scale.UNSURE_OCTAVES, scale.FULL_SCALE_OCTAVE)
    octave = register(m, (octaves + lifted - shift)[:7] | ~counts << 6, name="octave")
    mantissa = register(m, Array(scale.MANTISSAS.tolist())[step], name="mantissa")
    factor = Mux(outside(octave, 0, scale.FACTOR_OCTAVES - 1), 0, mantissa << octave[:4])
    return register(m, factor[: scale.FACTOR.bits], name="factor")
