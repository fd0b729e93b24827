"""Lock detection, and the choice of the loop's gear. Its model explains the method."""

from __future__ import annotations

from typing import Any

from amaranth import Array, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.carry_chains import at_least, held_inverted, minus
from symlock.hw.blocks.fixed import size_of, times_constant
from symlock.hw.blocks.integrate_dump import after_first
from symlock.hw.blocks.memories import look_up
from symlock.hw.blocks.noise_floor import follow_floor
from symlock.hw.blocks.pipeline import delay_flag, hold
from symlock.hw.feedback.ted_window import NEIGHBOURHOOD
from symlock.hw.ports import flow
from symlock.model.design.feedback.lock_detector import (
    LASTING,
    LEAST_EVIDENCE_SHIFT,
    PREAMBLE_BALANCE,
    SLIP_SMOOTHING,
    SQUARE_SHIFT,
    SQUARES,
    VERDICT_DELAY,
    LockDesign,
)

VERDICT = data.StructLayout(
    {"locked": 1, "gear": 3, "kick": 1, "settling": 1, "onset": 1, "far": 1}
)


class LockDetector(wiring.Component):
    """Weighs the swing between symbols against that between midpoints. It needs no multiplier.

    The pipeline moves one stage with each symbol, so the verdict that follows a symbol by one
    clock is that on the symbol VERDICT_DELAY before it.

    Members
    -------
    i : In(flow of NEIGHBOURHOOD)
    silent : In(1), with `i`; there is no signal at all
    stepped : In(1), with `i`; the level has changed at a stroke
    frozen : In(1), with `i`; the loop is open, and wants no kick or fresh start
    o : Out(flow of VERDICT)
    """

    latency = 1

    def __init__(self, design: LockDesign) -> None:
        self._design = design
        super().__init__(
            {
                "i": In(flow(NEIGHBOURHOOD)),
                "silent": In(1),
                "stepped": In(1),
                "frozen": In(1),
                "o": Out(flow(VERDICT)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, verdict = self._design, self.o.payload
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid))

        on_power, mid_power = (self._power(m, self.i.payload[s]) for s in ("swing", "mid_swing"))
        difference = self._later(m, on_power - mid_power, 2)
        contrast = difference.shift_left(design.contrast_shift)
        energy = self._later(m, on_power + mid_power)
        toll = held_inverted(m, times_constant(energy, design.toll), self.i.valid)
        for_lock, for_hang = self._later(m, contrast - toll), self._later(m, -contrast - toll)
        silent, stepped, frozen = (
            self._later(m, flag, VERDICT_DELAY) for flag in (self.silent, self.stepped, self.frozen)
        )

        confidence = Signal(range(design.certain + (1 << len(for_lock) - 1)))
        suspicion = Signal(range(design.hung + (1 << len(for_hang) - 1)))
        balance = Signal(signed(len(difference) + SLIP_SMOOTHING))
        recent = minus(
            held_inverted(m, difference, self.i.valid), balance.shift_right(SLIP_SMOOTHING)
        )
        filled = after_first(m, self.i.valid, VERDICT_DELAY)
        floor = follow_floor(m, design.floor, [balance], filled, stepped)
        age = Signal(range(max(design.dwell, default=0) + 1))
        settling = Signal(range(design.settling + 1))
        certain, hung = at_least(confidence, design.certain), at_least(suspicion, design.hung)
        convinced = self._convinced(m, floor, confidence, certain, balance)
        kick = hung & (verdict.gear == 0) & ~frozen & bool(len(design.dwell))
        onset = stepped & ~verdict.locked & ~frozen

        with m.If(self.i.valid):
            with m.If(confidence == 0):
                m.d.sync += [verdict.locked.eq(0), verdict.gear.eq(0), age.eq(0)]
            with m.Else():
                m.d.sync += verdict.locked.eq(verdict.locked | convinced)
                with m.If(verdict.gear != len(design.dwell)):
                    m.d.sync += age.eq(age + 1)
                    with m.If(age == Array(int(time) - 1 for time in design.dwell)[verdict.gear]):
                        m.d.sync += [verdict.gear.eq(verdict.gear + 1), age.eq(0)]

            for total, evidence, full in (
                (confidence, for_lock, certain),
                (suspicion, for_hang, hung),
            ):
                new = total + evidence
                with m.If(kick | verdict.settling | silent | onset | new[-1]):
                    m.d.sync += total.eq(0)
                with m.Elif(~full | evidence[-1]):
                    m.d.sync += total.eq(new)

            m.d.sync += [
                settling.eq(Mux(kick, design.settling, settling - verdict.settling)),
                verdict.settling.eq(kick | settling[1:].any()),
                verdict.kick.eq(kick),
                verdict.onset.eq(onset),
                balance.eq(balance + recent),
                verdict.far.eq(balance[-1]),
            ]
        return m

    def _convinced(
        self, m: Module, floor: Value, confidence: Value, certain: Value, balance: Value
    ) -> Value:
        """Whether the flag may rise."""
        design, lasted = self._design, Signal(range(LASTING + 1))
        with m.If(self.i.valid):
            m.d.sync += lasted.eq(Mux(confidence == 0, 0, lasted + ~lasted[-1]))
        no_tone = self._later(m, ~at_least(floor, design.floor.tone)) | lasted[-1]
        no_tone |= at_least(balance, PREAMBLE_BALANCE)
        enough = self._later(m, times_constant(floor - design.quiet, design.slope))
        some = at_least(confidence, design.certain >> LEAST_EVIDENCE_SHIFT)
        return no_tone & (certain | some & (confidence >= enough))

    def _later(self, m: Module, value: Value, symbols: int = 1) -> Value:
        for _ in range(symbols):
            value = hold(m, value, self.i.valid)
        return value

    def _power(self, m: Module, swing: Any) -> Value:
        """Three symbols later; 0 for one that is not usable."""
        sizes = (self._later(m, size_of(swing[rail])[SQUARE_SHIFT:]) for rail in ("re", "im"))
        re, im = (look_up(m, SQUARES, size, when=self.i.valid) for size in sizes)
        return self._later(m, Mux(self._later(m, self.i.payload.usable, 2), re + im, 0))
