"""Holds the filtered signal until its timing is known, then takes the symbols from it."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring

from symlock.hw.blocks.agc import GAIN_CLOCKS, Amplifier, gain_of
from symlock.hw.blocks.fixed import times_constant
from symlock.hw.blocks.folding import kept
from symlock.hw.blocks.integrate_dump import after_first
from symlock.hw.blocks.pipeline import chosen, delay_flag, register
from symlock.hw.blocks.ram_delay import RamDelay
from symlock.hw.oerder_meyr.interpolator import Interpolator
from symlock.hw.oerder_meyr.rail_picker import RailPicker
from symlock.hw.oerder_meyr.sampler_ports import (
    SAMPLE_SHIFT,
    as_surplus,
    describe,
    sampler_members,
    widened,
)
from symlock.hw.ports import RAILS, samples_layout
from symlock.model.design.oerder_meyr.core import SamplerDesign
from symlock.model.design.oerder_meyr.front_end import QUADRUPLE
from symlock.model.design.oerder_meyr.interpolator import MU_BITS
from symlock.model.design.oerder_meyr.staggered import FREQUENCY
from symlock.model.design.phasors import OFFSET
from symlock.model.formats import CARRIER

# An offset lies within ±3 samples, so a symbol's four taps are among nine samples.
# A surplus symbol's lies in the first two of those six places, and so among five.
_WHOLES, _SURPLUS_WHOLES = range(-3, 3), range(-3, -1)
_FIELDS_AT, _NEIGHBOURS_AT = 2, 1 + RamDelay.latency  # clocks after the plan


class SymbolSampler(wiring.Component):
    """Look-ahead RAM > choice of four samples > interpolator > amplifier.

    Takes a plan every `spacing` clocks. It sets off `steps` beats on successive clocks, the first
    of them `latency` clocks later. With `lanes` there is an interpolator for each, and one more
    for a surplus symbol. Without, one interpolator takes a step more instead.

    Parameters
    ----------
    lead : the most beats that may be written while a plan is being made
    rails : of a staggered signal, which has no `lanes`. Each gets an interpolator, and a
        `RailPicker` stands before the amplifier

    Members
    -------
    Those of `sampler_members`, for the samples of `lanes` symbols at a time.
    """

    def __init__(
        self, design: SamplerDesign, lanes: int | None, spacing: int, lead: int, rails: int = 0
    ) -> None:
        self._design, self._spacing = design, spacing
        self._stepwise, self._lanes = lanes is None, lanes or 1
        self.steps = design.block // lanes if lanes else design.block + 1
        slots = lanes + 1 if lanes else 1
        self._interpolators = [Interpolator(design.interpolator) for _ in range(rails or slots)]
        self._picker = RailPicker(rails) if rails else None
        self._amplifiers = [Amplifier() for _ in range(slots)]

        # The RAM is read so far ahead that a block's surplus symbol finds all of its neighbours.
        width, bits = QUADRUPLE * self._lanes, design.interpolator.sample_bits
        ahead = -(-(len(_SURPLUS_WHOLES if lanes else _WHOLES) + 3) // width)
        self._older = samples_layout(width * (ahead - self._stepwise), bits)
        delay = design.wait * design.block // self._lanes - ahead
        self._ring = RamDelay(samples_layout(width, bits), delay, lead + self.steps, zeros=False)
        self._interpolated_at = _NEIGHBOURS_AT + 1 + self._interpolators[0].latency
        self._value_at = self._interpolated_at + (1 + self._picker.latency if self._picker else 0)
        self.latency = self._value_at + self._amplifiers[0].latency
        self.lag = self.latency - _FIELDS_AT  # the most beats between `fields` and `o`
        super().__init__(sampler_members(design, width, slots, bool(rails)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ring = ring = self._ring
        wiring.connect(m, wiring.flipped(self.samples), ring.i)
        count, emit, last = self._sequence(m)
        older = Signal(self._older, reset_less=True)
        with m.If(delay_flag(m, ring.take, RamDelay.latency - 1)):
            m.d.sync += older.eq(Cat(older, ring.o)[-self._older.size :])
        recent = [*older, *ring.o]

        offsets = self._offsets(m, last)
        gain = gain_of(m, self._for_steps(m, self.gain, self._value_at - GAIN_CLOCKS))
        for slot, offset in enumerate(offsets):
            if self._picker:
                value, clipped = self._pick(m, self._picker, recent, offset)
            else:
                value, clipped = self._interpolate(m, slot, recent[QUADRUPLE * slot :], offset)
            self._amplify(m, slot, value, clipped, gain)

        plan, code = (self._for_steps(m, each, _FIELDS_AT) for each in (self.i.payload, self.gain))
        describe(m, self._design, self.fields, plan, code, offsets)
        if self._picker:
            shared = self.fields.payload.shared
            frequency = self._for_steps(m, self.carrier.frequency, _FIELDS_AT)
            m.d.comb += shared.carrier.eq(frequency.shift_left(CARRIER.excess(FREQUENCY)))
            m.d.comb += shared.carrier_locked.eq(shared.locked)
        m.d.comb += [
            self.fields.payload.count.eq(register(m, count, _FIELDS_AT - 1)),
            self.fields.valid.eq(delay_flag(m, emit, _FIELDS_AT - 1)),
            self.o.valid.eq(delay_flag(m, self.fields.valid, self.lag)),
        ]
        return m

    def _for_steps(self, m: Module, value: Any, clocks: int) -> Any:
        """What came with the plan, from `clocks` after it, for all of its steps."""
        return kept(m, value, self.i.valid, clocks, self._spacing, self.steps)

    def _sequence(self, m: Module) -> tuple[Value, Value, Value]:
        """Steps through a block: each step's symbols, whether they count, and if it is the last."""
        left, real = Signal(range(self.steps + 1)), Signal()  # steps, this one included
        follows_samples = after_first(m, self.i.valid, self._design.wait)
        with m.If(self.i.valid):
            m.d.sync += [left.eq(self.steps), real.eq(follows_samples)]
        with m.Elif(left.any()):
            m.d.sync += left.eq(left - 1)

        busy, surplus = left.any(), self._for_steps(m, self.i.payload.surplus, 1)
        if self._stepwise:
            m.d.comb += self._ring.take.eq(busy & (left != self.steps))
            count = left + surplus > 1
        else:
            m.d.comb += self._ring.take.eq(delay_flag(m, self.i.valid | (left > 1)))
            count = self._lanes + Mux(left == 1, surplus, 0)
            count = count[: len(self.fields.payload.count)]
        return count, real & busy & count.any(), left == 1

    def _offsets(self, m: Module, last: Value) -> list[Value]:
        """Of each slot's symbol, from _FIELDS_AT on."""
        plan, first = self.i.payload, Signal(signed(OFFSET.bits), reset_less=True)
        step = self._for_steps(m, plan.clock, 1) * self._lanes
        m.d.sync += first.eq(Mux(self.i.valid, plan.first, first - step))
        drifts = (register(m, times_constant(plan.clock, j)) for j in range(len(self._amplifiers)))
        *offsets, spare = ((first - drift)[: OFFSET.bits].as_signed() for drift in drifts)
        spare = Mux(last, as_surplus(spare), spare) if self._stepwise else as_surplus(spare)
        return [register(m, offset, name="offset") for offset in (*offsets, spare)]

    def _interpolate(self, m: Module, which: int, samples: Any, offset: Value) -> tuple[Any, Value]:
        """The signal at `offset` among `samples`, and whether it was clipped.

        Every other window is turned round, so that each tap has only even or only odd samples.
        """
        m.submodules[f"interpolator{which}"] = interpolator = self._interpolators[which]
        wholes = _SURPLUS_WHOLES if which == self._lanes and not self._stepwise else _WHOLES
        mu, whole = offset[SAMPLE_SHIFT - MU_BITS : SAMPLE_SHIFT], offset[SAMPLE_SHIFT:].as_signed()
        m.d.comb += interpolator.mu.eq(register(m, mu ^ whole[0].as_signed(), 2, name="mu"))

        def select(values: list[Value], places: list[int], clocks: int) -> Value:
            """values[places[n]], `clocks` after the offset lies in wholes[n]."""
            used = sorted(set(places))
            choice = Signal(range(len(used)))
            for each, place in zip(wholes, places, strict=True):
                with m.If(whole == each):
                    m.d.comb += choice.eq(used.index(place))
            return chosen([values[place] for place in used], register(m, choice, clocks))

        # A window has one sample of each phase of a quadruple. First those, and then their order.
        windows = [range(at, at + 4)[:: -1 if each % 2 else 1] for at, each in enumerate(wholes)]
        samples, phases = [Value.cast(sample) for sample in samples], []
        for phase in range(QUADRUPLE):
            places = [next(at for at in window if at % QUADRUPLE == phase) for window in windows]
            phases.append(register(m, select(samples, places, 1), name="tap"))
        for tap, port in enumerate(interpolator.window):
            m.d.comb += port.eq(select(phases, [window[tap] % QUADRUPLE for window in windows], 2))
        return interpolator.o, interpolator.clipped

    def _pick(
        self, m: Module, picker: RailPicker, samples: Any, offset: Value
    ) -> tuple[Any, Value]:
        """As `_interpolate`, for rails that are half a symbol apart."""
        m.submodules.picker = picker
        values, clipped = zip(
            *(
                self._interpolate(m, rail, samples[QUADRUPLE // 2 * rail :], offset)
                for rail in range(len(picker.i))
            ),
            strict=True,
        )
        start = self._interpolated_at + 1 - picker.LEAD
        m.d.comb += [
            picker.start.eq(delay_flag(m, self.i.valid, start)),
            picker.carrier.eq(kept(m, self.carrier, self.i.valid, start, self._spacing)),
            picker.i.eq(register(m, Cat(values))),
        ]
        return picker.o, register(m, Cat(clipped).any(), 1 + picker.latency)

    def _amplify(self, m: Module, slot: int, sample: Any, clipped: Value, gain: Any) -> None:
        m.submodules[f"amplifier{slot}"] = amplifier = self._amplifiers[slot]
        value = self.o.payload.values[slot]
        m.d.comb += [
            *(amplifier.i.payload[rail].eq(widened(sample[rail])) for rail in RAILS),
            amplifier.gain.eq(gain),
            *(value[rail].eq(amplifier.o.payload[rail]) for rail in RAILS),
            value.saturated.eq(amplifier.saturated | register(m, clipped, amplifier.latency)),
        ]
