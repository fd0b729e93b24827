"""The phasor's angle under a long window, without the lag that a clock error would cause."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from symlock.model.blocks.chunks import Delay, Flags, Words
from symlock.model.blocks.cordic import to_polar
from symlock.model.blocks.derotator import turn_back
from symlock.model.blocks.fixed import compiled, floored, wrap
from symlock.model.blocks.lock_detector import LockDetector
from symlock.model.blocks.planar_filter import PlanarWindow
from symlock.model.blocks.unwrapper import Unwrapper
from symlock.model.design.phasors import HALF_SAMPLES, OWN_BITS, OWN_CORDIC, PhaseDesign
from symlock.model.formats import ERROR


class Estimates(NamedTuple):
    """One of each for every block."""

    timing: Words  # unwrapped, at the nominal instant of the block's first symbol, or its middle
    rate: Words
    error: Words  # ERROR: the block's own estimate less the timing; 0 where there is no line
    locked: Flags


class PhaseEstimator:
    """The timing is ε = -arg(X) / 2π, where X is the mean of the phasors under a window.

    A clock error turns the phasor. So an NCO runs at the estimated rate, and its phase is taken off
    before the window and put back on the angle afterwards.
    """

    def __init__(self, design: PhaseDesign, block: int) -> None:
        self._design, self._block = design, block
        self._nco = 0
        self._window, self._unwrapper = (
            PlanarWindow(design.length),
            Unwrapper(design.precision.unwrapped),
        )
        self._late_nco, self._late_rate, self._late_own = (
            Delay(design.lookahead) for _ in range(3)
        )
        self._lock = LockDetector(design.lock) if design.lock else None

    def process(self, phasors: Words, rates: Words, freeze: int) -> Estimates:
        """Estimates that are `design.lookahead` blocks late."""
        design, forms = self._design, self._design.precision
        nco = at_phasor = self._run_nco(rates)
        if lead := design.lead(self._block):
            rough = design.lead_rate(self._block)
            ahead = floored(rates, forms.rate, rough) * lead
            at_phasor = nco + floored(ahead, rough.times(HALF_SAMPLES), forms.rate)
        still = turn_back(phasors, at_phasor, forms.rate.fraction)

        mean = floored(self._window.process(still), forms.phasor.over(design.length**2), forms.mean)
        angle, magnitude = to_polar(mean, forms.phase_cordic)
        seen = magnitude >= design.hold
        angle = self._unwrapper.process(angle, seen & (not freeze))

        nco, rates = self._late_nco.process(nco), self._late_rate.process(rates)
        timing = wrap(floored(-nco, forms.rate, forms.unwrapped) - angle, forms.unwrapped.bits)
        if self._lock is None:
            return Estimates(timing, rates, np.zeros_like(rates), np.zeros_like(seen))

        top = still >> forms.phasor.bits - OWN_BITS
        own_angle = self._late_own.process(to_polar(top, OWN_CORDIC)[0])
        error = floored(angle, forms.unwrapped, ERROR)
        error = error - floored(own_angle, OWN_CORDIC.angle, ERROR)
        return Estimates(
            timing=timing,
            rate=rates,
            error=wrap(error, ERROR.fraction) * seen,
            locked=self._lock.process(magnitude, still),
        )

    def _run_nco(self, rates: Words) -> Words:
        """Its phase at each block's first symbol, with the whole turns that an angle holds."""
        forms = self._design.precision
        phases, following = _sums_before(rates, self._block, self._nco)
        turns = 1 << forms.unwrapped.bits - forms.unwrapped.fraction
        self._nco = following % (turns * forms.rate.one)
        return phases


@compiled
def _sums_before(rates: Words, block: int, phase: int) -> tuple[Words, int]:
    phases = np.empty_like(rates)
    for n in range(len(rates)):
        phases[n], phase = phase, phase + rates[n] * block
    return phases, phase
