"""The design of the rate change: one kernel for every ratio, and the filter that undoes its droop.

Frequencies are in symbol rates. The kernel is laid out in output samples, so its response scales
with the output rate. It need not be flat, which lets a few taps put every alias far down.
"""

from __future__ import annotations

from math import ceil, log2
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symlock.model.design.fir import FirDesign, quantise_fir
from symlock.model.design.link import CONTINUOUS_PHASE, Link
from symlock.model.design.pulse import distortion_budget
from symlock.model.design.tuner.mixer import MIXED
from symlock.model.formats import FILTERED, SYMBOL_RATE

Reals = NDArray[Any]

OUTPUT_SPS = 2  # the fewest that a core takes, and the default core then needs no resampler
SAMPLE_FRACTION = SYMBOL_RATE.fraction - 1  # bits of the time that lie within one output sample
STOP_BAND = 1.3  # nearer than this, only a stated neighbour is kept out
BAND = (np.arange(200) + 0.5) / 200  # the output's own frequencies
NO_FILTER = FirDesign((1,), 0)

_ALIASES = (np.arange(200, 3200) + 0.5) / 200  # the kernel's spectrum only falls beyond them
_MOST_TAPS = 12
_MOST_REACH = 24  # of the equaliser
_DROOP_DB = 4.0  # aimed at, at half the symbol rate; more would amplify rounding noise
_MOST_NOISE_GAIN = 4.0  # of the equaliser within the signal's band: one bit
_MARGIN_DB = 3.0  # for the table's steps, which add to the smooth kernel's aliases

# Bits of a product below the converter's last. Rounding then adds a few per cent to its noise, at
# any ratio, since the sums average both alike.
_PRODUCT_GUARD = 4


class ResamplerDesign(NamedTuple):
    """An input sample at μ past an output instant adds table[μ] times itself to the next sums."""

    table: NDArray[np.int32]  # [phase, tap]; the first tap feeds the oldest sum
    phase_bits: int
    fraction: int  # of the table
    dropped: int  # bits that each product loses by rounding, with halves upwards

    @property
    def taps(self) -> int:
        return self.table.shape[1]

    @property
    def start(self) -> int:
        """The time of input sample 0, in symbols, which centres an odd number of taps on it."""
        return self.taps % 2 << SAMPLE_FRACTION - 1

    @property
    def early(self) -> int:
        """Output samples that come before the one that stands for input sample 0."""
        return (self.taps - 1) // 2

    def sum_bits(self, lowest_rate: int, tap: int) -> int:
        """Enough for any input, in the sum that has passed this tap and those behind it."""
        samples = ceil((1 << SAMPLE_FRACTION) / lowest_rate)
        weights = np.abs(self.table[:, tap:]).max(axis=0).astype(np.int64)
        largest = (weights << MIXED.bits - 1 >> self.dropped) + 1
        return 1 + (samples * int(largest.sum())).bit_length()

    def response(self, frequencies: Reals) -> Reals:
        """That of the table's staircase, where the gain at 0 is 1."""
        phases = len(self.table)
        times = _times(phases, self.taps).ravel() / OUTPUT_SPS
        smooth = np.cos(2 * np.pi * np.outer(frequencies, times)) @ self.table.ravel()
        return smooth * np.sinc(frequencies / OUTPUT_SPS / phases) / self.table.sum()


NO_RESAMPLER = ResamplerDesign(np.ones((1, 1), np.int32), 0, 0, 0)


def design_resampler(
    link: Link, rejection_db: float, gain: float, input_bits: int
) -> tuple[ResamplerDesign, FirDesign, float]:
    """The kernel with the fewest taps, its equaliser, and by how many dB they reject aliases."""
    taps, weights, reached_db = _shortest_kernel(link, rejection_db + _MARGIN_DB)
    # A staircase of P steps leaves an image of a tone at f that is f / 2P of it, or a quarter
    # over P at half the symbol rate; rounding has a bit to spare, for a whole ratio,
    # which uses too few of the steps to average their errors.
    phase_bits = ceil(log2(10 ** (rejection_db / 20) / 4))
    kernel = np.cos(
        2 * np.pi / taps * _times(1 << phase_bits, taps)[..., None] * np.arange(len(weights))
    )
    kernel = kernel @ weights * gain / taps
    fraction = ceil(rejection_db / 6.02) + 1 - ceil(log2(kernel.max()))
    table = np.round(kernel * 2**fraction).astype(np.int32)
    dropped = MIXED.fraction + fraction - (input_bits - 1 + _PRODUCT_GUARD)
    design = ResamplerDesign(table, phase_bits, fraction, dropped)
    equaliser = _equaliser(link, _harmonics(taps, BAND) @ weights, design.early)
    return design, equaliser, min(rejection_db, reached_db - _MARGIN_DB)


