"""How long the feed-forward estimator must average, and how far it may look ahead.

Everything follows from three figures of the squared signal: the height of its spectral line, the
phasor's variance per symbol with the signal present, and that variance on noise alone.
"""

from __future__ import annotations

from math import ceil, floor, hypot, log2, pi, sqrt
from typing import NamedTuple

import numpy as np

from symlock.model.design.link import STAGGERED, Link
from symlock.model.design.noise_floor import FloorDesign, design_floor
from symlock.model.design.phasors import (
    LAG_PRODUCT,
    LockDesign,
    PhaseDesign,
    Precision,
    RateStage,
)
from symlock.model.design.pulse import raised_cosine
from symlock.model.formats import Format

# Shares of the noise power that timing jitter may add: 0.005 dB, or 0.02 dB where that would take
# a window so long that the rate could not be measured ahead of it.
WANTED_LOSS, BEARABLE_LOSS = 0.0012, 0.005
FIRST_SYMBOL_LOSS = 0.15  # 0.6 dB, where the window is still half empty
# Symbols under the triangle. A shorter one would lock no sooner, since it looks ahead. Half of the
# usual one leaves the rate 448 of the 1024 symbols of look-ahead; half of the longest takes all.
SHORTEST_WINDOW, USUAL_WINDOW, LONGEST_WINDOW = 512, 1152, 2048
SHORTEST_LAG = 16  # sees ±3 %, the most that `max_ppm` may be
# Mean and deviation of the magnitude of complex Gaussian noise, over its RMS.
_RAYLEIGH_MEAN, _RAYLEIGH_DEVIATION = 0.886, 0.463
_ENDS = 3.0  # on noise, the variance that its two sharp ends add to a sum of phasors; empirical
_TONE = 1.25  # times the nominal floor, which is a little more than noise makes
_BEHIND_AGC = 0.85  # it takes the chance swing of noise for a line, and so lowers the gain
_GOOD_DAY = 1e-3  # noise at which rounding must still be negligible, whatever the design's


class SpectralLine(NamedTuple):
    """The phasor of one symbol, behind the AGC."""

    height: float
    along: float  # variance along the phasor, which changes only its length
    across: float  # variance across it, which is timing jitter
    floor: float  # variance of both rails together on noise alone


class EstimatorDesign(NamedTuple):
    stages: tuple[RateStage, ...]  # that find the clock's rate
    deviation: float  # of that rate
    lookahead: int  # blocks that the phasors wait for it
    phase: PhaseDesign


