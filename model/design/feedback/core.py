"""The design of the two feedback cores, which differ only in how they take a sample."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symlock.model.design.agc import AgcDesign, design_agc
from symlock.model.design.feedback.commutator import (
    SYMBOL_TIME,
    CommutatorDesign,
    design_commutator,
)
from symlock.model.design.feedback.farrow_sampler import (
    ARM_BITS,
    choose_interpolator,
    clocks_of,
    filter_delay,
)
from symlock.model.design.feedback.lock_detector import LockDesign, design_lock
from symlock.model.design.feedback.loop_filter import (
    Loop,
    LoopDesign,
    LoopWouldRing,
    fixed_loop,
    gear_ladder,
    quantise,
)
from symlock.model.design.feedback.polyphase_sampler import FilterBank, design_bank, resolution_for
from symlock.model.design.feedback.schedule import Sharing, design_sharing
from symlock.model.design.feedback.slicer import SlicerDesign, design_slicer
from symlock.model.design.feedback.ted import (
    KINDS,
    ML_DD,
    MM,
    ON_SLOPE,
    ZERO_CROSSING,
    ted_response,
)
from symlock.model.design.interpolator import FarrowDesign
from symlock.model.design.link import Link
from symlock.model.design.pulse import distortion_budget
from symlock.model.design.selectivity import matched_span
from symlock.model.design.spec import Spec
from symlock.model.formats import Control

# Clocks round the unfolded loop, less those of the sampler; a test holds the hardware to them.
_LOOP_CLOCKS = 22
_EXTRA_CLOCKS = {MM: 4, ZERO_CROSSING: 3, ML_DD: 3}  # the slicer's, and one more adder for MM
# Symbols that the clock may drift by in the loop's delay. Empirical: with more, pull-in can fail.
_MOST_DRIFT = 0.2
_NO_INTERPOLATOR = FarrowDesign(0, 0, 0, 0, 0, 0)


class Blocks(NamedTuple):
    """The design of each block, in a form that compiled code can take."""

    commutator: CommutatorDesign
    bank: FilterBank
    interpolator: FarrowDesign  # of kind 0 in the polyphase core
    agc: AgcDesign
    ted: int
    slicer: SlicerDesign
    lock: LockDesign
    loop: LoopDesign
    delay: int  # symbols that pass before one's correction takes effect


@dataclass(frozen=True, eq=False)
class FeedbackDesign:
    spec: Spec
    blocks: Blocks
    control: Control
    ladder: list[Loop]  # the gears as designed, the widest first
    loop_clocks: int  # round the loop, unfolded
    latency: int
    sharing: Sharing  # of the polyphase filter's multipliers
    quantum: int = 1

    @property
    def symbols_per_sample(self) -> Fraction:
        return Fraction(self.blocks.commutator.tick, SYMBOL_TIME)

    @property
    def ted(self) -> str:
        return list(KINDS)[self.blocks.ted]

    def multipliers(self, fold: int) -> int:
        """Those of the filter, and of the AGC, the TED and the loop filter."""
        bank, interpolator = self.blocks.bank, self.blocks.interpolator
        if interpolator.kind:
            in_sampler = bank.responses * interpolator.multipliers
        else:
            schedule = self.sharing.schedule(fold)
            in_sampler = 2 * bank.responses * schedule.macs * schedule.multipliers
        products = (
            *[2] * bank.responses,
            2,
            4 if self.ted == "mm" else 2,
            2,
        )  # gain, power, TED, PI
        turns = 1 << fold.bit_length() - 1
        return in_sampler + sum(ceil(count / turns) for count in products)

    def describe(self) -> dict[str, str | int | float]:
        bank, interpolator = self.blocks.bank, self.blocks.interpolator
        return {
            "core": self.spec.core_name,
            "ted": self.ted,
            **({"interpolator": interpolator.name} if interpolator.kind else {}),
            "arms": bank.arms,
            "taps": bank.taps,
            "coefficient_bits": bank.bits,
            "multipliers": self.multipliers(self.spec.fold),
            "acquisition_bw": round(self.ladder[0].bandwidth, 5),
            "tracking_bw": round(self.ladder[-1].bandwidth, 5),
            "loop_delay_symbols": self.blocks.delay,
        }


class _Sampler(NamedTuple):
    """How a core takes the signal's value at an instant."""

    times: NDArray[np.float64]  # [arm, tap], in symbols, for `design_bank`
    resolution: int
    delay: float  # samples
    clocks: int
    interpolator: FarrowDesign


