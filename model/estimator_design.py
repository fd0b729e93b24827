"""How long the feed-forward estimator must average, and how far it may look ahead.

Everything follows from three figures of the squared signal: the height of its spectral line, the
phasor's variance per symbol with the signal present, and that variance on noise alone.
"""

from __future__ import annotations

from math import ceil, floor, hypot, log2, pi, sqrt
from typing import NamedTuple

import numpy as np

from symlock.model.estimator_formats import FINE_CORDIC, LAG_PRODUCT, MEAN
from symlock.model.link import Link
from symlock.model.pulse import raised_cosine

JITTER_LOSS = 0.0012  # timing jitter may add this share to the noise, which is 0.005 dB
SHORTEST_WINDOW, LONGEST_WINDOW = 512, 2048  # symbols under the triangle
SHORTEST_LAG = 16
# Mean and deviation of the magnitude of complex Gaussian noise, over its RMS.
_RAYLEIGH_MEAN, _RAYLEIGH_DEVIATION = 0.886, 0.463


class Line(NamedTuple):
    """The phasor of one symbol, behind level control."""

    height: float
    along: float  # variance along the phasor, which changes only its length
    across: float  # variance across it, which is timing jitter
    floor: float  # variance of both rails together on noise alone


class RateStage(NamedTuple):
    """Compares phasors that lie `lag` symbols apart, and so sees rates within ±1 / (2 lag)."""

    lag: int
    memory: int  # the comparisons are averaged over 2**memory lags
    threshold: int  # of that average's magnitude, from the CORDIC; below it the rate is held


class PhaseDesign(NamedTuple):
    length: int  # blocks in each of the window's two moving sums
    lookahead: int  # blocks, at most length - 1; the rate bridges the rest of the window's delay
    hold: int  # of the magnitude, from the CORDIC; below it the angle is held
    lock_memory: int  # the lock detector averages the magnitude over 2**lock_memory blocks
    lock: int
    unlock: int

    @property
    def shift(self) -> int:
        """Divides the window's sum by the power of two at or above its gain."""
        return (self.length**2 - 1).bit_length()


def line_of(link: Link) -> Line:
    alpha, noise = link.rolloff, link.noise
    across = alpha * noise / (1 + noise)
    return Line(
        alpha / 2 / (1 + noise), across + 3 / 8 * alpha / (1 + noise) ** 2, across, 2 * alpha
    )


def fastest_rate(block: int) -> float:
    """The rate at which timing drifts by a quarter of a symbol within a block."""
    return 1 / (4 * block + 4)


def block_for(link: Link) -> int:
    """The phasor is turned back once a block, and what it turns within one becomes jitter."""
    line = line_of(link)
    sawtooth = (2 * pi * 8 * link.max_ppm * 1e-6) ** 2 / 12
    return 8 if sawtooth * line.along < line.across / 8 and link.max_ppm < 20_000 else 4


def window_for(link: Link) -> int:
    """Symbols under a triangle that makes jitter negligible, and the line plain to see."""
    line, step = line_of(link), 1e-3
    slopes = np.diff(raised_cosine(np.add.outer(np.arange(1, 65), [-step, step]), link.rolloff))
    interference = 2 * float(np.sum((slopes / (2 * step)) ** 2))  # per squared timing error
    jitter = line.across / (2 * pi * line.height) ** 2
    for_loss = interference * jitter / (JITTER_LOSS * link.noise)
    for_lock = 5**2 * line.floor / line.height**2
    # A triangle averages as well as a rectangle of three quarters its length.
    return int(np.clip(max(for_loss, for_lock) / 0.75, SHORTEST_WINDOW, LONGEST_WINDOW))


def design_rate_stages(link: Link, block: int, window: int) -> tuple[RateStage, ...]:
    """From a lag short enough for the whole range, to one long enough for the window."""
    line = line_of(link)
    memory = 2 ** ceil(log2(window))
    last = max(memory // 8, block)
    lag = 2 ** floor(log2(0.4e6 / max(link.max_ppm, 1)))
    lag = min(max(lag, SHORTEST_LAG, block), last)
    stages = []
    while True:
        lags = max(memory // lag, 2)
        on_noise = line.floor / lag / sqrt(2 * lags)
        threshold = min(2.5 * on_noise, 0.15 * line.height**2)
        code = ceil(threshold * FINE_CORDIC.gain * LAG_PRODUCT.one)
        stages.append(RateStage(lag, int(log2(lags)), code))
        if lag == last:
            return tuple(stages)
        # The next stage must not mistake its turn when this one is off by five deviations.
        ratio = 0.5 / (5 * _turn_deviation(line, lag, lags / 2))
        lag = min(lag << int(np.clip(floor(log2(ratio)), 1, 3)), last)


def rate_deviation(link: Link, stage: RateStage) -> float:
    """Of the rate that a stage settles at."""
    return _turn_deviation(line_of(link), stage.lag, 2 << stage.memory) / stage.lag


def _turn_deviation(line: Line, lag: int, comparisons: float) -> float:
    """Of the angle of a sum of lag products, in turns."""
    along, across = (variance / lag / line.height**2 for variance in (line.along, line.across))
    across += (1.2 / line.height / lag) ** 2 / 10  # what the data leaves at the ends of a sum
    return sqrt(2 * across * (along + 1 / comparisons) / comparisons) / (2 * pi)


def design_phase(link: Link, block: int, length: int, lookahead: int) -> PhaseDesign:
    line, symbols = line_of(link), 1.5 * length * block  # of the equivalent rectangle
    on_noise = sqrt(line.floor / symbols)
    on_signal = hypot(line.height, sqrt(line.across / symbols))

    # Where one window cannot tell the line from noise, the lock detector averages several.
    for memory in range(16):
        spread = 1 / sqrt(1 + 2 * (2**memory - 1) / length)
        lock, unlock = (
            on_noise * (_RAYLEIGH_MEAN + deviations * _RAYLEIGH_DEVIATION * spread)
            for deviations in (5, 2.4)
        )
        if on_signal - 2 * spread * sqrt(line.along / symbols) > lock:
            break

    unscaled = PhaseDesign(length, lookahead, 0, memory, 0, 0)
    scale = FINE_CORDIC.gain * MEAN.one * length**2 / 2**unscaled.shift
    return unscaled._replace(
        hold=ceil(scale * min(2.5 * on_noise, 0.15 * line.height)),
        lock=ceil(scale * lock),
        unlock=ceil(scale * unlock),
    )