def design_estimator(link: Link, block: int, most: int, spare: int) -> EstimatorDesign:
    """Of `most` symbols of look-ahead, the rate and the window share `spare` blocks."""
    # A window that reaches far behind its symbol would lean too hard on the rate, so it bridges
    # no more than a quarter symbol of drift.
    bridged = min(4 * most, 0.25e6 / max(link.max_ppm, 1))
    window = min(window_for(link), max(round(most + 2 * bridged), 256))
    length = max(window // (2 * block), 2)
    stages = design_rate_stages(link, block, window)
    # A first comparison takes two lags, and each stage needs about 128 symbols to speak up.
    for_rate = (2 * stages[-1].lag + 128 * len(stages)) // block
    # A window cut short of its middle leans on the rate too, so only a fast drift justifies that.
    reserved = min(for_rate, spare // 2) if link.max_ppm * 1e-6 * window > 0.5 else 0
    phase_lookahead = min(length - 1, spare - reserved)
    return EstimatorDesign(
        stages,
        rate_deviation(link, stages[-1]),
        min(for_rate, spare - phase_lookahead),
        design_phase(
            link, block, length, phase_lookahead, spectral_line(link), stages[0].precision
        ),
    )


def spectral_line(link: Link) -> SpectralLine:
    alpha, noise = link.rolloff, link.noise
    across = alpha * noise / (1 + noise)
    return SpectralLine(
        alpha / 2 / (1 + noise), across + 3 / 8 * alpha / (1 + noise) ** 2, across, 2 * alpha
    )


def precision_for(link: Link, block: int) -> Precision:
    """Random data gives a phasor of rolloff / 2, and 1010... one of 1. It is clipped at 2, which
    leaves room to turn it. The weaker the line and the cleaner the link, the more bits it needs.
    """
    # A phasor is rounded twice, which may add a twentieth to the jitter.
    step = sqrt(link.rolloff * min(link.noise, _GOOD_DAY) / 20 * 4 / block)
    weakness = -log2(spectral_line(link).height)
    phasor = min(ceil(-log2(step)), 11)
    mean = min(ceil(weakness) + 9, 13)  # for an angle as fine as the CORDIC's
    product = min(ceil(2 * weakness) + 10, LAG_PRODUCT.fraction)
    return Precision(
        Format(phasor + 3, phasor),
        Format(mean + 3, mean),
        Format(product + 2, product),
        steering_bits=7,
    )


def fastest_rate(block: int) -> float:
    """The rate at which timing drifts by a quarter of a symbol within a block."""
    return 1 / (4 * block + 4)


def block_for(link: Link) -> int:
    """The phasor is turned back once a block, and what it turns within one becomes jitter."""
    line = spectral_line(link)
    sawtooth = (2 * pi * 8 * link.max_ppm * 1e-6) ** 2 / 12
    # Eight, if that adds under an eighth to the jitter and the clock is well within `fastest_rate`.
    return 8 if sawtooth * line.along < line.across / 8 and link.max_ppm < 20_000 else 4


def tolerable_variance(link: Link, loss: float) -> float:
    """Of the timing, in symbols², that adds the share `loss` to the noise-to-signal ratio."""
    step = 1e-3
    rises = np.diff(raised_cosine(np.add.outer(np.arange(1, 65), [-step, step]), link.rolloff))
    interference = 2 * float(np.sum((rises / (2 * step)) ** 2))
    weakening = 2 * (1 - float(raised_cosine(step, link.rolloff))) / step**2
    return loss / (interference / link.noise + weakening)


def needs_rate_first(link: Link, window: int) -> bool:
    """Whether a signal's first symbols are spoilt unless the rate is known before them.

    There the window is half empty, so its centre of weight is a sixth of its length away.
    """
    drift = link.max_ppm * 1e-6 * window
    return drift > 0.5 or (drift / 6) ** 2 > tolerable_variance(link, FIRST_SYMBOL_LOSS)


def window_for(link: Link) -> int:
    """Symbols under a triangle that makes jitter negligible, and the line plain to see."""
    line = spectral_line(link)
    # A triangle averages as well as a rectangle of three quarters its length.
    jitter = line.across / (2 * pi * line.height) ** 2 / 0.75
    wanted, bearable = (
        jitter / tolerable_variance(link, loss) for loss in (WANTED_LOSS, BEARABLE_LOSS)
    )
    for_lock = 5**2 * line.floor / line.height**2 / 0.75  # the line is 5 times the noise's RMS
    window = min(max(wanted, min(for_lock, USUAL_WINDOW), SHORTEST_WINDOW), LONGEST_WINDOW)
    if needs_rate_first(link, round(window)):
        # Half of the window comes out of the look-ahead, and the rate must have the rest.
        affordable = USUAL_WINDOW if link.max_ppm <= 500 else USUAL_WINDOW * 2 // 3
        window = min(window, max(affordable, bearable))
    return round(window)


def design_rate_stages(link: Link, block: int, window: int) -> tuple[RateStage, ...]:
    """From a lag short enough for the whole range, to one that is as exact as the window needs."""
    line, forms = spectral_line(link), precision_for(link, block)
    # A wavering rate bends the reference phase, over about a sixth of the window.
    needed = sqrt(tolerable_variance(link, WANTED_LOSS)) / (window / 6)
    unambiguous = 0.4e6 / max(link.max_ppm, 1)  # half a turn in a lag, less a margin for noise
    widest = max(2 ** floor(log2(unambiguous)), SHORTEST_LAG, block)

    # The shorter the memory and the lag, the sooner a new rate is known.
    for last, averaged in ((128, 1024), (128, 2048), (256, 2048)):
        if rate_deviation(link, rate_stage(line, last, averaged, forms)) < needed:
            break
    if needs_rate_first(link, window) and window <= USUAL_WINDOW:
        last = 128
    stages = [rate_stage(line, min(widest, last), averaged, forms)]
    while stages[-1].lag < last and rate_deviation(link, stages[-1]) > needed:
        # The data biases a short lag's rate, by up to a sixteenth of a turn.
        stages.append(rate_stage(line, min(4 * stages[-1].lag, last), averaged, forms))
    return tuple(stages)


def rate_stage(line: SpectralLine, lag: int, averaged: int, forms: Precision) -> RateStage:
    """One that averages over `averaged` symbols.

    It speaks up after one comparison if a lag's sum is clean, and after a few if it is noisy.
    """
    comparisons = 0.6 + 2 * (line.along + line.across) / lag / line.height**2
    # A settled average is height², so 0.15 of it still hears a line that is 8 dB weaker.
    threshold = min(comparisons * lag / averaged, 0.15) * line.height**2
    code = ceil(threshold * forms.rate_cordic.gain * forms.lag_product.one)
    return RateStage(lag, int(log2(averaged // lag)), code, precision=forms)


def rate_deviation(link: Link, stage: RateStage) -> float:
    return stage_deviation(spectral_line(link), stage, 0.85)  # empirical


def stage_deviation(line: SpectralLine, stage: RateStage, ends: float) -> float:
    """Of the rate that a stage settles at. The data at its two `ends` adds that RMS to a sum.

    Were all sums equally long, the errors of all but the latest would cancel in the average.
    """
    lags = 1 << stage.memory
    along, across = (variance / stage.lag / line.height**2 for variance in line[1:3])
    across += (ends / line.height / stage.lag) ** 2
    return sqrt(across * (along + across + 1 / lags) / lags) / (2 * pi * stage.lag)


def design_phase(
    link: Link,
    block: int,
    length: int,
    lookahead: int,
    line: SpectralLine,
    forms: Precision,
) -> PhaseDesign:
    """Noise passes 5 deviations in 1 window of 28,000, and 1.3, which holds a lock, in 1 of 9."""
    two_lines = link.modulation in STAGGERED
    symbols = 1.5 * length * block  # of the equivalent rectangle
    on_noise = sqrt(line.floor / symbols)
    on_signal = hypot(line.height, sqrt(line.across / symbols))

    def spread(memory: int) -> float:
        """What an average over 2**memory blocks leaves of the magnitude's deviation."""
        return 1 / sqrt(1 + 2 * (2**memory - 1) / length)

    def above_noise(deviations: float, memory: int) -> float:
        return on_noise * (_RAYLEIGH_MEAN + deviations * _RAYLEIGH_DEVIATION * spread(memory))

    def to_lock(memory: int) -> float:
        """A mean of several windows has a shorter tail."""
        return above_noise(5 if two_lines else 3.5 + 1.5 * spread(memory), memory)

    # Where one window cannot tell the line from noise, the lock detector averages several.
    for memory in range(16):
        if on_signal - spread(memory) * sqrt(line.along / symbols) > to_lock(memory):
            break

    # In a run of one symbol only the noise makes a phasor. A higher hold would miss short bursts.
    in_run = on_noise * link.noise / (1 + link.noise)
    hold = np.clip(3 * in_run, 0.03 * line.height, 0.15 * line.height)
    share = length**2 * forms.phasor.one / forms.phasor.over(length**2).one
    scale = forms.phase_cordic.gain * forms.mean.one * share
    lock, unlock = ceil(scale * to_lock(memory)), ceil(scale * above_noise(1.3, memory))
    detector = LockDesign(memory, lock, unlock)
    if not two_lines:
        noise_floor = _floor(link, block, block * max(2 * length, 2**memory), forms)
        detector = detector._replace(floor=noise_floor, patience=length)
    return PhaseDesign(length, lookahead, ceil(scale * hold), detector, precision=forms)


def _floor(link: Link, block: int, symbols: int, forms: Precision) -> FloorDesign:
    def variance(half: int) -> float:
        # The change of sign is an end of twice the height.
        both_rails = 2 * half * spectral_line(link).floor + 3 * _ENDS
        return both_rails / 2 * (_BEHIND_AGC * forms.phasor.one / block) ** 2

    return design_floor(link.rolloff, block, 2, variance, tone=_TONE, symbols=symbols)