def _polyphase_sampler(spec: Spec, sharing: Sharing) -> _Sampler:
    taps, unfolded = sharing.taps, sharing.schedule(1)
    sps, centre = spec.sps, taps / 2 - 1
    resolution = int(spec.arms * sps) if spec.arms else resolution_for(spec.link)
    arms = np.arange(design_commutator(sps, resolution, centre).arms)[:, None]
    times = (np.arange(taps)[::-1] - centre) / sps - (arms + 0.5) / resolution
    return _Sampler(times, resolution, centre, unfolded.lead + unfolded.clocks, _NO_INTERPOLATOR)


def _farrow_sampler(spec: Spec, taps: int) -> _Sampler:
    interpolator, phases = choose_interpolator(spec.link, spec.interpolator, spec.beta)
    # Two phases lie a quarter sample to either side of the centre, and so mirror each other.
    lateness = (np.arange(phases)[::-1, None] - (phases - 1) / 2) / phases
    times = (np.arange(taps)[::-1] - (taps - 1) / 2 - lateness) / spec.sps
    delay = (taps - 1) / 2 + lateness.min() + 1 / phases
    clocks = phases + clocks_of(interpolator)
    return _Sampler(times, int(spec.sps * (phases << ARM_BITS)), delay, clocks, interpolator)


def _loop_delay(link: Link, kind: int, sampler: _Sampler) -> tuple[int, int]:
    """In clocks, and in symbols."""
    clocks = _LOOP_CLOCKS + sampler.clocks + int(sampler.resolution.bit_count() > 1)
    clocks += _EXTRA_CLOCKS.get(kind, 0)
    # A correction must be back in time even at the fastest clock, and after a kick. The
    # margins, a quarter of the tolerance and 3/4 of a symbol, are empirical.
    return clocks, ceil((clocks - 1) / (link.sps * (1 - 1.25e-6 * link.max_ppm)) + 0.75)


def _share(spec: Spec, kind: int, unshared: Sharing) -> Sharing:
    """The most steps that the loop can spare. A wide clock tolerance needs a short delay."""

    def delay(sharing: Sharing) -> int:
        return _loop_delay(spec.link, kind, _polyphase_sampler(spec, sharing))[1]

    longest = max(delay(unshared), _MOST_DRIFT / (1e-6 * max(spec.link.max_ppm, 1)))
    taps, span, sps = unshared.taps, unshared.span, unshared.sps
    sharing = design_sharing(taps, span, sps, most_steps=taps)
    while delay(sharing) > longest:
        sharing = design_sharing(taps, span, sps, sharing.most_steps - 1)
    return sharing


def design_feedback(spec: Spec) -> FeedbackDesign:
    """Shared multipliers lengthen the loop. One whose `loop_bw` would then ring does without."""
    try:
        return _design(spec, shared=spec.core_name == "polyphase")
    except LoopWouldRing:
        return _design(spec, shared=False)


def _design(spec: Spec, *, shared: bool) -> FeedbackDesign:
    link, kind = spec.link, KINDS[spec.ted or "gardner"]
    span = spec.span or matched_span(link, distortion_budget(link))
    taps, farrow = round(span * link.sps) + 1, spec.core_name == "farrow"
    sharing = design_sharing(taps, span, link.sps, most_steps=1)
    if shared:
        sharing = _share(spec, kind, sharing)
    sampler = _farrow_sampler(spec, taps) if farrow else _polyphase_sampler(spec, sharing)
    bank = design_bank(
        link,
        sampler.times,
        with_slope=kind in ON_SLOPE,
        input_bits=spec.input_bits,
        coefficient_bits=spec.coefficient_bits,
    )

    reach = sampler.delay + (filter_delay(bank) if sampler.interpolator.kind else 0)
    clocks, delay = _loop_delay(link, kind, sampler)
    response = ted_response(kind, link)
    if spec.loop_bw:
        ladder = [fixed_loop(spec.loop_bw, spec.damping, delay)]
    else:
        ladder = gear_ladder(link, response, spec.damping, delay)
    loop, control = quantise(link, ladder, response)
    blocks = Blocks(
        commutator=design_commutator(link.sps, sampler.resolution, reach, sharing.crowded),
        bank=bank,
        interpolator=sampler.interpolator,
        agc=design_agc(link),
        ted=kind,
        slicer=design_slicer(link),
        lock=design_lock(
            link, delay, [gear.dwell for gear in ladder[:-1]], slipping=loop.slip_step > 0
        ),
        loop=loop,
        delay=delay,
    )
    return FeedbackDesign(spec, blocks, control, ladder, clocks, ceil(reach) + 2, sharing)
