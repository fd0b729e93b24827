"""The design of the AFC: a band-edge detector, and a second-order loop whose gains fall.

Frequencies are in symbol rates. Every threshold and gain follows from the spectra that the
detector sees of the signal and of noise alone.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from math import ceil, exp, log, log2, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symlock.model.design.fir import FirDesign, quantise_fir
from symlock.model.design.link import STAGGERED, Link
from symlock.model.design.oerder_meyr.staggered import staggered_reach
from symlock.model.design.tuner.gears import gears_for, handover_gains, kalman_gains
from symlock.model.design.tuner.resampler import (
    BAND,
    NO_FILTER,
    OUTPUT_SPS,
    Reals,
    amplitude,
    cosines,
    response_of,
)
from symlock.model.formats import FILTERED, Format

# The upper edge's power less the lower one's, over their sum.
IMBALANCE = Format(10, 9)
# The loop's frequency, and its change per block. The fraction is for the lowest gain on the latter.
FREQUENCY = Format(34, 32)
# What the mixer takes of that frequency: one multiplier's operand.
OFFSET = Format(18, 16)
# What the mixer takes of the time within a symbol: the other operand.
SYMBOL_PART = Format(17, 17, signed=False)

# Stresses the outer half of each edge, which says the most about the carrier and least about the
# data. With it the detector is near the best that a spectrum can tell.
EMPHASIS = FirDesign((-1, 2, -1), 2)
# For each symbol: both rails of the two edges and of the centre. They share multipliers in turns.
AFC_SQUARES = 6

ALARM_SHIFT = 2  # the alarm watches the mean imbalance of four blocks
# Blocks that look like a signal, less those that do not. Noise looks like one in 30 % of the
# blocks, and so climbs from none to ENOUGH about once in 60,000.
ENOUGH_EVIDENCE, MOST_EVIDENCE = 12, 31
_SIGNAL_SIGMAS = 0.55  # which noise exceeds in those 30 %
_ALARM_SIGMAS = 4.5
_LAG_SIGMAS = 4.0  # of noise alone; a signal's imbalance is steadier

_BLOCKS = tuple(1 << n for n in range(5, 13))  # symbols; a shorter block's ratios are mostly noise
_LAG_MEAN = 2048  # symbols for which a small error must last, to take the loop back up its gears
_FADE = 0.25  # in this much noise, and twice the design's, a signal must still be told from none
_LEAST_NOISE = 0.01  # however clean the link
_MOST_POLE_SHIFT = 4
_LONGEST_STEP = 0.5  # for the whole imbalance; from the limit, it still ends within FREQUENCY
_OVERSHOOT = 0.05  # beyond max_offset, so that noise at the limit is not rectified
_PULL_IN = 1.0  # from further off, a signal is outside the resampler's pass band
_PULL_IN_BY_NEIGHBOUR = 0.4  # the guard filter narrows that band
_NEIGHBOUR_LEAK = 1e-3  # of the signal's power
_MOST_GUARD_REACH = 32
_CODES = 1 << FREQUENCY.excess(IMBALANCE)  # of frequency for one of imbalance, at a gain of 1
_STEP = 1 / 400
_F = np.arange(-2, 2, _STEP) + _STEP / 2


class AfcDesign(NamedTuple):
    """The detector measures for `block` symbols, and the mixer follows `delay` symbols later."""

    guard: FirDesign = NO_FILTER  # keeps a stated neighbour out of the detector
    pole_shift: int = 0  # the band-edge resonators have their poles at 1 - 2**-pole_shift
    block: int = 0
    delay: int = 0
    signal_ratio: int = 0  # a signal's edges have less power than this times its centre
    ratio_fraction: int = 0
    alarm: int = 0  # IMBALANCE; a larger mean starts the gears again
    lag_shift: int = 0  # a slower mean is of 2**lag_shift blocks
    lag_alarm: int = 0  # IMBALANCE; if that one is larger, the loop goes back to `drift_gear`
    drift_gear: int = 0  # the one that learns a drift the fastest
    gears: NDArray[np.int64] = np.zeros((0, 3), np.int64)  # see `gears_for`
    limit: int = 0  # FREQUENCY; of few bits, so that it is cheap to compare
    starts: NDArray[np.int64] = np.zeros(0, np.int64)  # FREQUENCY; to get past a neighbour
    remembers: bool = False  # with no signal it rests where it last had one
    deviation: float = 0.0  # RMS error to expect 1000 symbols after a start


NO_AFC = AfcDesign()


class _Detector:
    """What the detector makes of a link whose signal may be `offset` off tune, in white `noise`.

    Spectra are of power, on _F. Variances are for a block of one symbol.
    """

    def __init__(self, link: Link, min_sps: float, front: Reals, pole_shift: int) -> None:
        self._link, self._images = link, np.array([[-min_sps], [0], [min_sps]])
        self.pole_shift = pole_shift
        pole, turn = 1 - 0.5**pole_shift, np.pi * _F
        resonator = (1 - pole) / np.abs(1 + pole * np.exp(2j * turn))
        tuned = (front * response_of(EMPHASIS, _F) * resonator) ** 2
        self._difference = tuned * 8 * np.sin(turn)
        self._edges = tuned * 4 * (1 + np.sin(turn) ** 2)
        self._centre = (front * 4 * np.cos(turn / 2) * np.cos(turn)) ** 2

    def signal(self, offset: float = 0.0) -> Reals:
        return np.sum(amplitude(self._link, _F - offset + self._images) ** 2, axis=0)

    def imbalance(self, spectrum: Reals) -> float:
        return float(self._difference @ spectrum / (self._edges @ spectrum))

    def ratio(self, spectrum: Reals) -> float:
        return float(self._edges @ spectrum / (self._centre @ spectrum))

    def slope(self, noise: float) -> float:
        return self.imbalance(self.signal(_STEP) + noise) / _STEP

    def imbalance_variance(self, noise: float) -> float:
        """Frequencies that carry the same data cancel: mirror images if the symbols are real, and
        otherwise those a symbol rate apart."""
        signal = self.signal()
        weights = self._difference / (self._edges @ (signal + noise))
        own = weights * signal
        twins = 2 * np.roll(own, round(1 / _STEP)) if self._link.points.imag.any() else own[::-1]
        cancelled = 0 if self._link.modulation in STAGGERED else own @ twins
        return float(np.sum((weights * (signal + noise)) ** 2) + cancelled) / _STEP

    def frequency_variance(self, noise: float) -> float:
        return self.imbalance_variance(noise) / self.slope(noise) ** 2

    def spreads_on_noise(self) -> tuple[float, float]:
        """The standard deviations of the imbalance, and of the ratio's logarithm."""
        edges, centre = (each / each.sum() for each in (self._edges, self._centre))
        weights = self._difference / self._edges.sum(), edges - centre
        imbalance, ratio = (sqrt(each @ each / _STEP) for each in weights)
        return imbalance, ratio


