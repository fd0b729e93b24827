import numpy as np
import pytest

from support.block_bench import rails, simulate
from support.phasors import as_rows, design_for, extremes
from symlock.hw.oerder_meyr.serial.sampler import SerialSampler
from symlock.hw.oerder_meyr.symbol_sampler import SymbolSampler
from symlock.model.design.agc import HIGHEST_GAIN
from symlock.model.design.oerder_meyr.staggered import FREQUENCY, PHASE
from symlock.model.design.phasors import OFFSET
from symlock.model.formats import CARRIER_FORMATS, SYMBOL_FORMATS
from symlock.model.oerder_meyr import symbol_sampler
from symlock.model.oerder_meyr.line_pair import Carriers
from symlock.model.oerder_meyr.scheduler import Plans

BLOCKS = 30


@pytest.mark.parametrize(
    ("lanes", "interpolator", "picked"),
    [
        (None, "cubic", 0),
        (1, "linear", 0),
        (2, "parabolic", 0),
        (4, "linear", 0),
        (None, "linear", 1),
        (None, "parabolic", 2),
        ("serial", "cubic", 0),
    ],
)
def test_hardware_equals_the_model(lanes, interpolator, picked):
    design = design_for(estimation_length=4, lookahead=32, interpolator=interpolator)
    rng = np.random.default_rng(0)
    samples = extremes(16 * BLOCKS, 16).astype(np.int16)
    samples[:120] >>= 5
    plans = Plans(
        first=rng.integers(-OFFSET.one // 2, OFFSET.one // 2, BLOCKS),
        clock=rng.choice([-design.rate_limit, 999, design.rate_limit], BLOCKS),
        surplus=rng.integers(-1, 2, BLOCKS),
        error=rng.integers(-2048, 2048, BLOCKS),
        locked=rng.integers(0, 2, BLOCKS),
        out_of_range=rng.integers(0, 2, BLOCKS),
    )
    gains = rng.choice([200, 300, 700, 1500, HIGHEST_GAIN], BLOCKS)
    carriers = Carriers(*(rng.integers(x.lowest, x.highest, BLOCKS) for x in (PHASE, FREQUENCY)))
    if lanes == "serial":
        dut, width, apart = SerialSampler(design, 8), 1, 6
    else:
        spacing = 4 // lanes if lanes else 5
        dut, width, apart = SymbolSampler(design, lanes, spacing, 8, picked), 4 * (lanes or 1), 1
    described, values = [], []

    async def source(ctx):
        blocks = samples.reshape(BLOCKS, -1, width, 2)
        told = zip(blocks, as_rows(*plans), gains.tolist(), as_rows(*carriers), strict=True)
        for beats, plan, gain, carrier in told:
            clocks = max(dut.steps, apart * len(beats))
            for clock in range(clocks):
                ctx.set(dut.samples.valid, clock < apart * len(beats) and clock % apart == 0)
                ctx.set(dut.samples.payload, [rails(x) for x in beats[clock // apart % len(beats)]])
                ctx.set(dut.i.valid, clock == clocks - 1)
                if clock == clocks - 1:
                    ctx.set(dut.i.payload, Plans(*plan)._asdict())
                    ctx.set(dut.gain, gain)
                    if picked:
                        ctx.set(dut.carrier, Carriers(*carrier)._asdict())
                await ctx.tick()
        ctx.set(dut.samples.valid, 0)
        ctx.set(dut.i.valid, 0)
        await ctx.tick().repeat(dut.latency + dut.steps)

    async def sink(ctx):
        ports = dut.fields.valid, dut.fields.payload, dut.o.valid, dut.o.payload
        async for _, _, early, fields, late, beat in ctx.tick().sample(*ports):
            described.extend([fields] * early)
            values.extend([beat["values"]] * late)

    simulate(dut, source, sink)
    seen = [
        {name: part[name] for part in (beat[slot], fields.shared) for name, _ in part.shape()}
        | {"timing": fields.timings[slot]}
        for fields, beat in zip(described, values, strict=True)
        for slot in range(fields.count)
    ]
    expected = symbol_sampler.SymbolSampler(design, picked).process(samples, plans, gains, carriers)
    assert set(expected["saturated"]) == {0, 1}
    names = list(SYMBOL_FORMATS | (CARRIER_FORMATS if picked else {}))
    assert seen == [dict(zip(names, row, strict=True)) for row in expected[names].tolist()]
