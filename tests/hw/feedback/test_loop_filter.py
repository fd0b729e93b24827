import numpy as np
import pytest

from support.block_bench import blocks_for, play
from symlock.hw.feedback.loop_filter import LoopFilter
from symlock.model.blocks.state import new_state
from symlock.model.feedback.batch import BATCH
from symlock.model.feedback.loop_filter import LOOP_STATE, filter_errors
from symlock.model.formats import CLOCK, CONTROL_FORMATS, GAIN, Control

CONTROLS = {
    "usual": Control(300, 400, 0, 0),
    "highest": Control(GAIN.highest, GAIN.highest, CLOCK.lowest, 0),
    "frozen": Control(300, 400, 5000, 1),
}


@pytest.mark.parametrize("control", CONTROLS.values(), ids=CONTROLS)
@pytest.mark.parametrize(
    ("options", "fold"), [({}, 2), ({}, 1), ({"max_ppm": 20_000}, 1), ({"loop_bw": 0.02}, 5)]
)
def test_hardware_equals_the_model(options, fold, control):
    design, rng = blocks_for(**options).loop, np.random.default_rng(0)
    batch, state = new_state(BATCH), new_state(LOOP_STATE)
    inputs, expected = [], []
    for k, bias in enumerate(np.repeat([0, 30_000, -30_000], 70)):
        error = int(np.clip(bias + rng.normal(0, 3000), -32768, 32767))
        # Unfolded, symbols with a midpoint never come on successive clocks.
        whole, plausible = rng.random() < 0.9 and (fold > 1 or k % 2 == 0), rng.random() < 0.8
        flags = {"usable": whole and plausible, "overloaded": whole and not plausible}
        flags["alternating"] = int(rng.integers(3))
        gear = int(rng.integers(len(design.gears)))
        fields = {"locked": k // 7 % 2, "gear": gear, "kick": k % 11 == 0, "settling": k % 13 == 0}
        fields |= {"onset": k % 30 == 0, "far": k % 5 > 0}
        batch.verdict[:, 1], batch.error[1] = list(fields.values()), error
        for name, flag in flags.items():
            batch[name][1] = flag
        filter_errors(design, state, control, batch, 1)
        status = batch.clock[1], fields["locked"], batch.out_of_range[1]
        expected.append((batch.correction[1], status))
        measured = {"error": error, "verdict": fields, **flags}
        inputs.append({"i": measured, "control": dict(zip(CONTROL_FORMATS, control, strict=False))})

    dut = LoopFilter(design, fold)
    assert play(dut, inputs, dut.o.payload, dut.status, fold=fold) == expected
