"""The spectral line, once the AGC has scaled it, against theory."""

import numpy as np
import pytest
from scipy import signal

from support.phasors import as_complex, design_for, filtered
from symlock.model.design.link import Link
from symlock.model.design.oerder_meyr.estimator import spectral_line
from symlock.model.oerder_meyr.agc import LookaheadAgc
from symlock.model.oerder_meyr.square_detector import SquareDetector


@pytest.mark.parametrize("esn0_db", [0, 10, 25])
def test_the_phasor_has_the_height_and_the_jitter_that_the_design_expects(esn0_db):
    design = design_for(esn0_db=esn0_db)
    means = []
    # The AGC's level toggles by a step of 0.38 dB, which adds jitter. So these span a step.
    for level_dbfs in (-30, -30.1, -30.2, -30.3):
        _, samples = filtered(design, 200_000, esn0_db=esn0_db, offset=0.3, level_dbfs=level_dbfs)
        phasors, _ = LookaheadAgc(design).process(*SquareDetector(design.block).process(samples))
        upright = as_complex(phasors[500:]) * np.exp(2j * np.pi * 0.3)
        means.append(np.convolve(upright, signal.windows.triang(63) / 32, "valid"))
    means = np.array(means) / design.phase.precision.phasor.one
    line, symbols = spectral_line(Link(2, 0.35, "qpsk", esn0_db, 0)), 48 * design.block
    assert means.mean() == pytest.approx(line.height, rel=0.06)
    assert means.real.var(axis=1).mean() * symbols == pytest.approx(line.along, rel=0.25)
    assert means.imag.var(axis=1).mean() * symbols == pytest.approx(line.across, rel=0.25)
