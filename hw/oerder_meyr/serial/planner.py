"""A folded core's rate estimator, phase estimator and scheduler, as one programme."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.carry_chains import at_least, outside
from symlock.hw.blocks.cordic import Cordic
from symlock.hw.blocks.fixed import saturate, to_odd, without_half
from symlock.hw.blocks.lock_detector import detect_lock
from symlock.hw.blocks.memories import look_up
from symlock.hw.blocks.noise_floor import follow_floor
from symlock.hw.blocks.pipeline import hold, register
from symlock.hw.blocks.unwrapper import Unwrapper
from symlock.hw.oerder_meyr.scheduler import PLAN_LAYOUT, has_strayed, nearest_whole
from symlock.hw.oerder_meyr.serial.machine import run
from symlock.hw.oerder_meyr.serial.programme import OPERAND_BITS, Programme, Word
from symlock.hw.ports import complex_layout, flow, shape_of
from symlock.model.design.oerder_meyr.core import OerderMeyrDesign
from symlock.model.design.phasors import (
    FINE_CORDIC,
    HALF_SAMPLES,
    OFFSET,
    OWN_BITS,
    OWN_CORDIC,
    RATE,
    ROUGH_RATE,
    ROUGH_TRIM,
    TURN_BITS,
    UNIT,
    UNWRAPPED,
    RateStage,
    circle,
)
from symlock.model.formats import CLOCK, ERROR, TIMING, Format

Phasor = Sequence[Word]


class Planner(wiring.Component):
    """Gives the same plans as `TimingLine` and `Scheduler`, in a third of their logic.

    The arithmetic is a `Programme`. The CORDICs, the unwrapper and the lock detector stand beside
    its machine. Takes a phasor every `latency` clocks, and answers that much later.

    Members
    -------
    i : In(flow of a complex phasor), held
    trim : In(CLOCK), a known clock error
    freeze : In(1); ignore the line
    o : Out(flow of PLAN_LAYOUT), which holds for over half of `latency`
    ready : Out(1); low after a reset, while no phasor may come
    """

    def __init__(self, design: OerderMeyrDesign) -> None:
        self._design, self._forms = design, design.phase.precision
        self.latency = design.programme_clocks
        super().__init__(
            {
                "i": In(flow(complex_layout(self._forms.phasor.bits))),
                "trim": In(shape_of(CLOCK)),
                "freeze": In(1),
                "o": Out(flow(PLAN_LAYOUT)),
                "ready": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        self._m, self._p = m, p = Module(), Programme()
        design, forms = self._design, self._forms
        assert max(forms.phasor.bits, forms.mean.bits) <= OPERAND_BITS
        bits = max(forms.lag_product.bits, forms.mean.bits)
        m.submodules.cordic = self._cordic = Cordic(FINE_CORDIC, bits, self.latency)
        self._takes_rail = Signal()
        self._rail = register(m, p.accumulator[:bits], when=self._takes_rail, name="rail")

        phasor = [p.receive(self.i.payload.re), p.receive(self.i.payload.im)]
        trim = p.receive(self.trim)
        rough = _cut(trim, RATE, ROUGH_TRIM)
        square = _cut(rough * rough + rough, ROUGH_TRIM.times(ROUGH_TRIM), RATE)
        rate, fresh = self._limited(square + trim), Const(0)
        for stage in design.rate_stages:
            rate, fresh = self._refine(stage, phasor, rate, fresh)
        self._schedule(*self._find_phase([x.delayed(design.rate_lookahead) for x in phasor], rate))
        done, cleared = run(m, p, self.i.valid, self.latency)
        m.d.comb += [self.o.valid.eq(done), self.ready.eq(cleared)]
        return m

    def _refine(
        self, stage: RateStage, phasor: Phasor, coarse: Word, coarse_fresh: Value
    ) -> tuple[Word, Value]:
        """As `RateEstimator`."""
        m, p, forms, block = self._m, self._p, self._forms, self._design.block
        blocks, lag_bits = stage.lag // block, stage.lag.bit_length() - 1
        place = Signal(range(blocks))
        first, last = ~place.any(), place.all()
        if stage.rotates(block):
            steering = _held(_cut(coarse, forms.rate, stage.steering), unless=~first)
            from_middle = Cat(1, place[:-1], ~place[-1]).as_signed() * (block // 2)
            phase = p.receive(from_middle) * steering
            phasor = self._turn_back(phasor, phase, stage.steering.fraction, forms.steering_bits)

        shift = forms.phasor.over(blocks).excess(forms.mean)
        means = [_summed(x, restart=first).map(_low(forms.mean, to_odd, shift)) for x in phasor]
        before = [_held(mean, unless=~last).delayed(1) for mean in means]
        exact, lagged = forms.mean.times(forms.mean), forms.lag_product
        excess, averages = exact.excess(lagged), []
        for x in self._times_conjugate(means, before, excess, exact.bits):
            total, average = p.variable(), p.variable()
            change = self._clipped(x, exact.bits - excess, lagged.lowest, lagged.highest) - average
            total = total.becomes(change.map(_zero, when=~last) + total)
            averages.append(average.becomes(total.map(_low(lagged, _floor, stage.memory))))

        polar, found = self._to_polar(averages)
        strong = hold(m, at_least(polar.magnitude, stage.threshold) & ~self.freeze, found)
        turns = p.receive(polar.angle.shift_left(RATE.excess(FINE_CORDIC.angle) - lag_bits))
        beyond = (turns - coarse).map(lambda x: x[: RATE.fraction - lag_bits].as_signed())
        fine = self._limited(beyond.map(_zero, when=~strong) + coarse)
        # With no line the last rate stands. Until there has been one, the coarser rate does.
        fresh, known = strong | coarse_fresh, Signal()
        with m.If(self.o.valid):
            m.d.sync += [place.eq(place + 1), known.eq(known | fresh)]
        return _held(fine, unless=known & ~fresh), fresh

    def _find_phase(self, phasor: Phasor, rate: Word) -> tuple[Word, Word, Word, Value]:
        """As `PhaseEstimator`: the timing, the rate, the error and the lock flag."""
        m, p, forms, design = self._m, self._p, self._forms, self._design.phase
        block, rough = self._design.block, design.lead_rate(self._design.block)
        nco = _summed(rate.map(lambda x: x[: RATE.bits].as_signed() * block)).delayed(1)
        to_phasor = _cut(rate, RATE, rough) * p.receive(Const(design.lead(block)))
        to_phasor = _cut(to_phasor, rough.times(HALF_SAMPLES), RATE)
        still = self._turn_back(phasor, to_phasor + nco, RATE.fraction, TURN_BITS)

        m.submodules.own = own = Cordic(OWN_CORDIC, OWN_BITS, self.latency)
        sent, _ = self._send_pair(still, own, forms.phasor.bits - OWN_BITS)
        shift = forms.phasor.over(design.length**2).excess(forms.mean)
        means = []
        for x in still:
            for _ in range(2):
                x = _summed(x - x.delayed(design.length))
            means.append(x.map(_low(forms.mean, _floor, shift)))
        polar, found = self._to_polar(means)

        m.submodules.unwrapper = unwrapper = Unwrapper()
        seen = register(m, at_least(polar.magnitude, design.hold))  # which is ready before `found`
        m.d.comb += unwrapper.i.payload.eq(polar.angle)
        m.d.comb += unwrapper.i.valid.eq(found & seen & ~self.freeze)
        assert design.lock
        assert design.lock.floor
        rails = [rail[: forms.phasor.bits].as_signed() for rail in (self._rail, p.accumulator)]
        floor = follow_floor(m, design.lock.floor, rails, sent)
        locked = detect_lock(m, design.lock, polar.magnitude, found, floor)

        angle = p.receive(unwrapper.o)
        own_angle = p.receive(own.o.payload.angle.shift_left(ERROR.excess(OWN_CORDIC.angle)))
        error = _cut(angle, UNWRAPPED, ERROR) - own_angle.delayed(design.lookahead)
        error = error.map(_zero, when=~seen)
        opposite = p.receive(Const(0)) - nco.delayed(design.lookahead)
        timing = _cut(opposite, RATE._replace(bits=RATE.fraction + 2), UNWRAPPED) - angle
        return timing, rate.delayed(design.lookahead), error, locked

    def _schedule(self, following: Word, rate: Word, error: Word, locked: Value) -> None:
        """As `Scheduler`."""
        m, design, plan = self._m, self._design, self.o.payload
        whole = following.map(lambda x: nearest_whole(x[: UNWRAPPED.bits]))
        timing = following.map(lambda x: x[: TIMING.bits].as_signed()).delayed(1)
        rough = _cut(rate, RATE, ROUGH_RATE)
        clock = (rate - _cut(rough * rough, ROUGH_RATE.times(ROUGH_RATE), RATE)).delayed(1)
        drift = _cut(clock, RATE, ROUGH_RATE) * timing
        drift = _cut(drift, TIMING.times(ROUGH_RATE), OFFSET)
        first = _cut(timing, TIMING, OFFSET) - drift
        stray, limit = self._p.receive(self.trim) - clock, design.clock_limit

        def output(word: Word, function: Callable[[Value], Value], port: Value) -> Signal:
            value, strobe = function(self._p.accumulator), Signal()
            m.d.comb += port.eq(register(m, value, when=strobe, name="plan"))
            word.send(strobe)
            return strobe

        far = Signal()
        output(stray, lambda x: outside(x[: CLOCK.bits + 1].as_signed(), -limit, limit), far)
        output(first, lambda x: saturate(x[: OFFSET.bits].as_signed(), OFFSET.fraction), plan.first)
        output(whole.delayed(1) - whole, lambda x: x[:2], plan.surplus)
        output(clock, lambda x: x[: CLOCK.bits], plan.clock)
        sent = output(error.delayed(1), lambda x: x[: ERROR.fraction], plan.error)
        was_locked = hold(m, locked, sent)
        m.d.comb += [
            plan.locked.eq(register(m, was_locked, when=sent)),
            plan.out_of_range.eq(has_strayed(m, was_locked & far, sent, design.patience)),
        ]

    def _limited(self, rate: Word) -> Word:
        return self._clipped(rate, RATE.bits + 1, -self._design.rate_limit, self._design.rate_limit)

    def _clipped(self, word: Word, bits: int, lowest: int, highest: int) -> Word:
        """For a word of `bits` bits. The comparison is too slow to be a part of the choice."""
        value, strobe = self._p.accumulator[:bits].as_signed(), Signal()
        beyond = register(self._m, outside(value, lowest, highest), when=strobe, name="beyond")
        self._p.wait(word.send(strobe), 2)
        return word.map(lambda x: Mux(x[-1], lowest, highest), when=beyond)

    def _turn_back(self, phasor: Phasor, phase: Word, fraction: int, turn_bits: int) -> Phasor:
        """As `Derotator`. The sine is the cosine of a quarter turn before."""
        m, p, aims, again = self._m, self._p, Signal(), Signal()
        step = Signal(turn_bits, reset_less=True)
        with m.If(aims):
            m.d.sync += step.eq(p.accumulator[fraction - turn_bits :])
        with m.Elif(again):
            m.d.sync += step[-2:].eq(step[-2:] - 1)
        cosine = Signal(shape_of(UNIT))
        m.d.comb += cosine.eq(look_up(m, circle(turn_bits, UNIT.highest)[:, 0], step))
        bits = self._forms.phasor.bits + UNIT.fraction
        p.wait(phase.send(aims), 2)
        unit = [p.receive(cosine)]
        p.wait(unit[0].send(again), 2)
        return self._times_conjugate(phasor, [*unit, p.receive(cosine)], UNIT.fraction, bits)

    def _times_conjugate(self, a: Phasor, b: Phasor, shift: int, bits: int) -> Phasor:
        """As `TimesConjugate`, where the exact result has `bits` bits."""
        half = self._p.receive(Const(1 << shift - 1))

        def rounded(x: Value) -> Value:
            return without_half(x[:bits].as_signed(), shift)

        re = (a[0] * b[0] + half + a[1] * b[1]).map(rounded)
        taken = a[0] * b[1]
        return [re, (a[1] * b[0] + half - taken).map(rounded)]

    def _to_polar(self, phasor: Phasor) -> tuple[Any, Value]:
        """Waits for the CORDIC. Gives its output, and a strobe for this use of it."""
        cordic = self._cordic
        strobe, mark = self._send_pair(phasor, cordic)
        self._p.wait(mark, cordic.latency + 1)
        asked = hold(self._m, strobe, cordic.i.valid, name="asked")
        return cordic.o.payload, cordic.o.valid & asked

    def _send_pair(self, phasor: Phasor, cordic: Cordic, shift: int = 0) -> tuple[Signal, Word]:
        strobe = Signal()
        self._m.d.comb += [
            cordic.i.payload.re.eq(self._rail[shift:]),
            cordic.i.payload.im.eq(self._p.accumulator[shift:]),
        ]
        with self._m.If(strobe):
            self._m.d.comb += cordic.i.valid.eq(1)
        phasor[0].send(self._takes_rail)
        return strobe, phasor[1].send(strobe)


def _zero(_: Value) -> Value:
    return Const(0)


def _floor(value: Value, shift: int) -> Value:
    return value.shift_right(shift)


def _low(
    form: Format, rounding: Callable[[Value, int], Value], shift: int
) -> Callable[[Value], Value]:
    """Shifts a word to the right, and keeps only the bits that `form` has, to save logic."""
    return lambda word: rounding(word, shift)[: form.bits].as_signed()


def _cut(word: Word, given: Format, wanted: Format) -> Word:
    """The same number with the binary point of `wanted`, rounded down."""
    return word.map(lambda x: x[: given.bits].as_signed().shift_right(given.excess(wanted)))


def _summed(word: Word, restart: Value | None = None) -> Word:
    """With all before it, or those since `restart`."""
    total = word.programme.variable()
    return total.becomes(word + total if restart is None else (word + total).unless(restart, word))


def _held(word: Word, unless: Value) -> Word:
    held = word.programme.variable()
    return held.becomes(word.unless(unless, held))
