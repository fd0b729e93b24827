import numpy as np
import pytest

from support.block_bench import gathered, neighbourhood_input, neighbourhoods, play
from symlock.hw.feedback.lock_detector import LockDetector
from symlock.model.blocks.state import new_state
from symlock.model.design.feedback.lock_detector import LASTING, VERDICT_DELAY, design_lock
from symlock.model.design.link import Link
from symlock.model.feedback.batch import GEAR, KICKED, LOCKED
from symlock.model.feedback.lock_detector import LOCK_STATE, judge


@pytest.mark.parametrize(
    ("dwell", "wild"), [([10, 20, 45], False), ([], False), ([10], True)], ids=str
)
def test_hardware_equals_the_model(dwell, wild):
    design, rng = design_lock(Link(2, 0.5, "qpsk", 10, 200), 5, dwell), np.random.default_rng(0)
    # RMS of the midpoints and the symbols: on time, hung, noise, on time, hung while frozen.
    scales = np.repeat(
        [(1200, 3500), (3500, 1200), (3000, 3000), (1200, 3500), (3500, 1200)], 160, 0
    )
    # A floor that moves quickly, through every threshold.
    design = design._replace(floor=design.floor._replace(half=2, memory=4))
    if wild:  # as under a tone, where only a preamble or a lasting signal raises the flag
        design = design._replace(floor=design.floor._replace(tone=1))
        scales = np.vstack([[(100, 4400)] * 100, scales[160:], [(1000, 2000)] * (LASTING + 200)])
    values = np.round(rng.normal(size=(len(scales), 2, 2)) * scales[..., None]).astype(int).tolist()
    strobes = [(at, tuple(pair[at]), (0, 0)) for pair in values for at in (0, 1)]
    given = neighbourhoods(strobes)
    flags = [
        {"silent": 600 <= k < 604, "stepped": k % 110 == 0 and k < 700, "frozen": k >= 640}
        for k in range(len(given))
    ]

    state, expected = new_state(LOCK_STATE), []
    for batch, flag in zip(gathered(strobes), flags, strict=True):
        batch.silent[1], batch.stepped[1] = flag["silent"], flag["stepped"]
        judge(design, state, batch, 1, int(flag["frozen"]))
        expected.append(tuple(batch.verdict[:, 1]))
    verdicts = np.transpose(expected)
    assert verdicts[GEAR].max() == len(dwell)
    assert verdicts[KICKED].any() == bool(dwell)
    assert set(verdicts[LOCKED]) == {0, 1}
    if wild:
        assert verdicts[LOCKED, [99 + VERDICT_DELAY, -400, -1]].tolist() == [1, 0, 1]

    dut = LockDetector(design)
    inputs = [neighbourhood_input(near) | flag for near, flag in zip(given, flags, strict=True)]
    seen = play(dut, inputs, dut.o.payload)
    assert seen == expected
