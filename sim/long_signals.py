"""Test signals of any length, made a piece at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symlock.model.link import constellation
from symlock.sim.signals import transmit

_PIECE = 1 << 18  # samples
_OVERLAP = 40  # symbols on each side of a piece, whose pulses reach into it


def transmit_in_pieces(
    symbols: int,
    *,
    sps: float,
    modulation: str = "qpsk",
    ppm: float = 0.0,
    offset: float = 0.0,
    carrier: float = 0.0,
    phase: float = 0.0,
    seed: int = 0,
    **channel: Any,
) -> Iterator[tuple[NDArray[np.complex64], NDArray[np.complex128]]]:
    """As `transmit`, but yields the next samples and the next symbols sent, in bounded memory."""
    symbol_rng, noise_rng = np.random.default_rng(seed).spawn(2)
    points = constellation(modulation)
    period = sps / (1 + ppm * 1e-6)
    total = math.ceil((symbols + offset) * period)
    held, first = np.empty(0, complex), 0  # the symbols from index `first` on

    for start in range(0, total, _PIECE):
        length = min(_PIECE, total - start)
        reached = min(math.ceil((start + length) / period - offset) + _OVERLAP, symbols)
        fresh = symbol_rng.choice(points, max(reached - first - len(held), 0))
        spent = max(int(start / period - offset) - _OVERLAP - first, 0)
        held, first = np.concatenate([held, fresh])[spent:], first + spent
        piece = transmit(
            np.append(held, 0),  # so that rounding cannot leave the last piece a sample short
            sps=sps,
            ppm=ppm,
            offset=offset + first - start / period,
            carrier=carrier,
            phase=(phase + carrier * first) % 1,
            seed=int(noise_rng.integers(1 << 62)),
            **channel,
        )
        yield piece.samples[:length], fresh
