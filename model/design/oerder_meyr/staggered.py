"""The design for OQPSK, MSK and GMSK, whose square has two spectral lines.

With P pairs of an I and a Q in a symbol, a carrier phase θ and a delay τ, the lines' angles are
2θ - Pτ and 2θ + Pτ turns. The upper line gives the rate at which both turn. The product of one
with the other's conjugate is free of the carrier, and gives the clock.
"""

from __future__ import annotations

from itertools import pairwise
from math import floor, log2, pi, sqrt
from typing import NamedTuple

import numpy as np

from symlock.model.design.cordic import CordicDesign
from symlock.model.design.link import Link
from symlock.model.design.oerder_meyr.band_edges import (
    FREQUENCIES,
    EdgeDesign,
    design_edges,
    edge_line,
    edge_width,
    end_noise,
    filtered_spectrum,
    pair_rate,
)
from symlock.model.design.oerder_meyr.estimator import (
    USUAL_WINDOW,
    EstimatorDesign,
    SpectralLine,
    design_phase,
    rate_stage,
    stage_deviation,
)
from symlock.model.design.phasors import RATE, Precision, RateStage
from symlock.model.formats import Format

STAGGERED_BLOCK = 4  # symbols; the lines turn too fast to be summed for longer
# A rate of up to half a turn in a block. The lines are never as weak as the timing's own can be.
LINE = Precision(Format(13, 9), Format(16, 12), Format(20, 18), Format(20, 22), CordicDesign(8, 14))
PHASE = Format(16, 16, signed=False)  # of the carrier, in turns
FREQUENCY = Format(18, 21)  # of the carrier, in symbol rates; it fits a multiplier
HALF_SYMBOLS = Format(6, 1)
ROUGH_TIME = Format(14, 9)  # in symbols, from the instant that a phase was found for

# Shares of the noise power: 0.1 dB at the edge of the reach, and 0.04 dB for jitter. Jitter could
# be less, but an oscillator that nobody has described is safer under a short window.
_OFF_TUNE_LOSS, _JITTER_LOSS = 0.023, 0.01
_LEAST_REACH, _MOST_REACH = 0.02, 0.04  # at the most, a line turns a third of a turn in a block
_SLIP_MARGIN = 20  # a line's power over the noise under the window, for which it does not slip
_LOCK_MARGIN = 3  # and over what noise alone would leave there, for which the flag can rise
_CLOCK_LAG, _CLOCK_MEMORY = 128, 2048  # a clock drifts far more slowly than a carrier
_QUICK_MEMORY, _LONGEST_MEMORY = 1024, 16_384  # the first is filled within the look-ahead

Stages = tuple[RateStage, ...]


