"""The Farrow core's sampler: which interpolator, behind a matched filter at which rate."""

from __future__ import annotations

from symlock.model.farrow_design import KINDS, FarrowDesign, design_farrow
from symlock.model.link import Link
from symlock.model.pulse import distortion_budget

# The commutator's arm is a step back through the filter's outputs, and this many bits of μ.
ARM_BITS = 8
# Registers of the fixed filter. They move with the samples, so the loop does not wait for them.
FILTER_DELAY = 4
# A coefficient of more signed digits than this gets a multiplier.
MOST_DIGITS = 3


def signed_digits(value: int) -> int:
    """Terms in the shortest sum of signed powers of two."""
    return (3 * abs(value) ^ abs(value)).bit_count()


def choose_interpolator(
    link: Link, name: str | None, beta: float | None
) -> tuple[FarrowDesign, int]:
    """The cheapest that costs under 0.02 dB, and the filter outputs per sample that it needs.

    No four-point curve follows a signal closely at 2 samples per symbol, so there the filter
    gives two outputs for each sample.
    """
    for phases in (1, 2):
        for kind in (name,) if name else KINDS:
            design = design_farrow(kind, beta, mu_bits=ARM_BITS + 1)
            if design.error_power(link.rolloff, link.sps * phases) < 2 * distortion_budget(link):
                return design, phases
    return design, phases
