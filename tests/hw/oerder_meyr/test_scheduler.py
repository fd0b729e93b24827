import numpy as np
import pytest

from support.block_bench import play
from support.phasors import as_rows
from symlock.hw.oerder_meyr.scheduler import Scheduler
from symlock.model.blocks.fixed import wrap
from symlock.model.blocks.phase_estimator import Estimates
from symlock.model.oerder_meyr import scheduler


@pytest.mark.parametrize("spacing", [1, 4, 16])
def test_hardware_equals_the_model(spacing):
    rng, trim, limit = np.random.default_rng(0), -30_000, 150_000
    estimates = Estimates(
        timing=wrap(np.cumsum(rng.integers(-40_000, 40_000, 200)), 18),
        rate=rng.integers(-420_000, 420_000, 200),
        error=rng.integers(-2048, 2048, 200),
        locked=rng.random(200) < 0.9,
    )
    dut = Scheduler(limit, 2, spacing)
    inputs = [{"i": Estimates(*row)._asdict(), "trim": trim} for row in as_rows(*estimates)]
    expected = scheduler.Scheduler(limit, 2).process(estimates, trim)
    assert set(expected.surplus) == {-1, 0, 1}
    assert set(expected.out_of_range) == {0, 1}
    assert play(dut, inputs, dut.o.payload, fold=spacing) == as_rows(*expected)
