"""The feed-forward core's filters, which turn any input rate into four samples per symbol.

matched filter > doubler, below 4 samples per symbol > resampler, unless that gives just 4
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import count, product
from math import ceil, log2
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symlock.model.design.agc import FULL_SCALE_GAIN, OCTAVE
from symlock.model.design.fir import FirDesign, adders, quantise_fir
from symlock.model.design.interpolator import FarrowDesign
from symlock.model.design.link import CONTINUOUS_PHASE, Link
from symlock.model.design.oerder_meyr.interpolator import design_interpolator
from symlock.model.design.oerder_meyr.laurent import laurent_span, laurent_spectrum
from symlock.model.design.pulse import distortion_budget, raised_cosine, rrc
from symlock.model.design.selectivity import leakage, matched_span, selective
from symlock.model.formats import FILTERED, Format

Reals = NDArray[Any]

QUADRUPLE = 4  # samples per symbol behind the front end
SAMPLE_TIME = Format(4, 2)  # in symbols, so that its code counts those samples
POSITION_FRACTION = 32  # bits of the resampler's position: its rate is right to 0.0002 ppm
_MOST_DOUBLER_TAPS = 32
_FREQUENCIES = (np.arange(512) + 0.5) / 512  # in cycles per symbol
_GAINS = np.linspace(1, 0.8, 201)  # that the matched filter may have; at most a third of a bit lost
_LEAST_NOISE = 0.05  # however clean the link, the stop band has neighbouring channels to keep out


class ResamplerDesign(NamedTuple):
    """Positions are in input samples, with POSITION_FRACTION bits behind the point."""

    step: int
    start: int  # the input sample that completes the first output's window, and that output's μ
    interpolator: FarrowDesign


class Step(NamedTuple):
    """A product in a folded core's filters. A coefficient of 0 ends a sum."""

    coefficient: int
    filtered: int  # the sample is the matched filter's, and not the input's
    age: int  # of that sample
    dropped: int  # of its low bits


