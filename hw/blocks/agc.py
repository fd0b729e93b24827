"""The AGC: a tracker that turns block power into a gain, and an amplifier to apply it."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.carry_chains import at_least, held_inverted, minus, outside
from symlock.hw.blocks.fixed import overflows, to_odd
from symlock.hw.blocks.folding import in_turns
from symlock.hw.blocks.memories import look_up
from symlock.hw.blocks.pipeline import chosen, delay_flag, hold, register
from symlock.hw.ports import complex_layout, flow, shape_of
from symlock.model.design import agc as level
from symlock.model.design.agc import AgcDesign
from symlock.model.formats import FILTERED, LEVEL, RAIL


def gain_fields(code: int) -> dict[str, int]:
    """The GAIN_LAYOUT of a fixed gain code that lies within the mantissa's range."""
    octave, fraction = divmod(code, level.OCTAVE)
    below_full_scale = (code - level.FULL_SCALE_GAIN) * LEVEL.one // level.OCTAVE
    return {"mantissa": int(level.GAIN_TABLE[fraction]) << octave, "level": below_full_scale}


GAIN_LAYOUT = data.StructLayout(
    {"shift": 2, "mantissa": level.MANTISSA_FRACTION, "level": shape_of(LEVEL), "silent": 1}
)
INITIAL_GAIN = gain_fields(level.INITIAL_GAIN)
GAIN_CLOCKS = 3


def bit_length(m: Module, value: Value) -> Value:
    length = Signal(range(len(value) + 1))
    for bit in range(len(value)):
        with m.If(value[bit]):
            m.d.comb += length.eq(bit + 1)
    return length


def nearest_gain(wanted: Value) -> Value:
    """The gain code that is nearest to the signed `wanted`."""
    too_high = wanted[level.GAIN_BITS :].any()
    return Mux(wanted[-1], 0, Mux(too_high, level.HIGHEST_GAIN, wanted))[: level.GAIN_BITS]


def input_level(code: Value, full_scale: int = level.FULL_SCALE_GAIN) -> Value:
    """The LEVEL that a gain code undoes, where the code `full_scale` undoes 0."""
    above = Mux(at_least(code, full_scale), code - full_scale, 0)
    return above[level.LOG_FRACTION - LEVEL.fraction : level.GAIN_BITS]


def gain_of(m: Module, code: Value, when: Value | None = None) -> Any:
    """The GAIN_LAYOUT of a gain code, GAIN_CLOCKS later. `silent` is set at the highest gain.

    With `when` it changes only then, from INITIAL_GAIN on, and `code` must have held that long.
    """
    # The table may become a block RAM, whose output is too slow for anything but a register.
    mantissa = register(m, look_up(m, level.GAIN_TABLE, code[: level.LOG_FRACTION]))
    code = register(m, code, 2 if when is None else 1)
    octave, in_mantissa = code[level.LOG_FRACTION :], level.SHIFT_OCTAVES.bit_length() - 1
    gain = Signal(GAIN_LAYOUT, init=INITIAL_GAIN, reset_less=when is None)
    with m.If(1 if when is None else when):
        m.d.sync += [
            gain.shift.eq(octave[in_mantissa:]),
            gain.mantissa.eq(mantissa << octave[:in_mantissa]),
            gain.level.eq(input_level(code)),
            gain.silent.eq(code.all()),
        ]
    return gain


