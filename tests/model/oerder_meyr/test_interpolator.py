"""The tabled weights against the curves that they stand for, and against the pulse."""

import numpy as np
import pytest

from support.phasors import design_for
from symlock.model import Config
from symlock.model.design.oerder_meyr.interpolator import MU_BITS, WEIGHT_FRACTION, weights
from symlock.model.design.pulse import distortion_budget, raised_cosine

MUS = (np.arange(1 << MU_BITS) + 0.5) / (1 << MU_BITS)


def pulse_at(taps, rolloff):
    """What each symbol adds to one that is taken with these taps, for each μ."""
    times = np.arange(-32, 33)[:, None, None] + (np.arange(-1, 3) - MUS[:, None]) / 4
    return np.sum(taps * raised_cosine(times, rolloff), axis=-1)


@pytest.mark.parametrize("name", ["linear", "parabolic", "cubic"])
def test_the_table_adds_an_error_60_db_down(name):
    curve = design_for(interpolator=name).interpolator
    table = weights(curve) / 2**WEIGHT_FRACTION
    assert np.array_equal(table, table[::-1, ::-1])  # so a window may be turned round
    assert np.array_equal(table.sum(axis=1), np.ones(len(table)))
    assert np.mean(np.sum(pulse_at(table - curve.taps(MUS), 0.35) ** 2, axis=0)) < 1e-6


@pytest.mark.parametrize(("modulation", "rolloff"), [("qpsk", 0.35), ("qpsk", 1), ("256qam", 0.2)])
def test_the_curve_that_is_chosen_is_within_the_links_budget(modulation, rolloff):
    config = Config(sps=2, modulation=modulation, rolloff=rolloff)
    errors = pulse_at(weights(config.design.interpolator) / 2**WEIGHT_FRACTION, rolloff)
    errors[32] -= 1
    assert np.mean(np.sum(errors**2, axis=0)) < distortion_budget(config.link)
