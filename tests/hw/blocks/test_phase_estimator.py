import numpy as np
import pytest

from support.block_bench import play, rails
from support.phasors import WIDE, as_rows, extremes, tone
from symlock.hw.blocks.phase_estimator import PhaseEstimator
from symlock.model.blocks import phase_estimator
from symlock.model.design.noise_floor import FloorDesign
from symlock.model.design.phasors import RATE, LockDesign, PhaseDesign

# A floor that moves at every block, so that a threshold one block late would show.
FOLLOWING = LockDesign(0, 3200, 2700, FloorDesign(4, 1, 5, 40, 50), patience=3)


@pytest.mark.parametrize(
    ("lookahead", "lock", "block", "spacing", "freeze"),
    [
        (5, LockDesign(0, 3900, 1500), 4, 1, 0),
        (0, LockDesign(2, 3900, 1500), 8, 16, 0),
        (2, FOLLOWING, 8, 2, 1),
        (5, FOLLOWING, 4, 1, 0),
        (0, FOLLOWING, 8, 32, 0),
    ],
)
def test_hardware_equals_the_model(lookahead, lock, block, spacing, freeze):
    design = PhaseDesign(6, lookahead, 500, lock, WIDE)
    line = tone(40, 0.011 * block, 1000, noise=300)
    phasors = np.vstack([line, 0 * line[:20], -line[:20], extremes(48, 15)])
    rates = np.full(len(phasors), RATE.code(0.01))
    rates[80:110] = np.random.default_rng(0).integers(-200_000, 200_000, 30)
    rates[110:] = 0

    dut = PhaseEstimator(design, block, spacing)
    inputs = [
        {"i": rails(pair), "rate": rate, "freeze": freeze}
        for *pair, rate in as_rows(phasors, rates)
    ]
    expected = phase_estimator.PhaseEstimator(design, block).process(phasors, rates, freeze)
    assert set(expected.locked) == {0, 1}
    assert play(dut, inputs, dut.o.payload, fold=spacing) == as_rows(*expected)
