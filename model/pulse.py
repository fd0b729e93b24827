"""The root-raised-cosine pulse, and how much of it a matched filter must keep."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symlock.model.link import Link

LONGEST_SPAN = 128


def rrc(t: ArrayLike, rolloff: float) -> NDArray[np.float64]:
    """The unit-energy pulse at times `t`, in symbols."""
    t = np.asarray(t, float)

    def closed_form(t: NDArray[np.float64]) -> NDArray[np.float64]:
        flat = (1 - rolloff) * np.sinc((1 - rolloff) * t)
        edge = 4 * rolloff / np.pi * np.cos(np.pi * (1 + rolloff) * t)
        return (flat + edge) / (1 - (4 * rolloff * t) ** 2)

    # At |t| = 1/(4 rolloff) the form is 0/0; the pulse is smooth, so its neighbours stand in.
    step = np.where(np.abs(np.abs(4 * rolloff * t) - 1) < 1e-7, 1e-5, 0)
    return (closed_form(t - step) + closed_form(t + step)) / 2


def rrc_slope(t: ArrayLike, rolloff: float) -> NDArray[np.float64]:
    """The pulse's derivative, per symbol."""
    t, step = np.asarray(t, float), 1e-4
    return (rrc(t + step, rolloff) - rrc(t - step, rolloff)) / (2 * step)


def raised_cosine(t: ArrayLike, rolloff: float) -> NDArray[np.float64]:
    """The pulse behind its matched filter."""
    t = np.asarray(t, float)
    return np.sinc(t) * np.pi / 4 * (np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5))


def distortion_budget(link: Link) -> float:
    """Error power allowed to each approximation in a core, for symbols of unit power.

    At 27 dB below the design's noise each costs 0.009 dB. The cap keeps a design for a noisy
    link clean on a good day, and the floor is what 16-bit words can deliver.
    """
    return float(np.clip(link.noise / 500, 1e-6, 2e-4))


def span_for(rolloff: float, budget: float) -> int:
    """The shortest filter, in symbols, whose cut-off tails leave less interference than `budget`."""
    per_symbol = 8
    t = np.arange(-2 * LONGEST_SPAN * per_symbol, 2 * LONGEST_SPAN * per_symbol) / per_symbol
    pulse = rrc(t, rolloff) / per_symbol
    spectrum = np.fft.rfft(pulse) * per_symbol
    for span in range(4, LONGEST_SPAN):
        tails = np.fft.rfft(np.where(np.abs(t) > span / 2, pulse, 0))
        interference = np.fft.irfft(tails * spectrum)[::per_symbol]
        if np.sum(interference[1:] ** 2) < budget:
            return span
    return LONGEST_SPAN
