import numpy as np
import pytest

from support.phasors import as_codes
from symlock.model.blocks.cordic import to_polar
from symlock.model.design.phasors import FINE_CORDIC

LENGTH = 1e5
TURN = 2**FINE_CORDIC.angle_bits


def greatest_angle_error(design):
    """In codes, 22.2 for ten iterations: the last turn is 20.4, and the roundings add the rest."""
    last = 0.5 ** (design.iterations - 1)
    # Each rotation floors one rail and each mirroring shortens one. The input was rounded.
    rails = (design.rotations + 2 + 0.5 * np.sqrt(2)) / LENGTH
    return (last + rails) * TURN / (2 * np.pi) + 0.5 * len(design.tables)


def test_the_angle_is_within_the_last_turn_and_the_magnitude_has_the_known_gain():
    turns = np.arange(1000) / 1000 - 0.5
    angles, magnitudes = to_polar(as_codes(LENGTH * np.exp(2j * np.pi * turns)), FINE_CORDIC)
    errors = (angles - turns * TURN + TURN / 2) % TURN - TURN / 2
    assert np.abs(errors).max() < greatest_angle_error(FINE_CORDIC) < 23
    # The rotations leave the phasor at most their last step from the axis.
    spread = 1 - np.cos(np.arctan(0.5 ** (FINE_CORDIC.rotations - 1)))
    assert np.ptp(magnitudes / (LENGTH * FINE_CORDIC.gain)) < spread + 1e-4
    assert magnitudes.mean() == pytest.approx(LENGTH * FINE_CORDIC.gain, rel=1e-4)
