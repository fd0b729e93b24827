"""Gains of the PI loop, from the TED's slope and noise and the loop's own delay."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symlock.model.design.feedback.commutator import CORRECTION
from symlock.model.design.feedback.ted import TedResponse
from symlock.model.design.link import Link
from symlock.model.formats import CLOCK, ERROR, GAIN, Control

PRODUCT_FRACTION = ERROR.fraction + GAIN.fraction
PROPORTIONAL_BITS = CORRECTION.bits - 2  # an eighth of a symbol at most
# A hung loop is a quarter to a half symbol off, and its error's sign says which way.
KICK = CORRECTION.code(3 / 8)

_LEAST_MARGIN = np.radians(25)  # empirical; the closed loop then peaks by 7 dB
_ACQUISITION_LAG = 0.65  # gain times delay: a margin of about 45°
_ACQUISITION_JITTER = 0.07  # symbols RMS; empirical, to keep slips rare
_DWELL = 3.0  # time constants in each gear, as in a Kalman filter whose gain halves
# Gain times the smoother's time constant, at most. Empirical; the widest gear has less margin.
_SMOOTHING, _WIDE_SMOOTHING = 0.3, 0.2
_DRIFT_SYMBOLS = 40_000  # assumed: the clock may cross its whole tolerance in this time
_FREQUENCIES = np.geomspace(1e-6, 0.5, 2000)  # cycles per symbol, from far below any bandwidth


class LoopWouldRing(ValueError):
    """The bandwidth asked for is too wide for the loop's delay."""


