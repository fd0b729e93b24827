"""The look-ahead AGC's measure of power against the transmitter's."""

import numpy as np
import pytest

from support.phasors import design_for, filtered
from symlock.model.oerder_meyr.agc import peak_power
from symlock.model.oerder_meyr.square_detector import SquareDetector


@pytest.mark.parametrize("offset", [0, 0.06, 0.125, 0.4])
@pytest.mark.parametrize("symbols", [4000, np.resize([1, -1], 4000), np.ones(4000)])
def test_peak_power_is_that_of_the_symbols_whatever_the_data_and_the_timing(symbols, offset):
    design = design_for(coefficient_bits=12)  # so that the filter has no gain of its own at 1010...
    _, samples = filtered(design, symbols, offset=offset, level_dbfs=-20)
    phasors, powers = SquareDetector(16).process(samples)
    power = peak_power(*phasors.T, powers)[2:].mean() / 4 / 16 / 32768**2
    assert power == pytest.approx(0.01, rel=0.03)
