import pytest

from support.block_bench import batches, blocks_for, play, strobe_input, strobes
from symlock.hw.feedback.agc import Agc
from symlock.model.blocks.agc import TRACKER_STATE, input_level
from symlock.model.blocks.state import new_state
from symlock.model.feedback import agc as model
from symlock.model.feedback.batch import ON_TIME, SLOPE


@pytest.mark.parametrize("fold", [1, 2, 3])
def test_hardware_equals_the_model(fold):
    design = blocks_for().agc
    # Last, a click, and a step up too small to make many symbols loud.
    given = strobes(50, [3000, 40, 0, 40_000, 900]) + strobes(1, [20_000])
    given += strobes(70, [900, 1600])

    state, tracker, expected = model.new_agc(), new_state(TRACKER_STATE), []
    for batch, rows in batches(given, "filtered"):
        level = input_level(state.gain)
        model.level(state, batch, 2)
        model.measure(design, state, tracker, batch, 1)
        for row in rows:
            value, slope = (tuple(batch.levelled[at, :, 1]) for at in (row, SLOPE))
            status = level, batch.silent[1], batch.stepped[1], batch.saturated[1]
            expected.append((value, slope, status) if row == ON_TIME else (value, status[:2]))

    dut = Agc(design, responses=2, fold=fold)
    inputs = [strobe_input(*strobe) for strobe in given]
    seen = play(dut, inputs, dut.o.payload, dut.status, fold=fold)
    # Nothing reads a midpoint's slope, nor whether it was clipped.
    assert [
        (*values, status) if on_time else (values[0], status[:2])
        for (values, on_time), status in seen
    ] == expected
    assert not any(status[2] for (_, on_time), status in seen if not on_time)