class LevelTracker(wiring.Component):
    """The gain that brings the symbols to unit power, from a running mean of log power.

    Takes a block's power every `spacing` clocks, two or more, and answers `latency` clocks later.
    A step up that may be a click is doubted: it leaves the mean as it is, unless the level stays
    up. The gain is then the mean's, or with `own_gain` that of the block alone.

    Members
    -------
    i : In(flow of the sum of |sample|² over a block)
    shift : In(signed), read with `i`; octaves by which that sum is too large
    may_be_click : In(1), read `CLICK_CLOCKS` after `i`
    o : Out(flow of a gain code), held
    restarted : Out(1), with `o`; a new level, or a click, begins with this block
    doubted : Out(1), with `o`
    stepped : Out(1), with `o` and held; the mean changed at a stroke, rather than by fading
    """

    CLICK_CLOCKS = 6

    def __init__(self, design: AgcDesign, spacing: int = 4, *, own_gain: bool = False) -> None:
        self._design, self._own_gain = design, own_gain
        self._at_ease = spacing > 2  # the loop round the mean has a third clock
        self.latency = 8 + self._at_ease
        super().__init__(
            {
                "i": In(flow(level.POWER_BITS)),
                "shift": In(signed(6)),
                "may_be_click": In(1, init=1),
                "o": Out(flow(level.GAIN_BITS)),
                "doubted": Out(1),
                "restarted": Out(1),
                "stepped": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        mean = self._track(m, self._logarithm(m), delay_flag(m, self.i.valid, 5))
        wanted = register(m, minus(Const(self._design.reference), mean) >> 1)
        m.d.comb += self.o.payload.eq(nearest_gain(wanted))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m

    def _logarithm(self, m: Module) -> Value:
        """Shifts the leading one to the top in three clocks, then looks up the bits behind it."""
        bits = level.LOG_INDEX_BITS + 1
        value = self.i.payload
        zeros: Value = self.shift
        for step, choices in ((12, 3), (4, 3), (1, 4)):
            # The later steps add up to step - 1, and can raise nothing from further down.
            shifted = Signal(bits + step - 1, reset_less=True)
            places = Signal(range(step * choices), reset_less=True)
            for choice in reversed(range(choices)):
                moved = value.shift_left(step * choice)[: len(value)]
                with m.If(moved[-step:].any() | (choice == choices - 1)):
                    m.d.sync += [shifted.eq(moved[-len(shifted) :]), places.eq(step * choice)]
            value, zeros = shifted, register(m, zeros) + places
        fraction = look_up(m, level.LOG_TABLE, value[:-1])
        whole = level.POWER_BITS - 1 - zeros
        whole = register(m, Mux(value[-1] & (whole >= 0), whole, 0)[:6])
        return held_inverted(m, Cat(fraction, whole), delay_flag(m, self.i.valid, 4))

    def _track(self, m: Module, logarithm: Value, valid: Value) -> Value:
        """The logarithm that the gain undoes, a loop later. `logarithm` must hold."""
        slowest = self._design.slowest
        initial = self._design.reference - 2 * level.INITIAL_GAIN  # the first block replaces it
        mean = Signal(level.LOG_BITS + slowest, init=initial << slowest)
        trend = Signal(signed(level.STEP_DOWN.bit_length() + 1 + level.TREND_SHIFT))
        count, last_stepped = Signal(slowest + 1), Signal()

        deviation = register(m, minus(logarithm, mean[slowest:]), self._at_ease)
        recent = trend.shift_right(level.TREND_SHIFT)
        limit = self._design.trend_limit
        changed = register(m, outside(recent, -limit, limit), self._at_ease)
        weight = (slowest - bit_length(m, count[1:]))[: slowest.bit_length()]
        weight = register(m, weight, self._at_ease)

        doubts, restarted = Signal(range(level.CLICK_BLOCKS + 1)), Signal()
        rose = at_least(deviation, level.STEP_UP + 1) & count.any()
        doubted = register(m, rose & self.may_be_click & (doubts != level.CLICK_BLOCKS))
        goes_on = register(m, rose & doubts.any())
        stepped = register(m, rose | ~at_least(deviation, -level.STEP_DOWN) & count.any())
        restart = register(m, changed) | stepped
        share = register(m, deviation << weight)
        pull = register(m, deviation - recent)

        valid = delay_flag(m, valid, 1 + self._at_ease)
        with m.If(valid):
            m.d.sync += [
                doubts.eq(Mux(doubted, doubts + 1, 0)),
                last_stepped.eq(stepped & ~doubted),
                restarted.eq((restart | ~count.any()) & ~goes_on),
            ]
        with m.If(valid & ~doubted):
            m.d.sync += mean.eq(mean + Mux(restart, deviation.shift_left(slowest), share))
            with m.If(restart):
                m.d.sync += [count.eq(1), trend.eq(0)]
            with m.Else():
                m.d.sync += count.eq(count + ~count[-1])
                with m.If(count.any()):
                    m.d.sync += trend.eq(trend + pull)
        m.d.comb += self.restarted.eq(register(m, restarted))
        m.d.comb += self.doubted.eq(register(m, doubts.any()))
        m.d.comb += self.stepped.eq(register(m, last_stepped))
        if self._own_gain:
            return Mux(doubts.any(), hold(m, logarithm, valid), mean[slowest:])
        return mean[slowest:]


class Amplifier(wiring.Component):
    """Applies a gain to a FILTERED sample: a mantissa below 1, then a saturating shift.

    Takes a sample every `fold` clocks, and answers `latency` clocks later. When folded, the rails
    take turns, so `i` and `gain` must hold for `gain_clocks`.

    Members
    -------
    i : In(flow of complex FILTERED)
    gain : In(GAIN_LAYOUT), read with `i`
    o : Out(flow of complex RAIL)
    saturated : Out(1), with `o`; a rail is clipped
    """

    def __init__(self, fold: int = 1) -> None:
        self.gain_clocks = min(fold, 2)
        self.latency = 3 + self.gain_clocks
        super().__init__(
            {
                "i": In(flow(complex_layout(FILTERED.bits))),
                "gain": In(GAIN_LAYOUT),
                "o": Out(flow(complex_layout(RAIL.bits))),
                "saturated": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        turns = self.gain_clocks
        rails = in_turns(m, (self.i.payload.re, self.i.payload.im), self.i.valid, turns)
        shift, mantissa = register(m, self.gain.shift, 2), register(m, self.gain.mantissa)
        later, scaled, clipped = register(m, shift), [], []
        for rail in (register(m, each, turns == 1, name="operand") for each in rails):
            product = register(m, rail * mantissa, name="product")
            drops = range(level.MANTISSA_FRACTION, 0, -level.SHIFT_OCTAVES)
            shifted = [to_odd(product, dropped) for dropped in drops]
            value = register(
                m, chosen([each[: RAIL.bits] for each in shifted], shift), name="shifted"
            )
            lost = chosen([register(m, overflows(each, RAIL.bits)) for each in shifted], later)
            limit = Mux(register(m, product[-1]), RAIL.lowest, RAIL.highest)
            scaled.append(register(m, Mux(lost, limit, value)[: RAIL.bits], name="scaled"))
            clipped.append(lost)
        if turns > 1:
            scaled, clipped = ([register(m, both[0]), both[0]] for both in (scaled, clipped))
        m.d.comb += [
            self.o.valid.eq(delay_flag(m, self.i.valid, self.latency)),
            self.o.payload.eq(Cat(scaled)),
            self.saturated.eq(register(m, Cat(clipped).any())),
        ]
        return m
