"""Drives one block of a free-running pipeline in Amaranth's simulator."""

import numpy as np
from amaranth.lib import data
from amaranth.sim import Simulator

from symlock.model import Config
from symlock.model.blocks.state import new_state
from symlock.model.feedback.batch import BATCH, MID, ON_TIME, SLOPE, carry_over
from symlock.model.feedback.ted_window import TED_WINDOW_STATE, gather, neighbourhood


def blocks_for(**options):
    return Config(**{"core": "polyphase", "sps": 2} | options).design.blocks


def play(dut, inputs, *outputs, fold=1, wait=0, valid=None):
    """Give `dut.i` each of `inputs`, and return `outputs` as they are under each `dut.o.valid`.

    An input maps the names of members to their values, with "i" for the payload. Inputs come
    `fold` clocks apart, or now and then more. Nothing may come out later than `dut.latency`.
    """
    gaps = fold + np.random.default_rng(0).choice([0, 0, 0, 1, 3], len(inputs))
    seen = []

    async def source(ctx):
        for _ in range(wait):
            await ctx.tick()
        for members, gap in zip(inputs, gaps.tolist(), strict=True):
            for name, value in members.items():
                ctx.set(dut.i.payload if name == "i" else getattr(dut, name), value)
            for clock in range(gap):
                ctx.set(dut.i.valid, clock == 0)
                await ctx.tick()
            ctx.set(dut.i.valid, 0)
        await ctx.tick().repeat(dut.latency)

    async def sink(ctx):
        strobe = dut.o.valid if valid is None else valid
        async for _, _, there, *values in ctx.tick().sample(strobe, *outputs):
            if there:
                seen.append(plain(values[0]) if len(values) == 1 else tuple(map(plain, values)))

    simulate(dut, source, sink)
    return seen


def simulate(dut, main, *background):
    simulator = Simulator(dut)
    simulator.add_clock(1e-8)
    for bench in background:
        simulator.add_testbench(bench, background=True)
    simulator.add_testbench(main)
    simulator.run()


def plain(value):
    """A structured value as nested tuples, which compare with a model's."""
    if isinstance(value, data.Const):
        return tuple(plain(value[key]) for key, _ in value.shape())
    return value


def rails(pair):
    return {"re": int(pair[0]), "im": int(pair[1])}


def strobes(count, scales, seed=0):
    """(on_time, value, slope) for `count` symbols at each RMS code; a few midpoints are missing."""
    rng = np.random.default_rng(seed)
    found = []
    for scale in np.repeat(scales, count):
        for on_time in (0, 1) if rng.random() > 0.05 else (1,):
            values = np.clip(np.round(rng.normal(0, scale, (2, 2))), -32768, 32767).astype(int)
            found.append((on_time, *map(tuple, values.tolist())))
    return found


def strobe_input(on_time, *values):
    return {"i": {"on_time": on_time, "value": [rails(value) for value in values]}}


def batches(strobe_list, field):
    """A batch for each symbol in turn, with its strobes in `field`, and those strobes' rows."""
    batch, rows = new_state(BATCH), []
    for on_time, value, slope in strobe_list:
        rows.append(ON_TIME if on_time else MID)
        batch[field][rows[-1], :, 1], batch[field][SLOPE, :, 1] = value, slope
        if on_time:
            batch.has_mid[1] = MID in rows
            yield batch, rows
            carry_over(batch, 1)
            rows = []


def gathered(strobe_list):
    """A batch for each symbol in turn, as the TED's window leaves it."""
    state = new_state(TED_WINDOW_STATE)
    for batch, _ in batches(strobe_list, "levelled"):
        gather(state, batch, 1)
        yield batch


def neighbourhoods(strobe_list):
    return [neighbourhood(batch, 1) for batch in gathered(strobe_list)]


def neighbourhood_input(near):
    fields = near._asdict().items()
    return {"i": {name: rails(v) if isinstance(v, tuple) else int(v) for name, v in fields}}
