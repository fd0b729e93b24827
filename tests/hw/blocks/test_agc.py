import numpy as np
import pytest

from support.block_bench import blocks_for, play, rails
from symlock.hw.blocks.agc import Amplifier, LevelTracker
from symlock.model.blocks.agc import TRACKER_STATE, amplify, log_power, split_gain, track_level
from symlock.model.blocks.state import new_state
from symlock.model.design.agc import HIGHEST_GAIN, POWER_BITS


@pytest.mark.parametrize(("may_be_click", "spacing"), [(False, 3), (True, 3), (True, 2)])
def test_tracker_equals_the_model(may_be_click, spacing):
    design, rng = blocks_for().agc, np.random.default_rng(0)
    # Every octave, then stretches long enough to reach the slowest mean, with steps of each kind.
    octaves = np.repeat([20, 20.9, 19.8, 23, 19, 30], 2**design.slowest + 20)
    octaves = [*rng.permutation(POWER_BITS), *octaves, 33, 30, 32, 34, 30, 33, 20]
    powers = [0, 1, 1 << POWER_BITS - 1, *(int(2 ** (o + rng.uniform(-0.3, 0))) for o in octaves)]

    state, expected = new_state(TRACKER_STATE), []
    for power in powers:
        gain = track_level(design, state, log_power(power), may_be_click)
        expected.append((gain, state.restarted, state.stepped, state.doubts > 0))
    dut = LevelTracker(design, spacing)
    inputs = [{"i": power, "may_be_click": may_be_click} for power in powers]
    outputs = dut.o.payload, dut.restarted, dut.stepped, dut.doubted
    assert play(dut, inputs, *outputs, fold=spacing) == expected


@pytest.mark.parametrize("fold", [1, 2, 5])
def test_amplifier_equals_the_model(fold):
    rng = np.random.default_rng(0)
    samples = rng.integers(-32768, 32768, (300, 2)) >> rng.integers(0, 14, (300, 2))
    samples[:2] = [[32767, 0], [0, -32768]]
    gains = [split_gain(code) for code in [0, 0, *rng.integers(0, HIGHEST_GAIN, 298).tolist()]]

    inputs, expected = [], []
    for sample, (shift, mantissa) in zip(samples.tolist(), gains, strict=True):
        inputs.append({"i": rails(sample), "gain": {"shift": shift, "mantissa": mantissa}})
        values, clipped = zip(*(amplify(rail, shift, mantissa) for rail in sample), strict=True)
        expected.append((values, any(clipped)))
    dut = Amplifier(fold)
    assert play(dut, inputs, dut.o.payload, dut.saturated, fold=fold) == expected
