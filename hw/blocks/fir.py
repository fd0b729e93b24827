"""Filters of constant coefficients, made of adders alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from symlock.hw.blocks.fixed import rescale, saturate, without_half
from symlock.hw.blocks.folding import kept
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.ports import RAILS, flow, samples_layout
from symlock.model.design.fir import FirDesign
from symlock.model.formats import FILTERED

_WIDEST_GAP = 3  # between the digits of a shared sum; a wider one would widen the adders behind it


def recent_samples(m: Module, samples: Any, valid: Value, count: int) -> Any:
    """The latest `count` samples, the oldest first, from the clock after `valid`."""
    layout = data.ArrayLayout(samples.shape().elem_shape, count)
    recent = Signal(layout, src_loc_at=1)
    with m.If(valid):
        m.d.sync += recent.eq(Cat(recent, samples)[-layout.size :])
    return recent


class Fir(wiring.Component):
    """One sample for each input sample, `width` of them per clock, after `latency` clocks.

    In a symmetric filter, the two samples that share a coefficient are added first. Each
    coefficient is spelt in as few powers of two as it takes, and one tree adds them all. The sum is
    exact, then rounded and saturated.

    Parameters
    ----------
    direct : `i` comes straight from a register, which then serves as the newest tap

    Members
    -------
    i : In(flow of `width` complex samples of `bits` bits)
    o : Out(flow of `width` complex samples of `design.output_bits` bits)
    """

    outputs_per_input = 1

    def __init__(
        self, design: FirDesign, width: int, bits: int = FILTERED.bits, *, direct: bool = False
    ) -> None:
        self._design, self._width, self._direct = design, width, direct
        self.latency = design.clocks - direct
        outputs = samples_layout(width * self.outputs_per_input, design.output_bits)
        super().__init__({"i": In(flow(samples_layout(width, bits))), "o": Out(flow(outputs))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        taps, newest = len(self._design.coefficients), list(self.i.payload) * self._direct
        stored = taps + self._width - 1 - len(newest)
        recent = [*recent_samples(m, self.i.payload, self.i.valid, stored), *newest]
        self._produce(m, [recent[n : n + taps] for n in range(self._width)], self.o.payload)
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m

    def _produce(self, m: Module, windows: Sequence[Sequence[Any]], outputs: Any) -> None:
        for window, output in zip(windows, outputs, strict=True):
            m.d.comb += [output[r].eq(self._sum(m, [x[r] for x in window])) for r in RAILS]

    def _sum(self, m: Module, x: Sequence[Value]) -> Value:
        design, pairs, dropped = self._design, {}, self._design.dropped
        for tap in sorted({tap for _, tap, _ in design.terms}):
            near, far = (x[at].shift_right(dropped[tap]) for at in (tap, ~tap))
            paired = design.symmetric and 2 * tap + 1 < len(x)
            pairs[tap] = register(m, near + far if paired else near, name="pair")

        def term(shift: int, tap: int, sign: int) -> _Term:
            return _Term(pairs[tap], shift, sign, 1 << len(pairs[tap]) - 1)

        digits, terms = design.terms, []
        if design.rounds_by_carry:
            terms, digits = (
                [_add(m, *(term(*digit) for digit in digits[-2:]), carry=1)],
                digits[:-2],
            )
        repeats, others = _repeats(tuple(digits))
        singles = [term(*digit) for digit in others]
        terms += _add_in_pairs(m, singles) if len(design.terms) > 1 else singles
        for (low, high), places in repeats.items():
            both = _add(m, term(*low), term(*high))
            terms += [both._replace(shift=shift, sign=sign) for shift, sign in places]
        while len(terms) > 1:
            terms = _add_in_pairs(m, sorted(terms, key=lambda each: each.shift))
        # A sum takes the plus sign from any of its terms, so it seldom ends with the other.
        (total,) = terms
        value, shift = total.value if total.sign > 0 else -total.value, design.shift - total.shift
        if design.rounds_by_carry:
            rounded = without_half(value, shift)
        else:
            rounded = register(m, rescale(value, shift))
        return register(m, saturate(rounded, design.output_bits), name="filtered")


class Doubler(Fir):
    """Two samples for each: itself, and the one that `design` finds midway to the next.

    Members
    -------
    i : In(flow of `width` complex samples)
    o : Out(flow of twice as many)
    """

    outputs_per_input = 2

    def _produce(self, m: Module, windows: Sequence[Sequence[Any]], outputs: Any) -> None:
        themselves = Cat(window[len(window) // 2 - 1] for window in windows)
        valid = delay_flag(m, self.i.valid, not self._direct)
        m.d.comb += Cat(outputs[::2]).eq(kept(m, themselves, valid, self._design.clocks - 1, 1))
        super()._produce(m, windows, outputs[1::2])


Digit = tuple[int, int, int]  # as in `FirDesign.terms`


@cache
def _repeats(digits: tuple[Digit, ...]) -> tuple[dict[tuple[Digit, Digit], list[Any]], list[Digit]]:
    """Sums of two digits that recur, each with its shifts and signs; and the digits left over."""
    places = defaultdict(list)
    for low, high in combinations(digits, 2):
        if (gap := high[0] - low[0]) <= _WIDEST_GAP:
            places[(0, low[1], 1), (gap, high[1], low[2] * high[2])].append((low, high))
    left, repeats = set(digits), {}
    for pattern, found in sorted(places.items(), key=lambda item: -len(item[1])):
        taken: list[Digit] = []
        for pair in found:
            taken += pair if left.issuperset(pair) and set(taken).isdisjoint(pair) else ()
        if len(taken) > 2:
            repeats[pattern] = [(shift, sign) for shift, _, sign in taken[::2]]
            left.difference_update(taken)
    return repeats, sorted(left)


class _Term(NamedTuple):
    """sign * value * 2**shift, where -bound <= value < bound."""

    value: Value
    shift: int
    sign: int
    bound: int


def _add_in_pairs(m: Module, terms: Sequence[_Term]) -> list[_Term]:
    return [_add(m, *terms[at : at + 2]) for at in range(0, len(terms), 2)]


def _add(m: Module, low: _Term, high: _Term | None = None, *, carry: int = 0) -> _Term:
    """Their sum, a clock later. Terms are sorted by shift, so the adders stay narrow.

    `carry` is added to the value of `high`, whose sign must then be plus.
    """
    if high is None:
        return low._replace(value=register(m, low.value, name="partial_sum"))
    gap = high.shift - low.shift
    bound, sign = low.bound + (high.bound + carry << gap), low.sign
    upper = low.value.shift_right(gap)
    if carry:
        halves = Cat(low.sign > 0, upper).as_signed(), Cat(1, high.value).as_signed()
        upper = (halves[0] + halves[1] if low.sign > 0 else halves[0] - halves[1]) >> 1
    else:
        upper = upper + high.value if low.sign == high.sign else upper - high.value
    value = Cat(low.value[:gap], upper).as_signed()
    if low.sign < high.sign and not carry:
        value, sign = high.value.shift_left(gap) - low.value, high.sign
    total = Signal(signed((bound - 1).bit_length() + 1), name="partial_sum", reset_less=True)
    m.d.sync += total.eq(value)
    return _Term(total, low.shift, sign, bound)