@dataclass(frozen=True)
class Loop:
    """A linearised loop; its gains include the TED's slope."""

    proportional: float
    integral: float
    delay: int  # symbols, beyond the one that any loop has
    smoothing: int = 0  # the error is first averaged over 2**smoothing symbols

    def open_gain(self, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        back = np.exp(-2j * np.pi * frequencies)
        weight = 2.0**-self.smoothing
        smoother = weight / (1 - (1 - weight) * back)
        filtered = smoother * (self.proportional + self.integral / (1 - back))
        return filtered * np.exp(-2j * np.pi * frequencies * (self.delay + 1)) / (1 - back)

    def power_response(self, frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
        gain = self.open_gain(frequencies)
        return np.abs(gain / (1 + gain)) ** 2

    @property
    def bandwidth(self) -> float:
        """BnT"""
        return float(
            np.trapezoid(self.power_response(_FREQUENCIES), _FREQUENCIES) + _FREQUENCIES[0]
        )

    @property
    def phase_margin(self) -> float:
        gain = self.open_gain(_FREQUENCIES)
        lag = np.unwrap(np.angle(-gain))
        return float(lag[np.argmax(np.abs(gain) < 1)])

    @property
    def dwell(self) -> int:
        return round(_DWELL / self.proportional)

    def jitter(self, ted: TedResponse) -> float:
        """Timing variance, in symbols²."""
        return float(self.power_response(ted.frequencies) @ ted.noise)


class LoopDesign(NamedTuple):
    """gears[g] is the smoothing, and the right shifts of the proportional and the integral path."""

    gears: NDArray[np.int64]
    preamble_shift: int  # takes the TED's slope on a preamble down to that on data
    smoothing_bits: int  # behind the smoother's binary point
    error_bits: int  # the smoothed error saturates at this width
    integral_shift: int  # the largest; the integrator keeps every bit
    integrator_bits: int
    slip_step: int  # what each slip adds to the integrator; 0 where the loop needs no such help
    fastest: int  # CLOCK codes of ±max_ppm, or of the least error that stands out from the noise
    slowest: int


def damped(proportional: float, damping: float, delay: int, smoothing: int = 0) -> Loop:
    return Loop(proportional, (proportional / (2 * damping)) ** 2, delay, smoothing)


def fixed_loop(bandwidth: float, damping: float | None, delay: int) -> Loop:
    """The loop whose BnT, delay and all, is `bandwidth`.

    Unless it is stated, the damping is 0.707, or more where the delay leaves too little margin.
    """
    for ratio in (damping,) if damping else (0.5**0.5, 1.0, 1.5, 2.5):
        low, high = 0.0, 1.0
        for _ in range(24):
            loop = damped((low + high) / 2, ratio, delay)
            if loop.phase_margin > _LEAST_MARGIN and loop.bandwidth < bandwidth:
                low = loop.proportional
            else:
                high = loop.proportional
        if loop.bandwidth > 0.99 * bandwidth:
            return loop
    widest = np.floor(loop.bandwidth * 1e3) / 1e3
    raise LoopWouldRing(
        f"a loop with a delay of {delay} symbols would ring at loop_bw {bandwidth:g}; "
        f"use {widest:g} or less, or leave it out"
    )


def gear_ladder(link: Link, ted: TedResponse, damping: float | None, delay: int) -> list[Loop]:
    """The gears: loops of halving gain, from the widest that holds to the one that tracks best.

    The damping, the least tolerance and gain, and the factors 1.6, 1.5 and 3 are empirical.
    """
    tolerance = link.max_ppm * 1e-6
    ratio = damping or 0.9

    def smoothed(proportional: float, share: float) -> Loop:
        # Self-noise rises with frequency, so a pole above the loop's bandwidth removes most of it.
        smoothing = max(int(np.log2(share / proportional)), 0)
        return damped(proportional, ratio, delay, smoothing)

    def tracking_error(loop: Loop) -> float:
        lag = 2 * max(tolerance, 20e-6) / _DRIFT_SYMBOLS / loop.integral
        return loop.jitter(ted) + lag**2

    def too_noisy(proportional: float) -> bool:
        # A loop that cannot hold the clock error on its proportional path has more to gain.
        allowed = _ACQUISITION_JITTER * (1.6 if proportional < 2 * np.pi * tolerance else 1)
        return smoothed(proportional, _WIDE_SMOOTHING).jitter(ted) > allowed**2

    widest = _ACQUISITION_LAG / (delay + 2)
    while widest > 1e-3 and too_noisy(widest):
        widest /= 2**0.25
    ladder = [smoothed(widest, _WIDE_SMOOTHING), smoothed(widest / 2, _SMOOTHING)]
    while len(ladder) < 8:  # a gear's number has three bits
        narrower = smoothed(ladder[-1].proportional / 2, _SMOOTHING)
        if tracking_error(narrower) > tracking_error(ladder[-1]):
            break
        ladder.append(narrower)

    # Pulling in the phase winds up the integrator. Where the clock is known to be close, a wide
    # gear gets so little integral gain that this stays within the tolerance.
    for at, loop in enumerate(ladder[:-1]):
        harmless = 1.5 * tolerance * loop.proportional * 3**at
        wanted = max(min(loop.integral, harmless), ladder[-1].integral)
        ladder[at] = replace(loop, integral=wanted)
    return ladder


def quantise(link: Link, ladder: list[Loop], ted: TedResponse) -> tuple[LoopDesign, Control]:
    """Each gain as a mantissa that all gears share, which `Control` holds, and a shift."""
    gains = np.array([(loop.proportional, loop.integral) for loop in ladder]) / ted.slope
    mantissas = gains[-1] / 2 ** np.floor(np.log2(gains[-1]))
    shifts = np.round(np.log2(mantissas / gains)).astype(np.int64)
    smoothing = np.array([loop.smoothing for loop in ladder])

    steeper = max(ted.preamble_slope / ted.slope, 1)
    # Once smoothed, an error far above the S-curve's peak is an upset, such as a step in level.
    peak = ted.slope / (2 * np.pi)
    smoothed_bits = int(np.ceil(np.log2(4 * peak * ERROR.one))) + 1
    tolerance = link.max_ppm * 1e-6
    wander = np.sqrt(ladder[-1].integral * ladder[-1].jitter(ted))  # the integrator's own RMS
    reach = min(
        int(np.ceil(np.log2(1.25 * tolerance + 4 * wander))), CLOCK.bits - CLOCK.fraction - 1
    )
    flagged = max(tolerance, 3 * wander)
    integral_shift = int(shifts[:, 1].max())
    # At the largest clock error, the delay turns the beat by this many radians. The limit, and the
    # other margins in this function, are empirical.
    aided = len(ladder) > 1 and 2 * np.pi * tolerance * (ladder[0].delay + 4) > 0.6
    design = LoopDesign(
        gears=np.column_stack([smoothing, shifts]),
        preamble_shift=int(np.ceil(np.log2(steeper) - 0.3)) if len(ladder) > 1 else 0,
        smoothing_bits=int(smoothing.max()),
        error_bits=smoothed_bits if len(ladder) > 1 else ERROR.bits,
        integral_shift=integral_shift,
        integrator_bits=PRODUCT_FRACTION + integral_shift + reach + 1,
        slip_step=round(tolerance / 4 * 2 ** (PRODUCT_FRACTION + integral_shift)) if aided else 0,
        fastest=CLOCK.code(flagged / (1 + flagged)),
        slowest=CLOCK.code(-flagged / (1 - flagged)),
    )
    return design, Control(*(GAIN.code(mantissa) for mantissa in mantissas))
