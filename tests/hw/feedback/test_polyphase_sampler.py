import numpy as np
import pytest

from support.block_bench import blocks_for, play, rails
from symlock.hw.feedback.polyphase_sampler import PolyphaseSampler
from symlock.model.blocks.state import new_state
from symlock.model.design.feedback.schedule import Schedule
from symlock.model.feedback.batch import BATCH, ON_TIME
from symlock.model.feedback.polyphase_sampler import DelayLine, sample_by_arm


def closest_calls(rng, schedule, count):
    """0, a midpoint or a symbol at random, wherever the next MAC is free."""
    calls, asked = [], [-schedule.steps] * schedule.macs
    for n, call in enumerate(rng.integers(0, 3, count).tolist()):
        calls.append(call if n - asked[-schedule.macs] >= schedule.steps else 0)
        asked += [n] * bool(calls[-1])
    return calls


@pytest.mark.parametrize(
    ("options", "schedule", "fold"),
    [
        ({}, Schedule(macs=1, multipliers=9, steps=1, turns=1), 1),
        (
            {"sps": 2.3, "coefficient_bits": 16},
            Schedule(macs=1, multipliers=5, steps=1, turns=2),
            2,
        ),
        ({"ted": "ml"}, Schedule(macs=2, multipliers=2, steps=2, turns=3), 4),
        ({"sps": 2.5, "arms": 7}, Schedule(macs=1, multipliers=1, steps=2, turns=6), 40),
        ({"input_bits": 8, "coefficient_bits": 6}, Schedule(3, multipliers=2, steps=5, turns=1), 1),
    ],
)
def test_hardware_equals_the_model(options, schedule, fold):
    bank, bits = blocks_for(span=4, **options).bank, options.get("input_bits", 16)
    rng, top = np.random.default_rng(0), 1 << bits - 1
    samples = rng.integers(-top, top, (120, 2))
    samples[60:] = np.where(samples[60:] < 0, -top, top - 1)  # these saturate the output
    calls, arms = closest_calls(rng, schedule, 120), rng.integers(0, bank.arms, 120).tolist()

    line, batch, expected = DelayLine(bank).process(samples.astype(np.int16)), new_state(BATCH), []
    assert line.shape[1] == (2 if bank.bits == 16 else 1)  # such sums need a word for each rail
    for n, call, arm in zip(range(schedule.lead, 120), calls, arms, strict=False):
        if call:
            batch.sample[ON_TIME, 1], batch.arm[ON_TIME, 1] = n, arm
            sample_by_arm(bank, batch, 1, line)
            values = batch.filtered[ON_TIME : ON_TIME + bank.responses, :, 1].tolist()
            expected.append((tuple(map(tuple, values)), call - 1))
    inputs = [
        {"i": {"sample": rails(sample), "mid": call == 1, "on_time": call == 2, "arm": arm}}
        for sample, call, arm in zip(samples, calls, arms, strict=True)
    ]
    dut = PolyphaseSampler(bank, schedule, bits, fold)
    assert play(dut, inputs, dut.o.payload, fold=fold, wait=16) == expected
    assert any(abs(rail) >= 32767 for values, _ in expected for rail in values[0])