def amplitude(link: Link, frequencies: Reals) -> Reals:
    """The signal's spectrum, which is also the matched filter's. GMSK's lies within MSK's."""
    f = np.abs(frequencies)
    if link.modulation in CONTINUOUS_PHASE:
        return np.pi / 4 * (np.sinc(2 * f + 0.5) + np.sinc(2 * f - 0.5)) * (f < link.band_edge)
    return np.cos(np.pi / 2 * np.clip((f - 0.5) / link.rolloff + 0.5, 0, 1))


def response_of(design: FirDesign, frequencies: Reals) -> Reals:
    """That of a symmetric filter at the output rate."""
    return (
        cosines(len(design.coefficients) // 2, frequencies) @ design.coefficients / 2**design.shift
    )


def cosines(reach: int, frequencies: Reals) -> Reals:
    """[frequency, tap]: what each tap of a symmetric filter adds to its response."""
    return np.cos(2 * np.pi / OUTPUT_SPS * np.outer(frequencies, np.arange(-reach, reach + 1)))


def _times(phases: int, taps: int) -> Reals:
    """[phase, tap]: from the input sample to the output sample, in output samples."""
    return np.arange(taps) + 1 - taps / 2 - (np.arange(phases)[:, None] + 0.5) / phases


def _harmonics(taps: int, frequencies: Reals) -> Reals:
    """[frequency, k]: the spectrum of k cycles of a cosine across the kernel's length."""
    cycles, k = frequencies[:, None] * taps / OUTPUT_SPS, np.arange(taps + 3)
    return (np.sinc(cycles - k) + np.sinc(cycles + k)) / 2


def _shortest_kernel(link: Link, rejection_db: float) -> tuple[int, Reals, float]:
    """Least squares, with ever less weight on the pass band for as long as it can be mended.

    An alias counts as much as the equaliser and the matched filter pass of it where it lands.
    """
    landing = np.abs((_ALIASES + 1) % OUTPUT_SPS - 1)
    neighbour = amplitude(link, _ALIASES - link.neighbour_spacing) * bool(link.neighbour)
    threat = np.maximum(_ALIASES > STOP_BAND - 0.01, neighbour) * amplitude(link, landing)
    signal, aim = amplitude(link, BAND), 10 ** (-_DROOP_DB / 20 * (2 * BAND) ** 2)
    best = 0, np.zeros(0), 0.0
    for taps in range(3, _MOST_TAPS + 1):
        passed, stopped = _harmonics(taps, BAND), _harmonics(taps, _ALIASES)
        leaks = stopped * (threat / np.interp(landing, BAND, aim))[:, None]
        wanted = passed * (signal / aim)[:, None]
        for price in np.logspace(-1, -8, 15):
            normal = leaks.T @ leaks + price * wanted.T @ wanted
            weights = np.linalg.solve(normal, wanted.T @ signal)
            weights /= weights[0]
            gain = np.abs(passed @ weights)
            if np.average(gain**-2, weights=signal**2) > _MOST_NOISE_GAIN:
                break
            worst = np.abs(stopped @ weights * threat / np.interp(landing, BAND, gain)).max()
            if -20 * np.log10(worst) > best[2]:
                best = taps, weights, float(-20 * np.log10(worst))
            if best[2] >= rejection_db:
                return best
    return best


def _equaliser(link: Link, droop: Reals, early: int) -> FirDesign:
    """The shortest that leaves the symbols clean. With `early`, it delays by whole symbols."""
    tolerance, signal = distortion_budget(link) / 4, amplitude(link, BAND) ** 2
    for reach in range(1, _MOST_REACH + 1):
        passed = cosines(reach, BAND) * (droop * signal)[:, None]
        # The price on the taps' size keeps the gain down outside the signal's band.
        price = tolerance / 100 * len(BAND) * np.eye(2 * reach + 1)
        taps = np.linalg.solve(passed.T @ passed + price, passed.T @ signal)
        if 4 * np.mean((passed @ taps - signal) ** 2) < tolerance:
            break
    return quantise_fir(np.pad(taps, (early + reach) % 2), tolerance, None, FILTERED.bits)
