import numpy as np
import pytest

from support.block_bench import simulate
from symlock.hw.feedback.commutator import Commutator
from symlock.model.blocks.state import new_state
from symlock.model.design.feedback.commutator import (
    CORRECTION,
    design_commutator,
)
from symlock.model.feedback import commutator as model
from symlock.model.feedback.batch import BATCH, MID, ON_TIME


@pytest.mark.parametrize(
    ("sps", "resolution", "fold", "crowded"),
    [(2, 64, 1, -1 / 2), (2, 62, 3, -1 / 2), (2.5, 128, 1, -6 / 64), (7.3, 233, 1, -1 / 64)],
)
def test_hardware_equals_the_model_for_any_correction(sps, resolution, fold, crowded):
    design = design_commutator(sps, resolution, 5.5, CORRECTION.code(crowded))
    rng = np.random.default_rng(0)
    corrections = rng.integers(CORRECTION.lowest, CORRECTION.highest, 400) >> rng.integers(
        0, 8, 400
    )
    edges = [design.crowded, max(design.crowded - 1, CORRECTION.lowest)]
    corrections = [CORRECTION.lowest, CORRECTION.highest, *edges, *corrections.tolist()]

    state, batch, expected, timings = model.new_commutator(design), new_state(BATCH), [], []
    for correction in corrections:
        if model.commutate(design, state, batch, np.array([correction]), 400):
            calls = (MID, ON_TIME) if batch.has_mid[1] else (ON_TIME,)
            expected += [(batch.sample[call, 1], call, batch.arm[call, 1]) for call in calls]
            timings.append(batch.timing[1])
    count = int(state.sample) + 1

    dut, passed, requests, reported = Commutator(design, 16, fold), [], [], []

    async def offer(ctx, stream, values):
        for value in values:
            while rng.random() < 0.3:
                await ctx.tick()
            ctx.set(stream.payload, value)
            ctx.set(stream.valid, 1)
            while not (await ctx.tick().sample(stream.ready))[-1]:
                pass
            ctx.set(stream.valid, 0)
        await ctx.tick().repeat(dut.latency + 1)

    async def samples(ctx):
        await offer(ctx, dut.i, range(count))

    async def feedback(ctx):
        await offer(ctx, dut.correction, corrections)

    async def watch(ctx):
        ports = dut.o.valid, dut.o.payload, dut.timing.valid, dut.timing.payload
        async for _, _, valid, o, timed, timing in ctx.tick().sample(*ports):
            if valid:
                passed.append(o.sample)
                requests.extend(
                    (o.sample, call, o.arm) for call in [MID] * o.mid + [ON_TIME] * o.on_time
                )
            if timed:
                reported.append(timing)

    simulate(dut, samples, feedback, watch)
    assert passed == list(range(count))
    assert requests == expected
    assert reported == timings
