"""The experiment of John Gentile's timing recovery notebook, on the fixed-point polyphase core.

    python examples/notebook.py [PICTURE.png]

QPSK at 2 samples per symbol and roll-off 0.5 arrives 0.3 of a sample late, and meets a matched
filter of 31 arms with 25 taps each. The picture shows the eye across the arms, the S-curves of the
Gardner and Mueller-Müller detectors, and the closed loop.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from symlock.model import Config
from symlock.model.blocks.fixed import rescale
from symlock.model.design.feedback.core import FeedbackDesign
from symlock.model.formats import FILTERED
from symlock.model.theory import detector_slope
from symlock.sim import Recovery, recover
from symlock.sim.measure.metrics import s_curve_point
from symlock.sim.quantiser import Quantiser
from symlock.sim.signals import transmit

CONFIG = Config(
    core="polyphase", sps=2, rolloff=0.5, esn0_db=25, arms=31, span=12, ted="mm", loop_bw=0.005
)
BANK = cast(FeedbackDesign, CONFIG.design).blocks.bank
DELAY = 0.3  # samples
SIGNAL = transmit(2400, sps=2, rolloff=0.5, offset=DELAY / 2)
DETECTORS = {"gardner": "Gardner", "mm": "Mueller-Müller"}


def arm_instants() -> NDArray[np.float64]:
    """Where in its window, in samples, each arm takes the signal's value."""
    energy = BANK.coefficients[0].astype(float) ** 2
    return energy @ np.arange(BANK.taps) / energy.sum(axis=1)


def symbols_by_arm() -> NDArray[np.complex128]:
    """[arm, symbol], with the commutator standing still on each arm in turn."""
    codes = Quantiser(CONFIG.input_bits)(SIGNAL.samples).astype(np.int64)
    windows = np.lib.stride_tricks.sliding_window_view(codes, BANK.taps, axis=0)[:1000:2]
    rails = rescale(np.einsum("at,srt->asr", BANK.coefficients[0], windows), BANK.shift)
    return rails @ [1, 1j] / FILTERED.one


def s_curve(ted: str, lateness: NDArray[np.float64], symbols: int = 2400) -> NDArray[np.float64]:
    """One error per symbol, from the whole core with its loop frozen."""
    config = replace(CONFIG, ted=ted)
    return np.array([s_curve_point(config, late, symbols, esn0_db=None) for late in lateness])


def measured_slope(ted: str) -> float:
    early, late = s_curve(ted, np.array([-0.03, 0.03]), symbols=20_000)
    return float((early - late) / 0.06)


def close_the_loop() -> tuple[Recovery, NDArray[np.int64]]:
    """The core's output, and the arm that each symbol came from."""
    result = recover(SIGNAL.samples, **CONFIG.stated())
    distance = (result.timing[:, None] * CONFIG.sps - arm_instants() + 0.5) % 1 - 0.5
    return result, np.abs(distance).argmin(axis=1)


def draw_arms(eye: Axes, constellation: Axes) -> None:
    symbols = symbols_by_arm()
    spread = np.abs(symbols).std(axis=1)
    eye.plot(symbols.real[:, :250], ".", ms=1.5, color="C0", alpha=0.4)
    eye.set(title="The eye across the arms", xlabel="arm", ylabel="I, of full scale")
    for arm, colour in ((spread.argmax(), "0.7"), (spread.argmin(), "C0")):
        points = symbols[arm]
        constellation.plot(points.real, points.imag, ".", ms=3, color=colour, label=f"arm {arm}")
    constellation.set(title="The worst arm and the best", xlabel="I", ylabel="Q")
    constellation.legend(loc="upper center", ncols=2, markerscale=3)
    constellation.margins(y=0.2)


def draw_s_curve(axes: Axes, ted: str) -> None:
    lateness, near = np.linspace(-0.5, 0.5, 63), np.array([-0.2, 0.2])
    slope, expected = measured_slope(ted), detector_slope(ted, CONFIG.rolloff)
    axes.plot(lateness, s_curve(ted, lateness), label=f"measured, slope {slope:.3f}")
    axes.plot(near, -expected * near, "--", color="0.3", label=f"theory, slope {expected:.3f}")
    axes.set(title=f"{DETECTORS[ted]} S-curve", xlabel="symbols late", ylabel="mean error")
    axes.set_ylim(-1, 0.7)
    axes.legend(loc="lower left")
    print(f"{ted:8} slope {slope:.3f}, theory {expected:.3f}")


def draw_loop(constellation: Axes, detector: Axes, loop_filter: Axes, commutator: Axes) -> None:
    result, arms = close_the_loop()
    for part, colour, label in ((np.s_[:200], "0.7", "first 200"), (np.s_[200:], "C0", "the rest")):
        points = result.symbols[part]
        constellation.plot(points.real, points.imag, ".", ms=3, color=colour, label=label)
    constellation.set(title="Closed loop: output", xlabel="I", ylabel="Q")
    constellation.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.5))
    constellation.legend(loc="upper center", ncols=2, markerscale=3)
    shown = np.s_[:1500]
    detector.plot(result.error[shown], lw=0.6)
    detector.set(title="Detector output", xlabel="symbol", ylabel="error")
    loop_filter.plot(1e3 * np.diff(result.timing[shown]), lw=0.6)
    loop_filter.set(title="Loop filter output", xlabel="symbol", ylabel="step, 1/1000 symbol")
    commutator.plot(arms[shown], ".", ms=2)
    commutator.set(title="Commutator", xlabel="symbol", ylabel="arm", ylim=(-1, BANK.arms))
    print(f"the loop settles on arm {np.median(arms[-500:]):.0f} of {BANK.arms}")


def main(picture: str = "notebook.png") -> None:
    figure = Figure(figsize=(14, 6.5), layout="constrained")
    (eye, constellation, *curves), loop = figure.subplots(2, 4)
    draw_arms(eye, constellation)
    for axes, ted in zip(curves, DETECTORS, strict=True):
        draw_s_curve(axes, ted)
    draw_loop(*loop)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.savefig(picture, dpi=80)


if __name__ == "__main__":
    main(*sys.argv[1:])
