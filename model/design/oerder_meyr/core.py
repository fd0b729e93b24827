"""The design of the Oerder-Meyr core: every length, table and threshold, derived from the link."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, log2
from typing import Protocol

from symlock.model.design import agc
from symlock.model.design.agc import AgcDesign, design_agc
from symlock.model.design.interpolator import FarrowDesign
from symlock.model.design.link import STAGGERED, Link
from symlock.model.design.oerder_meyr.band_edges import LEAST_ROLLOFF, edge_width, mean_power
from symlock.model.design.oerder_meyr.estimator import block_for, design_estimator, fastest_rate
from symlock.model.design.oerder_meyr.front_end import (
    QUADRUPLE,
    FrontEndDesign,
    design_front_end,
    filtered_bits,
)
from symlock.model.design.oerder_meyr.interpolator import design_interpolator
from symlock.model.design.oerder_meyr.staggered import (
    STAGGERED_BLOCK,
    StaggeredDesign,
    design_staggered,
)
from symlock.model.design.phasors import RATE, PhaseDesign, RateStage
from symlock.model.design.spec import Spec
from symlock.model.formats import CLOCK, FILTERED, LEVEL, Control

MOST_LOOKAHEAD = 1024  # symbols; their 4096 samples fill eight 18 kbit block RAMs
LANE_RATES = (2, 4)  # samples per symbol that need no resampler, whose rate varies by the clock
_SLOWEST_LEVEL = 6  # the gain is taken from far ahead, so it can afford a long mean
# Clocks that a serial core may take: for a symbol's sampling, and for a block's estimate.
_SAMPLING_CLOCKS, _PHASE_CLOCKS, _STAGE_CLOCKS = 40, 220, 180


class SamplerDesign(Protocol):
    """What the symbol sampler reads of a design."""

    @property
    def block(self) -> int: ...

    @property
    def wait(self) -> int: ...

    @property
    def front_end(self) -> FrontEndDesign: ...

    @property
    def interpolator(self) -> FarrowDesign: ...


@dataclass(frozen=True)
class FeedForwardDesign:
    """What this core shares with its burst mode. Delays are counted in blocks of symbols."""

    sps: float
    front_end: FrontEndDesign
    interpolator: FarrowDesign

    control = Control()

    @property
    def lookahead(self) -> int:
        """The most symbols that the data waits."""
        raise NotImplementedError

    @property
    def latency(self) -> int:
        return ceil(self.lookahead * self.sps) + self.front_end.delay

    @property
    def symbols_per_sample(self) -> Fraction:
        return self.front_end.outputs_per_input / QUADRUPLE

    def describe(self) -> dict[str, str | int | float]:
        return {
            "core": "oerder-meyr",
            "interpolator": self.interpolator.name,
            "taps": len(self.front_end.matched.coefficients),
            "coefficient_bits": self.front_end.matched.bits,
        }


@dataclass(frozen=True)
class OerderMeyrDesign(FeedForwardDesign):
    lanes: int | None  # for a given `block`, changes no bit of the output
    fold: int  # nor does this
    filter_steps: int  # products for each input sample and rail
    quantum: int  # input samples in a beat
    block: int  # the paper's L
    level: AgcDesign
    pattern_step: int  # LEVEL; a smaller step may be only a pattern of outer points
    rate_stages: tuple[RateStage, ...]  # of the clock
    rate_lookahead: int
    rate_limit: int  # RATE
    phase: PhaseDesign
    clock_limit: int  # CLOCK; further than this from the trim is out of range
    staggered: StaggeredDesign | None = None

    @property
    def programme_clocks(self) -> int:
        """For a serial core to plan a block."""
        return _PHASE_CLOCKS + _STAGE_CLOCKS * len(self.rate_stages)

    @property
    def serial_fold(self) -> int | None:
        """The least `fold` that leaves time for all to be done one word at a time, if it folds."""
        if self.lanes or self.staggered:
            return None
        per_symbol = max(self.programme_clocks / self.block, _SAMPLING_CLOCKS)
        return max(self.filter_steps, ceil(per_symbol / floor(self.sps)))

    @property
    def serial(self) -> bool:
        return self.serial_fold is not None and self.fold >= self.serial_fold

    @property
    def sum_bits(self) -> int:
        """Of a signed word that holds any of the detector's sums over a measurement of power."""
        return 2 * self.front_end.bits + 3 + (self.level_blocks * self.block - 1).bit_length()

    @property
    def rate_waits(self) -> tuple[int, ...]:
        """Blocks that the phasors wait behind each rate stage."""
        return *[0] * (len(self.rate_stages) - 1), self.rate_lookahead

    @property
    def level_blocks(self) -> int:
        """Blocks in one measurement of power."""
        return _level_blocks(self.block)

    @property
    def wait(self) -> int:
        """Blocks that must follow a block before its symbols are taken.

        A phasor waits for the rest of its measurement of power, then for the rate, then for the
        window; and one more estimate must come to show whether the timing wraps.
        """
        return (self.level_blocks - 1) + self.rate_lookahead + self.phase.lookahead + 1

    @property
    def measurements_ahead(self) -> int:
        """Measurements of power that are made while a block waits."""
        return self.wait // self.level_blocks

    @property
    def patience(self) -> int:
        """Blocks for which a clock may seem out of range. A shorter burst's rate is too rough."""
        return 512 // self.block

    @property
    def lookahead(self) -> int:
        return (self.wait + 1) * self.block

    @property
    def beat_clocks(self) -> int:
        """The fewest clocks between two beats of the detector, each of one symbol or `lanes`."""
        return 1 if self.lanes else floor(self.sps) * self.fold

    @property
    def block_clocks(self) -> int:
        """The fewest clocks between two blocks."""
        return self.beat_clocks * self.block // (self.lanes or 1)

    @property
    def multipliers(self) -> int:
        """Of 18 by 18 bits. Slow products share theirs."""
        if self.serial:  # the detector, AGC, planner, interpolator and amplifier have one each
            return self.front_end.multipliers(serial=True) + 5
        clocks, carrier = self.block_clocks, self.staggered and self.staggered.carrier_stages
        stages = *self.rate_stages, *(carrier or ())
        rotators = (1 + sum(stage.rotates(self.block) for stage in stages)) * ceil(4 / clocks)
        lags = sum(ceil(4 * self.block / stage.lag / clocks) for stage in stages)
        if self.staggered:
            squares = ceil(4 / self.beat_clocks) + 1
            # The AGC, the beat, a second window, the carrier's phase, and the scheduler's two.
            others = 6
            sampler = self.staggered.rails * (self.interpolator.multipliers + 3)
        else:
            squares, others = ceil(8 * (self.lanes or 1) / self.beat_clocks), ceil(2 / clocks) + 2
            sampler = ((self.lanes or 0) + 1) * (self.interpolator.multipliers + 2)
        return self.front_end.multipliers() + squares + rotators + lags + others + sampler

    def describe(self) -> dict[str, str | int | float]:
        carrier = {"carrier_lags": _lags(self.staggered.carrier_stages)} if self.staggered else {}
        folding = {"serial_fold": self.serial_fold} if self.serial_fold else {}
        return super().describe() | {
            "estimation_length": self.block,
            "window": 2 * self.phase.length * self.block,
            "rate_lags": _lags(self.rate_stages),
            **carrier,
            "lookahead": self.lookahead,
            "multipliers": self.multipliers,
            **folding,
        }


