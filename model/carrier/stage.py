"""The carrier stage's blocks, in a row."""

from __future__ import annotations

import numpy as np

from symlock.model.blocks.chunks import Batches, Flags, Rows, Words, joined
from symlock.model.blocks.cordic import to_polar
from symlock.model.blocks.fixed import compiled, saturate
from symlock.model.blocks.lock_detector import LockDetector
from symlock.model.carrier.estimator import LineEstimator
from symlock.model.carrier.line_detector import MixerTracker, line_phasors, weights_of
from symlock.model.carrier.phase_ramp import PhaseRamp
from symlock.model.carrier.polar import step_of, to_rectangular
from symlock.model.carrier.second_pass import SecondPass
from symlock.model.design.carrier.core import CarrierDesign
from symlock.model.design.carrier.estimator import AGREEMENT
from symlock.model.design.carrier.line import MAGNITUDE, WEIGHT
from symlock.model.formats import RAIL, SYMBOL, Symbols

Columns = tuple[Rows, ...]

_RAIL_BITS, _AGREEMENT_SHIFT = RAIL.bits, AGREEMENT.excess(WEIGHT)


class Waiting:
    """Rows that wait for their results, of which the first `delay` belong to no row."""

    def __init__(self, delay: int) -> None:
        self._void = delay
        self._columns: Columns = ()

    def process(self, columns: Columns, results: Columns) -> tuple[Columns, Columns]:
        """The rows that `results` belong to, and those results."""
        void = min(self._void, len(results[0]))
        self._void, count = self._void - void, len(results[0]) - void
        before = self._columns or [column[:0] for column in columns]
        columns = tuple(map(joined, before, columns))
        self._columns = tuple(column[count:] for column in columns)
        return tuple(column[:count] for column in columns), tuple(each[void:] for each in results)


class CarrierStage:
    """Takes the carrier off a core's symbols, which wait for `design.lookahead` others at most."""

    def __init__(self, design: CarrierDesign) -> None:
        self._design, self._blocks = design, Batches(design.block)
        self._circle = design.circle
        self._mixer, self._estimator = MixerTracker(design), LineEstimator(design)
        self._ramp, self._lock = PhaseRamp(design), LockDetector(design.lock)
        self._for_line, self._for_port = Waiting(design.first_delay), Waiting(0)
        if second := design.second_pass:
            self._second_pass = SecondPass(second, design.polar.angle_bits)
            self._for_second_pass = Waiting(second.lookahead)

    def process(self, symbols: Symbols, freeze: int = 0) -> Symbols:
        design = self._design
        symbols = self._blocks.process(symbols).reshape(-1)
        if not len(symbols):
            return np.zeros(0, SYMBOL)
        magnitudes, angles, *flags = self._first_pass(symbols, freeze)
        if design.second_pass:
            corrections = self._second_pass.process(magnitudes, angles, freeze)
            (magnitudes, angles, *flags), (corrections,) = self._for_second_pass.process(
                (magnitudes, angles, *flags), (corrections,)
            )
            angles = angles - corrections

        shift = MAGNITUDE.times(design.unit).excess(RAIL)
        rails = to_rectangular(magnitudes, angles, design.polar.angle_bits, self._circle, shift)
        (symbols,), found = self._for_port.process((symbols,), (rails, *flags))
        _present(symbols, *found)
        return symbols

    def _first_pass(self, symbols: Symbols, freeze: int) -> Columns:
        """Magnitudes, angles without the line's phase, CARRIER, and lock."""
        design = self._design
        rails, carriers = _fields(symbols, design.follows_afc)
        angles, magnitudes = to_polar(rails, design.polar)
        weights = weights_of(design, magnitudes)
        mixer = self._mixer.process(carriers.reshape(-1, design.block))
        phasors = line_phasors(design, weights, angles, mixer.phase)
        line, rates = self._estimator.process(phasors, mixer, freeze)

        (magnitudes, angles, weights), (phases, carriers) = self._for_line.process(
            (magnitudes, angles, weights), self._ramp.process(line, rates)
        )
        angles = angles - phases
        agreement = _agreement(weights, angles, design.line.order, design.polar.angle_bits)
        return magnitudes, angles, carriers, self._lock.process(agreement)


@compiled
def _fields(symbols: Symbols, afc: bool) -> tuple[Words, Words]:
    """Their rails, and the CARRIER that an `afc` has removed."""
    rails, carriers = np.empty((len(symbols), 2), np.int64), np.empty(len(symbols), np.int64)
    for n, symbol in enumerate(symbols):
        rails[n, 0], rails[n, 1] = symbol["re"], symbol["im"]
        carriers[n] = symbol["carrier"] if afc else 0
    return rails, carriers


@compiled
def _agreement(weights: Words, angles: Words, order: int, bits: int) -> Words:
    """Each weight as an AGREEMENT, negated if the turned symbol's phasor points off the line.

    Symbols are judged, not the blocks' sums, in which a rate that is a turn too high hides.
    """
    agreement = np.empty_like(weights)
    for n in range(len(weights)):
        quadrant = step_of(angles[n] * order, bits, 4)
        agreement[n] = (weights[n] if quadrant + 1 & 2 == 0 else -weights[n]) << _AGREEMENT_SHIFT
    return agreement


@compiled
def _present(symbols: Symbols, rails: Words, carriers: Words, locked: Flags) -> None:
    for n, symbol in enumerate(symbols):
        re, im = saturate(rails[n, 0], _RAIL_BITS), saturate(rails[n, 1], _RAIL_BITS)
        symbol["re"], symbol["im"] = re, im
        symbol["saturated"] |= (re != rails[n, 0]) | (im != rails[n, 1])
        symbol["carrier"], symbol["carrier_locked"] = carriers[n], locked[n]
        symbol["locked"] &= symbol["carrier_locked"]
