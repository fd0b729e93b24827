"""The polyphase matched filter: delay line, coefficient ROMs and pipelined MACs."""

from __future__ import annotations

from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fixed import rescale, saturate
from symlock.hw.blocks.folding import during_turns, sum_of_turns
from symlock.hw.blocks.memories import read_rom
from symlock.hw.blocks.pipeline import delay_flag, register, sum_tree, tree_depth
from symlock.hw.feedback.commutator import answer, request_layout, strobe_layout
from symlock.hw.feedback.delay_line import DelayLine
from symlock.hw.ports import RAILS, complex_layout, flow
from symlock.model.design.feedback.polyphase_sampler import FilterBank
from symlock.model.design.feedback.schedule import Schedule
from symlock.model.formats import FILTERED


class PolyphaseSampler(wiring.Component):
    """Shifts each sample in and, when asked, filters a window of them with one arm of the bank.

    The window ends `schedule.lead` samples after the request. Each multiplier of a MAC watches one
    place in the delay line, and its share of the window moves past that place, a step with each
    sample. So nothing selects samples. The MACs take the requests in rotation, and none may be
    asked again within `schedule.steps` samples.

    Takes a sample every `fold` clocks, and answers `latency` clocks after a window's last. Sums are
    exact, then rounded and saturated once. A folded filter holds each answer for `fold` clocks.

    Members
    -------
    i : In(flow of `request_layout`)
    o : Out(flow of `strobe_layout`), FILTERED
    ready : Out(1), low for a while after a reset
    """

    def __init__(
        self, bank: FilterBank, schedule: Schedule, input_bits: int, fold: int = 1
    ) -> None:
        self._bank, self._schedule, self._fold = bank, schedule, fold
        self._sample = complex_layout(input_bits)
        self._sum = signed(
            input_bits + int(np.abs(bank.coefficients).sum(axis=2).max()).bit_length()
        )
        # RAM outputs are slow, so a folded filter puts one more register before its multipliers.
        self._extra = int(schedule.turns > 1)
        self._terms_at = 3 + self._extra + tree_depth(schedule.multipliers)
        self._sums_at = self._terms_at + schedule.turns * schedule.accumulates
        self.latency = self._sums_at + 2
        super().__init__(
            {
                "i": In(flow(request_layout(self._sample, bank.arms))),
                "o": Out(flow(strobe_layout(bank.responses))),
                "ready": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        macs, multipliers, steps, turns = schedule = self._schedule
        m.submodules.delay_line = line = DelayLine(self._sample, multipliers, turns, steps)
        m.d.comb += [
            line.i.valid.eq(self.i.valid),
            line.i.payload.eq(self.i.payload.sample),
            self.ready.eq(line.ready),
        ]
        complete = answer(m, self.i, self.o, self.latency, schedule.lead)
        samples = [register(m, sample, self._extra, name="sample") for sample in line.o]

        asked, working, adding = self.i.valid, Const(1), Const(1)
        if steps > 1:  # otherwise it does no harm to work on every sample, and between them
            asked &= self.i.payload.mid | self.i.payload.on_time
            working = during_turns(m, self.i.valid, turns)
            adding = delay_flag(m, working, self._terms_at)
        free = _rotation(m, asked, macs)
        sums = [self._mac(m, samples, asked & free[at], working, adding) for at in range(macs)]

        done = _rotation(m, delay_flag(m, complete, self._sums_at), macs)
        finished = delay_flag(m, self.i.valid, self.latency - 1)
        rails = [value[rail] for value in self.o.payload.value for rail in RAILS]
        for rail, totals in zip(rails, zip(*sums, strict=True), strict=True):
            if macs == 1:
                rounded = register(m, rescale(totals[0], self._bank.shift), name="rounded")
            else:  # the sums come from far apart, and gathering them takes the clock
                chosen = reduce(or_, (Mux(done[at], total, 0) for at, total in enumerate(totals)))
                rounded = rescale(register(m, chosen, name="total"), self._bank.shift)
            result = Signal(signed(FILTERED.bits), reset_less=True)
            with m.If(finished if self._fold > 1 else 1):
                m.d.sync += result.eq(saturate(rounded, FILTERED.bits))
            m.d.comb += rail.eq(result)
        return m

    def _mac(
        self, m: Module, samples: list[Any], start: Value, working: Value, adding: Value
    ) -> list[Value]:
        """The sum for each response and rail, right `_sums_at` clocks after a window's end."""
        terms = self._schedule.steps * self._schedule.turns
        first, sums = delay_flag(m, start, self._terms_at), []
        for row in self._read_rom(m, start, working):
            coefficients = [register(m, entry, name="coefficient") for entry in row]
            for rail in RAILS:
                products = [
                    register(m, sample[rail] * coefficient, name="product")
                    for sample, coefficient in zip(samples, coefficients, strict=True)
                ]
                partial = sum_tree(m, products)[: self._sum.width].as_signed()
                with m.If(adding):
                    sums.append(sum_of_turns(m, partial, first, terms, self._sum))
        return sums

    def _read_rom(self, m: Module, start: Value, working: Value) -> Any:
        """word[response][multiplier], by step and then turn, a clock ahead of its samples."""
        bank, (_, multipliers, steps, turns) = self._bank, self._schedule
        term_bits = (steps * turns - 1).bit_length()
        padding = multipliers * turns * steps - bank.taps
        table = np.pad(bank.coefficients, ((0, 0), (0, 0), (padding, 0)))
        table = table.reshape(bank.responses, bank.arms, multipliers, turns, steps)
        table = table.transpose(1, 4, 3, 0, 2).reshape(bank.arms, -1, bank.responses, multipliers)
        table = np.pad(table, ((0, 0), (0, (1 << term_bits) - steps * turns), (0, 0), (0, 0)))
        word = data.ArrayLayout(data.ArrayLayout(signed(bank.bits), multipliers), bank.responses)
        rows = table.reshape(-1, bank.responses, multipliers).tolist()
        words = [word.const(row).as_bits() for row in rows]

        return word(read_rom(m, words, word.size, self._address(m, term_bits, start, working)))

    def _address(self, m: Module, term_bits: int, start: Value, working: Value) -> Value:
        """The arm, over a count of the terms. Only when folded has it a clock to spare."""
        asked = self.i.payload.arm
        if not term_bits:
            return asked
        term, arm = Signal(term_bits, reset_less=True), Signal.like(asked, reset_less=True)
        with m.If(working):
            m.d.sync += term.eq(Mux(start, 1 - self._extra, term + 1))
        with m.If(start):
            m.d.sync += arm.eq(asked)
        held = Cat(term, arm)
        return held if self._extra else Mux(start, asked.shift_left(term_bits), held)


def _rotation(m: Module, advance: Value, count: int) -> Value:
    """One of `count` bits is set, and after each `advance` the next."""
    if count == 1:
        return Const(1)
    token = Signal(count, init=1)
    with m.If(advance):
        m.d.sync += token.eq(token.rotate_left(1))
    return token