class StaggeredDesign(NamedTuple):
    rails: int  # that a symbol is taken on: two for OQPSK, and one for MSK and GMSK
    edges: EdgeDesign
    carrier_stages: tuple[RateStage, ...]  # on the upper line
    beat_shift: int  # takes the product of the two lines to a phasor

    @property
    def lateness(self) -> int:
        """HALF_SYMBOLS from the middle of a block's phasors to the block's first symbol."""
        return self.edges.reach + 2 - STAGGERED_BLOCK

    @property
    def signs(self) -> tuple[int, int]:
        """Of the lines at a block's first two symbols. MSK's make half a turn in each bit."""
        first = (-1) ** ((self.edges.reach + 1) // 2)
        return (1, 1) if self.rails == 2 else (first, -first)


class _Harm(NamedTuple):
    """The share that an error adds to the noise-to-signal ratio, over the error squared."""

    phase: float  # in radians
    timing: float  # in symbols
    offset: float  # of the carrier at the matched filter, in symbol rates


def staggered_reach(link: Link) -> float:
    """The largest carrier error, in symbol rates, that the core finds with no AFC.

    The error is removed only behind the matched filter, so what limits it is that filter's loss.
    Beyond the least reach the first lag must be a single block, which takes a strong line.
    """
    block = STAGGERED_BLOCK
    line = edge_line(link, design_edges(link), block, _MOST_REACH)
    turning, ends = _turning(line, 2 * _MOST_REACH * block), end_noise(link, line)
    most = _MOST_REACH if _is_sure(turning, ends, block, _QUICK_MEMORY, 2 * block) else _LEAST_REACH
    bearable = max(sqrt(_OFF_TUNE_LOSS / _harm(link).offset), _LEAST_REACH)
    return min(bearable, most, edge_width(link) / 10)  # further off, an edge misses its filter


def design_staggered(
    link: Link, max_offset: float | None, linewidth: float | None, spare: int
) -> tuple[StaggeredDesign, EstimatorDesign]:
    """`spare` is the blocks of look-ahead that the rate and the window may share."""
    pairs, edges = pair_rate(link), design_edges(link)
    offset = staggered_reach(link) if max_offset is None else max_offset
    line = edge_line(link, edges, STAGGERED_BLOCK, offset)
    window = _window_for(link, line, linewidth, spare * STAGGERED_BLOCK)
    length = window // (2 * STAGGERED_BLOCK)

    clock_error = pairs * link.max_ppm * 1e-6
    # The rate bridges what the look-ahead leaves of the window's delay, so it must be surer.
    phase_lookahead = min(length - 1, spare)
    span = window // 2 + 8 * STAGGERED_BLOCK * (length - 1 - phase_lookahead)
    carrier = _carrier_stages(line, end_noise(link, line), 2 * offset + clock_error, window, span)
    # The product turns at 2P times the clock's error, so in this format its rate is a RATE.
    rate = Format(RATE.bits, RATE.fraction - round(log2(2 * pairs)))
    octaves = min(floor(log2(0.25 / line.height**2)), LINE.phasor.fraction)
    beat = _beat_of(line, pairs, 2**octaves)
    clock = _clock_stages(beat, 2 * clock_error, window, LINE._replace(rate=rate))

    # Looking half of its memory ahead, the rate is known at a signal's first symbol, and is not
    # yet lost at its last.
    for_rate = 2 * carrier[-1].lag + max(stage.lag << stage.memory for stage in carrier) // 2
    phase = design_phase(link, STAGGERED_BLOCK, length, phase_lookahead, line, LINE)
    design = StaggeredDesign(round(2 * pairs), edges, carrier, LINE.phasor.fraction - octaves)
    return design, EstimatorDesign(
        clock,
        stage_deviation(beat, clock[-1], 0) / (2 * pairs),
        min(for_rate // STAGGERED_BLOCK, spare - phase_lookahead),
        phase._replace(centred=True),
    )


def _harm(link: Link) -> _Harm:
    """A rail meets the other rail's pulses at odd multiples of half a pair, and its own at even."""
    pairs, spectrum = pair_rate(link), filtered_spectrum(link)
    step, turning = FREQUENCIES[1] - FREQUENCIES[0], 2 * pi * FREQUENCIES
    times = np.arange(1, 65) / (2 * pairs)
    pulse = np.cos(np.outer(times, turning)) @ spectrum * step
    slope = np.sin(np.outer(times, turning)) @ (turning * spectrum) * step
    noise = link.noise * pairs  # on a rail, over that rail's signal
    duration = np.sum(np.diff(np.sqrt(spectrum)) ** 2) / step  # 4π² times the pulse's variance
    return _Harm(
        phase=1 + 2 * np.sum(pulse[::2] ** 2) / noise,
        timing=turning**2 @ spectrum * step + 2 * np.sum(slope[1::2] ** 2) / noise,
        offset=duration + 2 * np.sum((pi * times * pulse)[::2] ** 2) / noise,
    )


def _window_for(link: Link, line: SpectralLine, linewidth: float | None, lookahead: int) -> int:
    """Symbols under the triangle, which averages as a rectangle of three quarters its length."""
    harm, variance = _harm(link), line.across / line.height**2 / 0.75  # of a line's angle
    jitter = variance * (harm.phase / 8 + harm.timing / (8 * (pi * pair_rate(link)) ** 2))
    if linewidth is None:
        window = jitter / _JITTER_LOSS
    else:
        # A random walk strays from its mean under the triangle by a twentieth of its variance.
        window = sqrt(jitter / (harm.phase * 2 * pi * max(linewidth, 1e-9) / 20))
    # A window that reaches far behind its symbol would lean too hard on the rate.
    window = min(window, USUAL_WINDOW, 4 * lookahead)
    least = max(_SLIP_MARGIN * 2 * variance, _LOCK_MARGIN * line.floor / line.height**2 / 0.75)
    return round(min(max(window, least), 2 * USUAL_WINDOW))


def _beat_of(line: SpectralLine, pairs: float, gain: float) -> SpectralLine:
    """One line times the other's conjugate, block by block."""
    power, along, across = (
        line.height**2,
        line.along / STAGGERED_BLOCK,
        line.across / STAGGERED_BLOCK,
    )
    scale = gain**2 * STAGGERED_BLOCK
    return SpectralLine(
        gain
        * power
        * (1 - 1 / (pairs * STAGGERED_BLOCK)),  # the edges share the bits' fixed energy
        scale * (2 * power * along + along**2 + across**2),
        scale * 2 * across * (power + along),
        scale * (line.floor / STAGGERED_BLOCK) ** 2,
    )


def _carrier_stages(
    line: SpectralLine, ends: float, fastest: float, window: int, span: int
) -> Stages:
    """Up to a lag whose rate holds for `span` symbols, or else to a quarter of the window."""
    longest = 2 ** floor(log2(window / 4))
    lags = [_first_lag(fastest, longest)]
    turning = _turning(line, fastest * lags[0])
    # Noise pulls the first angle aside by up to a sixth of a turn, where the line is weak.
    ratio = 4 if _is_sure(turning, ends, lags[0], _QUICK_MEMORY, 4 * lags[0]) else 2
    while lags[-1] < longest and not (
        16 * lags[-1] >= span and _is_sure(line, ends, lags[-1], window, span)
    ):
        lags.append(min(ratio * lags[-1], longest))
        ratio = 4
    first, *others = (
        _stage(line if lag > lags[0] else turning, ends, lag, following, window, LINE)
        for lag, following in pairwise([*lags, 2 * lags[-1]])
    )
    return first._replace(steered=False), *others


def _clock_stages(beat: SpectralLine, fastest: float, window: int, forms: Precision) -> Stages:
    lags = [_first_lag(fastest, _CLOCK_LAG)]
    while lags[-1] < _CLOCK_LAG:
        lags.append(min(4 * lags[-1], _CLOCK_LAG))
    *others, last = (
        _stage(beat, 0, lag, following, _CLOCK_MEMORY, forms)
        for lag, following in pairwise([*lags, max(window, 2 * _CLOCK_LAG)])
    )
    if fastest * window < 0.5:
        # The window bears any clock in range, so a rough early rate would do more harm than none.
        settled = beat.height**2 * forms.rate_cordic.gain * forms.lag_product.one
        last = last._replace(threshold=round(0.2 * settled))
    return *others, last


def _first_lag(fastest: float, longest: int) -> int:
    """Half a turn in a lag, less a margin for noise."""
    return max(2 ** floor(log2(min(0.35 / max(fastest, 1e-9), longest))), STAGGERED_BLOCK)


def _turning(line: SpectralLine, turns: float) -> SpectralLine:
    """What is left of a line that makes `turns` while it is summed."""
    return line._replace(height=line.height * float(np.sinc(min(turns, 0.5))))


def _stage(
    line: SpectralLine, ends: float, lag: int, following: int, least: int, forms: Precision
) -> RateStage:
    """It averages over `least` symbols, or until the following lag is sure of its whole turns."""
    averaged = max(2 ** round(log2(least)), 4 * lag)
    while averaged < _LONGEST_MEMORY and not _is_sure(line, ends, lag, averaged, following):
        averaged *= 2
    # A new rate every 16 symbols leaves a CORDIC the time to be the small, serial one.
    return rate_stage(line, lag, averaged, forms)._replace(every=max(16 // lag, 1))


def _is_sure(line: SpectralLine, ends: float, lag: int, averaged: int, following: int) -> bool:
    """Whether half a turn in `following` symbols is 7 deviations of the rate.

    Five would do once it has settled, but the first stage is biased too.
    """
    return stage_deviation(line, rate_stage(line, lag, averaged, LINE), ends) * following < 0.5 / 7
