import numpy as np

from support.block_bench import play
from support.phasors import as_rows
from symlock.hw.scheduler import Scheduler
from symlock.model import scheduler
from symlock.model.fixed import wrap
from symlock.model.phase_estimator import Estimates


def test_hardware_equals_the_model():
    rng, trim, limit = np.random.default_rng(0), -30_000, 150_000
    estimates = Estimates(
        timing=wrap(np.cumsum(rng.integers(-40_000, 40_000, 200)), 18),
        rate=rng.integers(-420_000, 420_000, 200),
        error=rng.integers(-2048, 2048, 200),
        locked=rng.integers(0, 2, 200),
    )
    dut = Scheduler(limit)
    inputs = [{"i": Estimates(*row)._asdict(), "trim": trim} for row in as_rows(*estimates)]
    expected = scheduler.Scheduler(limit).process(estimates, trim)
    assert set(expected.surplus) == {-1, 0, 1}
    assert play(dut, inputs, dut.o.payload) == as_rows(*expected)