def design_oerder_meyr(spec: Spec) -> OerderMeyrDesign:
    link, level = spec.link, design_agc(spec.link)
    two_lines = link.modulation in STAGGERED
    # A beat must not be longer than a block.
    usual = STAGGERED_BLOCK if two_lines else max(block_for(link), spec.lanes or 0)
    block = spec.estimation_length or usual
    most = MOST_LOOKAHEAD if spec.lookahead is None else spec.lookahead
    _check(spec, block, most)

    spare = most // block - _level_blocks(block) - 1  # blocks, for the rate and the window
    staggered = None
    if two_lines:
        staggered, estimator = design_staggered(link, spec.max_offset, spec.linewidth, spare)
        # The AGC measures between the symbols as well as at them.
        excess = round(agc.OCTAVE * log2(mean_power(link)))
        level = level._replace(reference=level.reference + excess)
    else:
        estimator = design_estimator(link, block, most, spare)

    bits = FILTERED.bits if two_lines else filtered_bits(link.sps, spec.input_bits)
    front_end, interpolator = design_sampling(spec, bits)
    return OerderMeyrDesign(
        sps=link.sps,
        front_end=front_end,
        interpolator=interpolator,
        lanes=spec.lanes,
        fold=spec.fold,
        filter_steps=len(front_end.steps(spec.input_bits)[0]),
        quantum=spec.samples_per_beat,
        block=block,
        level=level._replace(slowest=max(level.slowest, _SLOWEST_LEVEL)),
        pattern_step=_pattern_step(link),
        rate_stages=estimator.stages,
        rate_lookahead=estimator.lookahead,
        rate_limit=RATE.code(fastest_rate(block)),
        phase=estimator.phase,
        clock_limit=CLOCK.code(max(link.max_ppm * 1e-6, 4 * estimator.deviation)),
        staggered=staggered,
    )


