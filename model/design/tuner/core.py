"""The design of the tuner stage: which parts are built, and how they line up in time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import ceil, log2, log10
from typing import NamedTuple

from symlock.model.design.fir import FirDesign
from symlock.model.design.link import STAGGERED
from symlock.model.design.oerder_meyr.staggered import staggered_reach
from symlock.model.design.pulse import distortion_budget
from symlock.model.design.spec import CORE_SPS, Spec
from symlock.model.design.tuner.afc import AFC_SQUARES, NO_AFC, AfcDesign, design_afc
from symlock.model.design.tuner.mixer import MixerDesign, design_mixer, last_dc_shift
from symlock.model.design.tuner.resampler import (
    NO_FILTER,
    NO_RESAMPLER,
    OUTPUT_SPS,
    SAMPLE_FRACTION,
    Reals,
    ResamplerDesign,
    design_resampler,
    response_of,
)
from symlock.model.formats import FILTERED, SYMBOL_RATE, TUNING, Control, Format

BOOST_LOOKAHEAD = 16  # samples by which the gain falls ahead of a loud one
BOOST_CALM = 2048  # samples that must be quiet before it rises again
BOOST_HEADROOM = 2  # octaves below full scale, at which a boosted sample is no longer quiet
_MOST_BOOST = 4  # octaves; with more, a signal just too loud for it would be short of bits
_SPARE_BITS = 3  # below the converter's noise, so that the rounding in the core adds little

# The least is what five taps give a usual link; the most is what 16-bit words are worth.
_REJECTION_DB = (65.0, 78.0)
# Clocks round the AFC's loop, less its filters and the squares' turns; a test checks it.
_LOOP_CLOCKS = 64


class Blocks(NamedTuple):
    """The design of each part, in a form that compiled code can take."""

    input_bits: int
    dc_shift: int  # of the last gear; 0 for no DC removal
    mixes: bool
    mixer: MixerDesign
    resampler: ResamplerDesign
    width: int  # output samples in a beat; 2 where they outnumber the input's
    boost: int  # octaves of gain for a weak signal
    equaliser: FirDesign
    skip: int  # output samples to drop, which are too early
    afc: AfcDesign


@dataclass(frozen=True, eq=False)
class TunerDesign:
    spec: Spec
    inner: Spec
    blocks: Blocks
    rate: int  # SYMBOL_RATE after reset; with no rate change, that of 2 samples per symbol
    rate_limits: tuple[int, int]  # the lowest and the highest SYMBOL_RATE
    alias_db: float  # the least by which the resampler and the matched filter reject an alias
    quantum: int = 1

    @property
    def resamples(self) -> bool:
        return self.blocks.resampler is not NO_RESAMPLER

    @property
    def has_afc(self) -> bool:
        return self.blocks.afc is not NO_AFC

    @property
    def afc_deviation(self) -> float:
        """The RMS error that the AFC leaves 1000 symbols after a start, in symbol rates."""
        return self.blocks.afc.deviation

    @property
    def outputs_per_input(self) -> Fraction:
        return Fraction(self.rate, 1 << SAMPLE_FRACTION)

    @property
    def latency(self) -> int:
        waiting = self.inner.design.latency + self.blocks.skip + self.blocks.width
        return ceil(waiting / self.outputs_per_input)

    @property
    def symbols_per_sample(self) -> Fraction:
        return self.outputs_per_input * self.inner.design.symbols_per_sample

    @property
    def control(self) -> Control:
        # Half a cycle per sample is the same frequency with either sign.
        tuning = (round((self.spec.tuning or 0) * TUNING.one) - TUNING.lowest) % TUNING.one
        rate = self.rate if "symbol_rate" in self.spec.control_formats else 0
        return self.inner.design.control._replace(tuning=tuning + TUNING.lowest, symbol_rate=rate)

    @property
    def multipliers(self) -> int:
        """The tuner's own, of 18 by 18 bits."""
        blocks = self.blocks
        afc = 1 + ceil(AFC_SQUARES / self.symbol_clocks) if self.has_afc else 0
        return 3 * blocks.mixes + 2 * blocks.resampler.taps * self.resamples + afc

    @property
    def symbol_clocks(self) -> int:
        """The fewest clocks from one pair of output samples to the next."""
        return max(SYMBOL_RATE.one // self.rate_limits[1], 1)

    def describe(self) -> dict[str, str | int | float]:
        blocks, facts = self.blocks, self.inner.design.describe()
        if self.inner.lanes:  # only for the pairs, which a folded core takes one by one
            facts["serial_fold"] = replace(self.inner, lanes=None).design.describe()["serial_fold"]
        parts = {
            "DC removal": blocks.dc_shift,
            "mixer": blocks.mixes,
            "resampler": self.resamples,
            "AFC": self.has_afc,
        }
        facts["multipliers"] = int(facts.get("multipliers", 0)) + self.multipliers
        facts["tuner"] = ", ".join(name for name, built in parts.items() if built)
        if blocks.mixes:
            facts["spur_db"] = round(blocks.mixer.spur_db, 1)
        if self.resamples:
            facts |= {"resampler_taps": blocks.resampler.taps, "alias_db": round(self.alias_db, 1)}
        return facts | ({"afc_block": blocks.afc.block} if self.has_afc else {})


def scaled_format(boost: int) -> Format:
    """A rail between the resampler and the last gain, with a bit to round by."""
    return Format(FILTERED.bits + boost + 1, FILTERED.fraction + boost + 1)


def needs_tuner(spec: Spec) -> bool:
    return bool(spec.remove_dc or spec.tuning is not None or _needs_afc(spec) or _resamples(spec))


def design_tuner(spec: Spec) -> TunerDesign:
    if spec.lanes:
        raise ValueError(
            f"lanes cannot have a tuner, which {_cause(spec)} needs; leave out one or the other"
        )
    link, (min_sps, max_sps) = spec.link, spec.sps_range
    wanted_db = (spec.neighbour_db or 0) - 10 * log10(distortion_budget(link))
    rejection_db = min(max(wanted_db, _REJECTION_DB[0]), _REJECTION_DB[1])

    resampler, equaliser, alias_db, boost = NO_RESAMPLER, NO_FILTER, 0.0, 0
    rate = lowest = highest = 1 << SAMPLE_FRACTION
    if _resamples(spec):
        rate, lowest, highest = (SYMBOL_RATE.code(1 / sps) for sps in (spec.sps, max_sps, min_sps))
        # A shift takes out the whole octaves of the sums' gain. Only a fixed rate's rest is known.
        gain = rate / (1 << rate.bit_length() - 1) if lowest == highest else 1
        resampler, equaliser, alias_db = design_resampler(link, rejection_db, gain, spec.input_bits)
        boost = _boost(spec.input_bits, max_sps)
    width = 2 if highest > 1 << SAMPLE_FRACTION else 1
    skip = resampler.early + len(equaliser.coefficients) // 2 + BOOST_LOOKAHEAD * bool(boost)

    def delay_for(guard: FirDesign) -> int:
        clocks = _LOOP_CLOCKS + equaliser.clocks + guard.clocks + min(min_sps, AFC_SQUARES)
        return skip // OUTPUT_SPS + 1 + ceil(clocks / min_sps)

    afc = NO_AFC
    if spec.max_offset and _needs_afc(spec):
        front = partial(_response, resampler, equaliser)
        afc = design_afc(link, spec.max_offset, min_sps, front, delay_for)
    blocks = Blocks(
        input_bits=spec.input_bits,
        dc_shift=last_dc_shift(link, max_sps) if spec.remove_dc else 0,
        mixes=spec.tuning is not None or afc is not NO_AFC,
        mixer=design_mixer(rejection_db),
        resampler=resampler,
        width=width,
        boost=boost,
        equaliser=equaliser,
        skip=skip,
        afc=afc,
    )
    return TunerDesign(spec, _inner(spec, width), blocks, rate, (lowest, highest), alias_db)


def _needs_afc(spec: Spec) -> bool:
    return (spec.max_offset or 0) > _core_reach(spec)


def _core_reach(spec: Spec) -> float:
    """The carrier error that the core finds by itself. No AFC could follow one for each burst."""
    if spec.burst_length:
        return spec.max_offset or 0
    return staggered_reach(spec.link) if spec.modulation in STAGGERED else 0


def _resamples(spec: Spec) -> bool:
    """The AFC's detector needs OUTPUT_SPS; a core takes any fixed rate of its own range."""
    if spec.min_sps or spec.max_sps or not CORE_SPS[0] <= spec.sps <= CORE_SPS[1]:
        return True
    return _needs_afc(spec) and spec.sps != OUTPUT_SPS


def _cause(spec: Spec) -> str:
    options = ("min_sps", "max_sps", "tuning", "remove_dc")
    stated = [name for name in options if name in spec.stated()] + ["max_offset"] * _needs_afc(spec)
    return stated[0] if stated else f"an sps of {spec.sps:g}"


def _boost(input_bits: int, max_sps: float) -> int:
    """The matched filter leaves 1 / sps of the converter's noise, which earns half its octaves."""
    beyond = input_bits + ceil(log2(max_sps) / 2) + _SPARE_BITS - FILTERED.bits
    return min(beyond, _MOST_BOOST) if beyond > 1 and max_sps > CORE_SPS[1] else 0


def _inner(spec: Spec, width: int) -> Spec:
    plain = not spec.burst_length and spec.modulation not in STAGGERED
    has_lanes = spec.core_name == "oerder-meyr" and plain and spec.fold == 1
    return replace(
        spec,
        sps=OUTPUT_SPS if _resamples(spec) else spec.sps,
        lanes=1 if width == 2 and has_lanes else None,
        max_offset=min(spec.max_offset or 0, _core_reach(spec)) or None,
        input_bits=FILTERED.bits,
        min_sps=None,
        max_sps=None,
        tuning=None,
        remove_dc=False,
    )


def _response(resampler: ResamplerDesign, equaliser: FirDesign, frequencies: Reals) -> Reals:
    if resampler is NO_RESAMPLER:
        return 1.0 * (abs(frequencies) < OUTPUT_SPS / 2)
    return resampler.response(frequencies) * response_of(equaliser, frequencies)
