import numpy as np
import pytest

from support.block_bench import play, rails
from support.phasors import WIDE, as_rows, extremes, tone
from symlock.hw.blocks.rate_estimator import RateEstimator
from symlock.model.blocks import rate_estimator
from symlock.model.design.phasors import RateStage

LIMIT = 200_000


@pytest.mark.parametrize(("lag", "block", "spacing"), [(16, 4, 1), (64, 8, 4), (16, 16, 4)])
def test_hardware_equals_the_model(lag, block, spacing):
    stage, rng = (
        RateStage(lag, 1, 100_000, WIDE._replace(steering_bits=7)),
        np.random.default_rng(0),
    )
    line = tone(80, 0.005 * block, 1200, noise=300)
    phasors = np.vstack([0 * line[:20], line, 0 * line, extremes(60, 15), line[:40]])
    coarse = rng.integers(-LIMIT, LIMIT, len(phasors))
    coarse[20:100] = 40_000
    fresh = (rng.random(len(phasors)) < 0.2) & (np.arange(len(phasors)) > 10)

    for freeze in (0, 1) if spacing == 1 else (0,):
        dut = RateEstimator(stage, block, LIMIT, spacing)
        inputs = [
            {"i": rails(pair), "coarse": {"rate": rate, "fresh": seen}, "freeze": freeze}
            for *pair, rate, seen in as_rows(phasors, coarse, fresh)
        ]
        model = rate_estimator.RateEstimator(stage, block, LIMIT)
        expected = as_rows(*model.process(phasors, coarse, fresh, freeze))
        assert play(dut, inputs, dut.o.payload, fold=spacing) == expected