class FrontEndDesign(NamedTuple):
    """Its first output sample stands for the instant one symbol before the first input sample."""

    matched: FirDesign
    doubler: FirDesign | None
    resampler: ResamplerDesign | None
    skip: int  # samples to drop at the output, which are too early
    delay: int  # input samples that must follow an instant before its output sample is made
    gain: float  # from the input to the output, at most 1

    @property
    def full_scale_gain(self) -> int:
        """The AGC's gain code for an input at full scale."""
        return FULL_SCALE_GAIN - round(OCTAVE * log2(self.gain))

    @property
    def bits(self) -> int:
        """Of a rail, from the matched filter on."""
        return self.matched.output_bits

    @property
    def outputs_per_input(self) -> Fraction:
        step = Fraction(self.resampler.step, 1 << POSITION_FRACTION) if self.resampler else 1
        return Fraction(2 if self.doubler else 1) / step

    def multipliers(self, serial: bool = False) -> int:
        """The resampler's, which takes two samples at a time behind a doubler, unless `serial`."""
        each = self.resampler.interpolator.multipliers if self.resampler else 0
        return 2 + each if serial else each * (2 if self.doubler else 1)

    def steps(self, input_bits: int) -> tuple[list[Step], int]:
        """The filters as one list of products, for an input at the top of a filtered sample's
        word; and the shift that all of their sums share.
        """
        raised = self.bits - input_bits
        sums = [(self.matched, 0, raised)]
        if self.doubler:
            itself = FirDesign((1, *[0] * (len(self.doubler.coefficients) // 2)), 0)
            sums += [(itself, 1, 0), (self.doubler, 1, 0)]
        shift, steps = max(fir.shift + up for fir, _, up in sums), []
        for fir, filtered, up in sums:
            for tap, (c, dropped) in enumerate(zip(fir.coefficients, fir.dropped, strict=True)):
                age = len(fir.coefficients) - 1 - tap
                beyond = max(dropped + up - (self.bits - 1), 0)  # the sign is never dropped
                scaled = c << shift - fir.shift - up + beyond
                steps += [Step(scaled, filtered, age, dropped + up - beyond)] * bool(c)
            steps.append(Step(0, filtered, 0, 0))
        return steps, shift


def filtered_bits(sps: float, input_bits: int) -> int:
    """Enough that rounding adds under half to what the filter leaves of the input's own."""
    return min(input_bits + 2 + ceil(log2(sps) / 2), FILTERED.bits)


def design_front_end(
    link: Link,
    interpolator: FarrowDesign,
    *,
    span: int | None,
    input_bits: int,
    coefficient_bits: int | None,
) -> FrontEndDesign:
    """`interpolator` is the one that takes the symbols from this front end's output."""
    # Three approximations stand in a row, so they share one budget.
    budget, bits = distortion_budget(link), interpolator.sample_bits
    laurent = link.modulation in CONTINUOUS_PHASE
    if laurent:
        # To the doubler and to a neighbour, the main lobe is much like an RRC band as wide.
        link = replace(link, rolloff=2 * link.band_edge - 1)
        if not link.neighbour:
            span = span or laurent_span(link.bt, budget / 2)
    delay = reach = ceil((span or matched_span(link, budget / 2)) * link.sps / 2)
    doubler, factor = None, 1
    if link.sps < QUADRUPLE:
        midpoint = _midpoint_filter(link, budget / 4)
        doubler = quantise_fir(midpoint, budget / 16, None, bits, bits)
        doubler, factor = _cheaper_doubler(link, doubler, budget / 4 + budget / 16), 2
        delay += len(midpoint) // 2

    response = _mean_response(interpolator, QUADRUPLE, (np.arange(32) + 0.5) / 32)
    first, step = factor * (delay - link.sps), factor * link.sps / QUADRUPLE
    resampler, skip = None, round(first)
    if step != 1:
        one, curve = 1 << POSITION_FRACTION, design_interpolator(link, factor * link.sps, bits)
        resampler = ResamplerDesign(round(step * one), round((first + 2) * one), curve)
        response *= _mean_response(curve, factor * link.sps, (first + step * np.arange(100)) % 1)
        skip, delay = 0, delay + 2

    # Rounding errors meet the whole input, with all that the filter is there to remove.
    tolerance = budget / 4 / link.input_power
    ideal = _laurent_filter(link, reach) if laurent else _matched_filter(link, reach, response)
    matched = quantise_fir(ideal, tolerance, coefficient_bits, input_bits, bits)
    gain = 1.0
    if not coefficient_bits:
        matched, gain = _cheaper_matched(ideal, matched, input_bits, tolerance)
    return FrontEndDesign(matched._replace(lean=True), doubler, resampler, skip, delay, gain)


def _cheaper_matched(
    ideal: Reals, plain: FirDesign, input_bits: int, tolerance: float
) -> tuple[FirDesign, float]:
    """The filter with the fewest adders at any of _GAINS, and that gain, which the AGC undoes."""
    scales = _GAINS[:, None] * 2.0 ** (plain.shift + plain.output_bits - input_bits)
    codes = np.round((ideal + ideal[::-1]) / 2 * scales).astype(np.int64)
    errors = np.sum((codes / scales - ideal) ** 2, axis=1)
    best = np.lexsort([errors, adders(codes), errors > max(tolerance, errors[0])])[0]
    return plain._replace(coefficients=tuple(codes[best].tolist())), float(_GAINS[best])


def _cheaper_doubler(link: Link, plain: FirDesign, budget: float) -> FirDesign:
    """The one with the fewest adders, of those whose largest taps are within a code of `plain`."""
    half = len(plain.coefficients) // 2
    nudges = np.array(list(product((0, 1, -1), repeat=min(half, 4))))
    nudges = np.pad(nudges, [(0, 0), (half - nudges.shape[1], 0)])
    codes = np.add(plain.coefficients, np.hstack([nudges, nudges[:, ::-1]]))
    errors = _midpoint_error(link, codes / 2**plain.shift)
    best = np.lexsort([errors, adders(codes), errors > max(budget, errors[0])])[0]
    return plain._replace(coefficients=tuple(codes[best].tolist()), lean=True)


def _mean_response(interpolator: FarrowDesign, sps: float, mus: Reals) -> Reals:
    """An interpolator's gain at _FREQUENCIES, averaged over `mus`."""
    times = (np.arange(-1, 3) - mus[:, None]) / sps
    weights = interpolator.taps(mus) / len(mus)
    return np.cos(2 * np.pi * np.outer(_FREQUENCIES, times)) @ weights.ravel()


def _matched_filter(link: Link, reach: int, response: Reals) -> Reals:
    """The RRC pulse, nudged to undo the interference that its cut-off tails and the interpolators'
    `response` would cause. The nudge is a least-squares one, and pays for what it lets in."""
    times = np.arange(-reach, reach + 1) / link.sps
    pulse = rrc(times, link.rolloff) / link.sps
    edge = np.clip((_FREQUENCIES - (1 - link.rolloff) / 2) / link.rolloff, 0, 1)
    spectra = (np.cos(np.pi / 2 * edge) * response)[:, None] * np.cos(
        2 * np.pi * np.outer(_FREQUENCIES, times)
    )
    # Symbols are free of interference where the spectrum and its mirror image add up to 1.
    folded = spectra + spectra[::-1]
    price = link.sps * max(link.noise, _LEAST_NOISE) * len(folded) * np.eye(len(times))
    leak = len(folded) * leakage(link, len(times))
    miss = folded.T @ (1 - folded @ pulse) - leak @ pulse
    return pulse + np.linalg.solve(folded.T @ folded + price + leak, miss)


def _laurent_filter(link: Link, reach: int) -> Reals:
    """As much of the pulse as lies within the sampled band."""
    cycles = _FREQUENCIES / 2  # per sample
    waves = np.cos(2 * np.pi * np.outer(np.arange(-reach, reach + 1), cycles))
    return selective(waves @ laurent_spectrum(cycles * link.sps, link.bt) / len(cycles), link)


def _correlation(link: Link, lag: Reals) -> Reals:
    # Noise behind the matched filter has the wider spectrum, and a fast clock widens it more.
    return raised_cosine(lag / link.sps * (1 + link.max_ppm * 1e-6), link.rolloff)


def _midpoint_error(link: Link, weights: Reals) -> Reals:
    """Of each filter along the last axis, for a signal of unit power."""
    times = np.arange(weights.shape[-1]) - (weights.shape[-1] - 1) / 2
    between = _correlation(link, np.subtract.outer(times, times))
    return 1 + np.sum(weights * (weights @ between - 2 * _correlation(link, times)), axis=-1)


def _midpoint_filter(link: Link, budget: float) -> Reals:
    """The shortest least-squares filter that finds the signal midway between two samples."""
    for taps in count(4, 2):
        times = np.arange(taps) - (taps - 1) / 2
        between = _correlation(link, np.subtract.outer(times, times)) + budget / 100 * np.eye(taps)
        weights = np.linalg.solve(between, _correlation(link, times))
        if _midpoint_error(link, weights) < budget or taps == _MOST_DOUBLER_TAPS:
            break
    return weights
