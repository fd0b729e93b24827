"""The flow inside the Oerder-Meyr core, datapath cut away: no RAM or FIFO of it overflows.

The solver shows how far apart the strobes are, and how long each takes to the next. Those facts
span a few dozen clocks each. What can be under way then follows by counting, in `assert`s.
"""

import pytest
from amaranth import Cat

from support.block_bench import simulate
from support.formal import (
    CUT_DATAPATH,
    Proof,
    assert_covered,
    assert_proved,
    assert_refuted,
    break_copy,
)
from symlock.hw.blocks.ram_delay import RamDelay
from symlock.hw.oerder_meyr.core import OerderMeyrCore
from symlock.hw.oerder_meyr.quadruple_latch import QuadrupleLatch
from symlock.model import Config

SMALL = {"sps": 2, "rolloff": 0.5, "span": 2, "lookahead": 32}
CORES = {"serial": SMALL, "lanes": SMALL | {"lanes": 2, "max_ppm": 10_000}}


@pytest.fixture
def rings(monkeypatch):
    """Every `RamDelay` that is made from now on."""
    made, construct = [], RamDelay.__init__

    def note(ring, *args, **options):
        construct(ring, *args, **options)
        made.append(ring)

    monkeypatch.setattr(RamDelay, "__init__", note)
    return made


def waits(options, rings):
    """For each ring, the clocks from a block to its write and on to its take, in one simulation."""
    core, strobes = OerderMeyrCore(Config(**options)), []

    async def bench(ctx):
        ctx.set(core.i.valid, 1)
        watched = [
            core._detector.o.valid,
            *(s for ring in rings for s in (ring.i.valid, ring.take)),
        ]
        for _ in range(core.latency + 60):
            strobes.append([ctx.get(strobe) for strobe in watched])
            await ctx.tick()

    simulate(core, bench)
    rings.clear()
    block, *firsts = (strobe.index(1) for strobe in zip(*strobes, strict=True))
    return [(w - block, t - w) for w, t in zip(firsts[::2], firsts[1::2], strict=True)]


def nothing_overflows(options, rings):
    clocks = waits(options, rings)
    core = OerderMeyrCore(Config(**options))
    design, sampler, detector, fifo = core._design, core._sampler, core._detector, core._fifo
    spacing, steps, beats = design.block_clocks, sampler.steps, design.block // (design.lanes or 1)
    depth = spacing + max(detector.latency, sampler.latency) + 4
    proof = Proof(core, depth=depth, reach=4 * spacing + 30, cuts=CUT_DATAPATH)
    proof.free(core.i.valid, core.i.payload, core.o.ready, core.control)

    def within(strobe, first, count):
        """Whether it was high on any of `count` clocks, the latest of them `first` clocks ago."""
        return Cat(proof.past(strobe, first + back) for back in range(count)).any()

    # A block ends with every `beats`th quadruple, so blocks are `spacing` clocks apart or more.
    taken, quadruple, block = (
        core.i.valid & core.i.ready,
        detector.samples.valid,
        detector.o.valid,
    )
    # The detector counts the beats of a measurement of power, and then those of a block.
    lacking, place, last = (proof.inside(f"detector.{n}")[-1] for n in ("lacking", "place", "last"))
    proof.claim((lacking >= 0) & (last == (place == beats - 1)))
    proof.claim(core.i.ready == fifo.room)
    proof.claim(
        proof.past(taken, 1 + core._front_end.latency + detector.latch_clocks), when=quadruple
    )
    proof.claim(~within(quadruple, 1, design.beat_clocks - 1), when=quadruple)
    proof.claim(block == proof.past(proof.past(quadruple, detector._sum_clocks - 1) & last))
    proof.claim(~within(block, 1, spacing - 1), when=block)

    # Each block gives one plan, and each plan at most `steps` beats for the FIFO.
    plan = sampler.i.valid
    planning = sum(part.latency for part in (core._agc, *core._planners.values()))
    under_way = [block]
    for _ in range(planning + spacing):
        under_way.append(proof.past(under_way[-1]))
    for age, there in enumerate(under_way):
        proof.claim(~Cat(under_way[age + 1 : age + spacing]).any(), when=there)
    proof.claim(plan == under_way[planning])
    proof.claim(within(plan, 2, steps), when=fifo.i.valid)
    proof.claim(fifo.i1.valid == proof.past(fifo.i.valid, sampler.latency - 2))
    # So once `room` has fallen, no more follow than `prove_fifo.py` allows.
    assert ((core.latency + steps) // spacing + 1) * steps <= fifo.depth - fifo.mark - 4

    # No word of a RAM is written over before it has been taken.
    for ring, (written, wait) in zip(rings, clocks, strict=True):
        if ring is sampler._ring:
            proof.claim(ring.take == within(plan, 1 + steps - beats, beats))
            held = beats + (detector.latency + planning + steps) // design.beat_clocks
        elif written < 0:  # in the front end, where a sample may come on every clock
            proof.claim(ring.take == proof.past(ring.i.valid, wait))
            held = wait
        else:
            proof.claim(ring.i.valid == under_way[written])
            proof.claim(ring.take == under_way[written + wait])
            held = wait // spacing
        assert ring._delay + held + 1 < ring._depth

    proof.cover(block & proof.past(block, spacing))
    return proof


@pytest.mark.parametrize("name", CORES)
def test_holds_for_ever(name, rings, tmp_path):
    assert_proved(nothing_overflows(CORES[name], rings), tmp_path)


def test_reaches_blocks_as_close_as_they_may_be(rings, tmp_path):
    assert_covered(nothing_overflows(CORES["lanes"], rings), tmp_path)


def test_fails_on_a_broken_copy(rings, monkeypatch, tmp_path):
    break_copy(monkeypatch, QuadrupleLatch, "self.i.valid & (left < 0))", "left < 0)")
    assert_refuted(nothing_overflows(CORES["serial"], rings), tmp_path)
