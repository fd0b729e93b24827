"""How long the carrier's line must be averaged, for its rate, its phase and the lock flag."""

from __future__ import annotations

from math import ceil, floor, hypot, log2, pi, sqrt

import numpy as np

from symlock.model.design.carrier.line import WEIGHT, CarrierLine
from symlock.model.design.cordic import CordicDesign
from symlock.model.design.phasors import (
    LAG_PRODUCT,
    MEAN,
    LockDesign,
    PhaseDesign,
    Precision,
    RateStage,
)
from symlock.model.formats import Format

SHORTEST_LAG = 2  # symbols, and so the shortest block
LONGEST_BLOCK = 16
SHORTEST_WINDOW, LONGEST_WINDOW = 32, 2048  # symbols under the triangle
TURN_IN_A_LAG = 0.4  # at the edge of the range: half a turn, less a margin for noise
# The line over the noise under the window. A slip needs the noise to win, once in e**22 windows.
SAFE_SNR = 22
# A rate every 32 symbols leaves a serial CORDIC its three clocks for each iteration.
_RATE_CORDIC, _RATE_PERIOD = CordicDesign(8, 11), 32
_MEMORIES = [1 << bits for bits in range(7, 16)]  # symbols
# The lock detector's input: a weight, with bits for its mean to grow into.
AGREEMENT = Format(WEIGHT.bits + 2, WEIGHT.fraction + 2)


def effective(window: float) -> float:
    """A triangle averages as well as a rectangle of three quarters its length."""
    return 0.75 * window


def smoothing_window(variance: float, linewidth: float) -> float:
    """The triangle under which a symbol's `variance` and the phase noise together weigh least.

    Over W symbols the first leaves variance / 0.75 W, and the second 2π linewidth W / 20.
    """
    best = sqrt(20 * variance / (0.75 * 2 * pi * linewidth)) if linewidth else LONGEST_WINDOW
    return min(max(best, SHORTEST_WINDOW), LONGEST_WINDOW)


def suited_linewidth(variance: float, window: float) -> float:
    """That for which `window` is the `smoothing_window`."""
    return 20 * variance / (0.75 * 2 * pi * window**2)


def safe_window(line: CarrierLine) -> float:
    """The shortest under which the line neither slips nor is taken for noise."""
    against_slips = SAFE_SNR / effective(line.snr)
    for_lock = SAFE_SNR / 2 * line.strength.floor / effective(line.strength.height**2)
    return max(against_slips, for_lock, SHORTEST_WINDOW)


def first_lag(line: CarrierLine, reach: float, window: float) -> int:
    """The longest that tells all errors within ±`reach` apart."""
    longest = min(TURN_IN_A_LAG / (line.order * reach or 1e-9), window / 4)
    return max(1 << floor(log2(longest) + 1e-9), SHORTEST_LAG)


def block_for(lag: int) -> int:
    """The line turns by a fifth of a turn within it at most, which costs 0.6 dB."""
    return min(max(lag // 2, SHORTEST_LAG), LONGEST_BLOCK)


def rate_deviation(line: CarrierLine, lag: int, memory: int, turning: float) -> float:
    """In turns of the line per symbol, once a stage has seen `memory` symbols.

    `turning` is the rate at which the line still turns while it is summed over a lag.
    """
    height, along, across, _ = line.strength
    height *= float(np.sinc(turning * lag) / np.sinc(turning))
    along, across, lags = along / lag / height**2, across / lag / height**2, memory / lag
    noise = sqrt(across * (along + across + 1 / lags) / lags) / (2 * pi)
    return hypot(noise, 2.0**-_RATE_CORDIC.iterations / 5) / lag


def plan_rates(
    line: CarrierLine, reach: float, window: float, needed: float
) -> list[tuple[int, int]]:
    """Lag and memory of each stage, until the rate's deviation is as small as `needed`."""
    lag, turning = first_lag(line, reach, window), line.order * reach

    def memory_for(deviation: float) -> int:
        fitting = (n for n in _MEMORIES if n >= 4 * lag)
        return next(
            (n for n in fitting if rate_deviation(line, lag, n, turning) <= deviation),
            _MEMORIES[-1],
        )

    stages = []
    # A long memory is slow after a jump, so a further stage takes its place.
    while memory_for(needed) > max(2 * window, 256) and 4 * lag <= window / 2:
        # The next lag is four times as long, and half a turn in it must be six deviations.
        stages.append((lag, memory_for(0.5 / 6 / (4 * lag))))
        lag, turning = 4 * lag, 0
    return [*stages, (lag, min(memory_for(needed), max(_MEMORIES[2], 1 << ceil(log2(8 * window)))))]


def precision_for(
    line: CarrierLine, angle: CordicDesign, last_lag: int, fastest: float
) -> Precision:
    """For a line that turns by `fastest` a symbol at most. A weaker one needs more bits."""
    weakness = max(round(-log2(line.strength.height)), 0)
    saved = line.order.bit_length() - 1  # an error in the line's angle is divided by M
    phase_cordic = CordicDesign(angle.iterations - saved, max(angle.angle_bits - saved, 11))
    fraction = _RATE_CORDIC.angle_bits + int(log2(last_lag))

    def below_one(bits: int) -> Format:
        return Format(bits, bits - 1)

    return Precision(
        phasor=below_one(10 + max(weakness - 2, 0)),
        mean=below_one(min(phase_cordic.iterations + 2 + weakness, MEAN.bits)),
        lag_product=below_one(min(11 + 2 * weakness, LAG_PRODUCT.bits)),
        rate=Format(fraction + 2 + floor(log2(fastest)), fraction),
        rate_cordic=_RATE_CORDIC,
        phase_cordic=phase_cordic,
    )


def design_rate_stage(
    line: CarrierLine, lag: int, memory: int, forms: Precision, *, steered: bool
) -> RateStage:
    """It speaks up at twice the noise's RMS, or sooner if that would miss a line 9 dB weaker."""
    on_noise = line.strength.floor / lag / sqrt(2 * memory / lag)
    threshold = min(2 * on_noise, line.strength.height**2 / 8)
    code = ceil(threshold * forms.rate_cordic.gain * forms.lag_product.one)
    every = max(_RATE_PERIOD // lag, 1)
    return RateStage(lag, int(log2(memory // lag)), code, forms, every, steered)


def design_phase(line: CarrierLine, length: int, lookahead: int, forms: Precision) -> PhaseDesign:
    """The angle is held where the line has all but gone, as in silence."""
    filled = length**2 * forms.phasor.one / forms.phasor.over(length**2).one
    hold = ceil(0.05 * line.strength.height * filled * forms.phase_cordic.gain * forms.mean.one)
    return PhaseDesign(length, lookahead, hold, lock=None, centred=True, precision=forms)


def design_lock(line: CarrierLine, window: float) -> LockDesign:
    """Even noise agrees a little with the phase that was fitted to it. Lock needs 6 deviations
    more than that, and 3 hold it.
    """
    floor = line.strength.floor
    fitted = 4 / pi * sqrt(pi / 4 * floor / effective(window))  # a square wave's first harmonic
    for memory in range(6, 14):
        deviation = sqrt(floor / (2 << memory))
        if fitted + 9 * deviation < line.agreement and 1 << memory >= window / 2:
            break
    lock = min(fitted + 6 * deviation, (fitted + 2 * line.agreement) / 3)
    return LockDesign(memory, AGREEMENT.code(lock), AGREEMENT.code((fitted + lock) / 2))
