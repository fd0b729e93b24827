import numpy as np
import pytest

from support.block_bench import simulate
from symlock.hw.feedback.commutator import Commutator
from symlock.model.design.feedback.commutator import (
    CORRECTION,
    IDLE,
    MID,
    ON_TIME,
    design_commutator,
)
from symlock.model.feedback import commutator as model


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
    count = 400

    state, pending = model.new_commutator(design), iter(corrections)
    expected, timings = [], []
    for n in range(count):
        call = model.next_sample(design, state)
        expected.append((n, call, None if call == IDLE else model.current_arm(design, state)))
        if call == ON_TIME:
            timings.append(model.next_symbol(state, next(pending)))

    dut, requests, reported = Commutator(design, 16, fold), [], []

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
                call = MID * o.mid + ON_TIME * o.on_time
                requests.append((o.sample, call, None if call == IDLE else o.arm))
            if timed:
                reported.append(timing)

    simulate(dut, samples, feedback, watch)
    assert requests == expected
    assert reported == timings