def design_afc(
    link: Link,
    max_offset: float,
    min_sps: float,
    front: Callable[[Reals], Reals],
    delay_for: Callable[[FirDesign], int],
) -> AfcDesign:
    """`front` is the response ahead of the detector; `delay_for` the loop's, given its guard."""
    if link.neighbour and max_offset >= link.neighbour_spacing / 2:
        raise ValueError(
            f"with neighbour_db, max_offset must be under {link.neighbour_spacing / 2:g}, half "
            f"the channels' spacing, not {max_offset:g}; further off, the neighbour is the nearer"
        )
    guard = _guard(link) if link.neighbour else NO_FILTER
    delay, noise = delay_for(guard), max(link.noise, _LEAST_NOISE)
    response = front(_F) * response_of(guard, _F)
    # A narrow resonator needs long blocks, so take the widest that is nearly the best.
    detectors = [_Detector(link, min_sps, response, shift) for shift in range(_MOST_POLE_SHIFT + 1)]
    best = min(each.frequency_variance(noise) for each in detectors)
    detector = next(each for each in detectors if each.frequency_variance(noise) < 1.5 * best)

    # A signal must stand clear of noise, on tune or off it, and must not raise the alarm itself.
    white, (spread, ratio_spread) = np.ones(len(_F)), detector.spreads_on_noise()
    spread = max(spread, sqrt(detector.imbalance_variance(_LEAST_NOISE / 10)))
    alarm = _ALARM_SIGMAS * spread / sqrt((2 << ALARM_SHIFT) - 1)
    contrast = log(detector.ratio(white) / detector.ratio(detector.signal() + 2 * noise + _FADE))
    if min(contrast, detector.slope(noise)) <= 0:
        raise ValueError(
            f"at {min_sps:g} samples per symbol the signal overlaps its own image, which leaves "
            f"max_offset no band edge to find; sample at {2 * link.band_edge:g} or more"
        )
    off_tune = max(detector.imbalance(detector.signal(f) + noise) for f in (0.1, 0.25, 0.5))
    least = max((1.3 * ratio_spread / contrast) ** 2, (1.2 * alarm / off_tune) ** 2, delay + 1)
    block = next((size for size in _BLOCKS if size >= least), _BLOCKS[-1])

    variance, slope = detector.frequency_variance(noise), detector.slope(noise)
    reach = staggered_reach(link) if link.modulation in STAGGERED else 0
    gains, deviation = (
        handover_gains(variance, reach, block)
        if reach
        else kalman_gains(variance, max_offset, block)
    )
    # The loop is unstable where its gain times its delay, in blocks, is 1.
    highest = min(0.9 / (delay / block + 0.3), 1.4) / detector.slope(noise / 2)
    gears = gears_for(gains / slope * _CODES, min(highest, _LONGEST_STEP) * _CODES)
    lag_shift = max((_LAG_MEAN // block).bit_length() - 1, ALARM_SHIFT + 2)
    # The mixer is left alone for as long as the core can reach the carrier.
    lag_alarm = max(_LAG_SIGMAS * spread / sqrt(block * ((2 << lag_shift) - 1)), reach * slope)
    margin = _SIGNAL_SIGMAS * ratio_spread / sqrt(block)
    ratio = detector.ratio(white) * exp(-margin)
    ratio_fraction = ceil(-log2(ratio * margin / 2))  # rounding costs a quarter of the margin
    starts = [-1, 1, -0.5, 0.5] if link.neighbour else []
    return AfcDesign(
        guard=guard,
        pole_shift=detector.pole_shift,
        block=block,
        delay=delay,
        signal_ratio=round(ratio * 2**ratio_fraction),
        ratio_fraction=ratio_fraction,
        alarm=IMBALANCE.code(alarm / sqrt(block)),
        lag_shift=lag_shift,
        lag_alarm=IMBALANCE.code(lag_alarm),
        drift_gear=max(len(gears) - 3, 0) if reach else int(gears[:, 2].argmax()),
        gears=gears,
        limit=FREQUENCY.code(ceil((max_offset + _OVERSHOOT) * 64) / 64),
        starts=np.array([FREQUENCY.code(part * max_offset) for part in starts], np.int64),
        remembers=2 * max_offset <= (_PULL_IN_BY_NEIGHBOUR if link.neighbour else _PULL_IN),
        deviation=deviation,
    )


def _guard(link: Link) -> FirDesign:
    """The shortest low-pass filter that stops the neighbour, and still passes the signal's edge."""
    signal, outer = np.sqrt(amplitude(link, BAND)), np.array([(0.5 + link.band_edge) / 2])
    # The neighbour is taken to be a little nearer, as it is while the loop settles.
    neighbour = amplitude(link, BAND - link.neighbour_spacing + 0.02) * sqrt(link.neighbour)
    for reach in count(2):
        passed, leaked = (cosines(reach, BAND) * each[:, None] for each in (signal, neighbour))
        normal = passed.T @ passed + 0.05 / _NEIGHBOUR_LEAK * leaked.T @ leaked
        taps = np.linalg.solve(normal + 1e-4 * np.eye(len(normal)), passed.T @ signal)
        at_edge = (cosines(reach, outer) @ taps).item()
        stopped = np.mean((leaked @ taps) ** 2) < _NEIGHBOUR_LEAK
        if (stopped and at_edge > 0.6) or reach == _MOST_GUARD_REACH:
            break
    tolerance = _NEIGHBOUR_LEAK / link.neighbour * OUTPUT_SPS
    return quantise_fir(taps, tolerance, None, FILTERED.bits)