def design_sampling(spec: Spec, bits: int) -> tuple[FrontEndDesign, FarrowDesign]:
    """The filters, and the interpolator that takes the symbols from their output of `bits` bits."""
    interpolator = design_interpolator(spec.link, QUADRUPLE, bits, spec.interpolator, spec.beta)
    front_end = design_front_end(
        spec.link,
        interpolator,
        span=spec.span,
        input_bits=spec.input_bits,
        coefficient_bits=spec.coefficient_bits,
    )
    return front_end, interpolator


def _lags(stages: tuple[RateStage, ...]) -> str:
    return ", ".join(str(stage.lag) for stage in stages)


def _level_blocks(block: int) -> int:
    return max(agc.BLOCK // block, 1)


def _pattern_step(link: Link) -> int:
    """With 0.4 octave for the chance in one measurement. Zero for points of equal power."""
    octaves = log2(max(abs(link.points)))
    return LEVEL.code(octaves + 0.4) if octaves > 0.01 else 0


def _check(spec: Spec, block: int, lookahead: int) -> None:
    if spec.modulation in STAGGERED:
        if spec.lanes or spec.fold > 1:
            stated = "lanes" if spec.lanes else "fold"
            raise ValueError(f"{spec.modulation} takes one sample per clock; leave {stated} out")
        if edge_width(spec.link) < LEAST_ROLLOFF:
            raise ValueError(
                f"oqpsk needs a rolloff of {LEAST_ROLLOFF} or more, not {spec.rolloff:g}"
            )
        if block != STAGGERED_BLOCK:
            raise ValueError(
                f"{spec.modulation} needs an estimation_length of {STAGGERED_BLOCK}, not {block}"
            )
    if spec.lanes and spec.fold > 1:
        raise ValueError("lanes makes a core faster and fold slower; leave one of them out")
    if spec.lanes and spec.lanes > block:
        raise ValueError(f"lanes {spec.lanes} needs an estimation_length as long, not {block}")
    if spec.lanes and spec.sps not in LANE_RATES:
        raise ValueError(
            f"lanes needs 2 or 4 samples per symbol, not {spec.sps:g}; leave lanes out for one "
            "sample per clock at any rate"
        )
    if spec.max_ppm * 1e-6 > fastest_rate(block):
        advice = "a shorter one" if spec.estimation_length else "fewer lanes"
        raise ValueError(
            f"an estimation_length of {block} follows a clock up to "
            f"{int(fastest_rate(block) * 1e6)} ppm off, not {spec.max_ppm:g}; use {advice}"
        )
    least = (_level_blocks(block) + 1) * block
    if lookahead < least:
        raise ValueError(
            f"an estimation_length of {block} needs a lookahead of {least} or more, not {lookahead}"
        )
