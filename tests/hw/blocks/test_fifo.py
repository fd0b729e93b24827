from collections import deque

import numpy as np
import pytest
from amaranth.lib import data

from support.block_bench import plain, simulate
from symlock.hw.blocks.fifo import Fifo


def run(overrun, ready):
    """Feed the queue through a pipeline of `overrun` stages, whenever it has room."""
    dut, pipeline = Fifo(data.StructLayout({"word": 10}), overrun), deque([None] * overrun)
    rooms, seen = [], []

    async def bench(ctx):
        for taking in ready:
            pipeline.append(sum(rooms) if ctx.get(dut.room) else None)
            rooms.append(ctx.get(dut.room))
            word = pipeline.popleft()
            ctx.set(dut.i.valid, word is not None)
            ctx.set(dut.i.payload.word, word or 0)
            ctx.set(dut.o.ready, taking)
            if taking and ctx.get(dut.o.valid):
                seen.append(ctx.get(dut.o.payload.word))
            await ctx.tick()

    simulate(dut, bench)
    return rooms, seen


@pytest.mark.parametrize("overrun", [7, 8, 23])
def test_nothing_is_lost_however_long_the_output_stalls(overrun):
    dithering = (np.random.default_rng(0).random(200) < 0.4).tolist()
    rooms, seen = run(overrun, [False] * 80 + dithering + [False] * 80 + [True] * 80)
    assert not all(rooms)
    assert len(seen) > 100
    assert seen == list(range(len(seen)))


@pytest.mark.parametrize("overrun", [7, 23])
def test_there_is_always_room_while_the_output_is_ready(overrun):
    rooms, seen = run(overrun, [True] * 100)
    assert all(rooms)
    assert len(seen) == 100 - overrun - Fifo.LATENCY


@pytest.mark.parametrize("overrun", [0, 1, 7, 13, 23])
def test_records_that_are_not_yet_complete_leave_room_too(overrun):
    record, lag = data.StructLayout({"early": 1, "late": 1}), 10
    dut = Fifo(record, overrun, lag=lag, groups=[["early"], ["late"]])

    async def bench(ctx):
        ctx.set(dut.o.ready, 1)
        ctx.set(dut.inputs[0].valid, 1)
        for clock in range(100):
            ctx.set(dut.inputs[1].valid, clock >= lag)
            assert ctx.get(dut.room)
            await ctx.tick()

    simulate(dut, bench)


def test_records_come_out_whole_and_in_order_under_back_pressure():
    record = data.StructLayout({"early": 9, "late": 9})
    dut = Fifo(record, 0, capacity=6, groups=[["early"], ["late"]], registered=False)
    rng, lag, seen = np.random.default_rng(0), 5, []

    async def bench(ctx):
        begun, under_way = 0, [None] * lag
        for clock in range(900):
            starts = ctx.get(dut.room)
            under_way.append(begun if starts else None)
            begun += starts
            for group, record in zip(dut.inputs, (under_way[-1], under_way[-1 - lag]), strict=True):
                ctx.set(group.valid, record is not None)
                ctx.set(group.payload.as_value(), record or 0)
            ready = rng.random() < (0.9, 0.05)[clock // 100 % 2]
            ctx.set(dut.o.ready, ready)
            *_, valid, record = await ctx.tick().sample(dut.o.valid, dut.o.payload)
            if valid and ready:
                seen.append(plain(record))

    simulate(dut, bench)
    assert len(seen) > 200
    assert seen == [(k, k) for k in range(len(seen))]
