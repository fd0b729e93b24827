import pytest

from support.block_bench import blocks_for, gathered, neighbourhood_input, play, strobes
from symlock.hw.feedback.ted import TimingErrorDetector
from symlock.model.design.feedback.ted import KINDS, ON_DECISIONS
from symlock.model.feedback.ted import detect
from symlock.model.feedback.ted_window import neighbourhood
from symlock.model.formats import ERROR


@pytest.mark.parametrize("fold", [1, 3, 4])
@pytest.mark.parametrize("ted", KINDS)
def test_hardware_equals_the_model(ted, fold):
    slicer, kind = blocks_for(modulation="16qam").slicer, KINDS[ted]
    # Last, values so large that their products saturate the error.
    large = [
        (at, (8000 * (-1) ** k,) * 2 if at else (30_000,) * 2, (30_000,) * 2)
        for k in range(4)
        for at in (0, 1)
    ]
    large += [
        (at, (30_000,) * 2 if at else (22_000 + 8000 * (-1) ** k,) * 2, (30_000,) * 2)
        for k in range(4)
        for at in (0, 1)
    ]
    given, expected = [], []
    for batch in gathered(strobes(50, [3000, 8000]) + large):
        detect(kind, slicer, batch, 1)
        given.append(neighbourhood(batch, 1))
        expected.append(batch.error[1])
    assert kind in ON_DECISIONS or max(expected) == ERROR.highest

    dut = TimingErrorDetector(kind, slicer, fold)
    assert play(dut, list(map(neighbourhood_input, given)), dut.o.payload, fold=fold) == expected
