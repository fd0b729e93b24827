"""The flow of samples, corrections and symbols through whole feedback cores, datapath cut away.

The first proof needs an induction as deep as the loop, and the second needs counting. Together
they are slow, so the second takes as given what the first has shown.
"""

import pytest
from amaranth import Cat

from support.formal import (
    CUT_DATAPATH,
    Proof,
    assert_covered,
    assert_proved,
    assert_refuted,
    break_copy,
)
from symlock.hw.feedback.core import FeedbackCore
from symlock.model import Config

POLYPHASE = {"sps": 2, "core": "polyphase"}
CORES = {
    "polyphase": POLYPHASE,
    "folded": POLYPHASE | {"sps": 2.5, "fold": 4, "ted": "ml"},
    "shared": POLYPHASE | {"sps": 3.5, "span": 4},
    "farrow": {"sps": 3, "core": "farrow"},
}


def free_running(core, depth):
    """A proof, the symbols at each stage of the loop, and whether all their fields come on time.

    A stage lasts a clock, but for the `core.lead` in the sampler, which each last a sample.
    """
    proof = Proof(core, depth=depth, reach=2 * core.fifo.depth + 8, cuts=CUT_DATAPATH)
    proof.free(core.i.valid, core.i.payload, core.o.ready, core.control)
    asked = core.commutator.latency - 1
    levelled = asked + core.lead + core.sampler.latency + core.agc.latency
    detected = levelled + core.window.latency + core.ted.latency
    filtered = detected + core.loop_filter.latency
    begun = [core.commutator.timing.valid]
    for _ in range(asked):
        begun.append(proof.past(begun[-1]))
    if core.lead:
        begun += proof.inside("sampler.on_time")
        proof.claim(~(Cat(begun[-core.lead :]) & ~Cat(proof.inside("sampler.wanted"))).any())
        begun.append(proof.past(begun[-1] & core.sampler.i.valid))
    while len(begun) <= filtered:
        begun.append(proof.past(begun[-1]))
    arrivals = Cat(group.valid for group in core.fifo.inputs)
    return proof, begun, arrivals == Cat(begun[at] for at in (0, levelled, detected, filtered))


def fields_come_once(options):
    """Each symbol gives each group of its fields once, after so many samples and clocks."""
    core = FeedbackCore(Config(**options))
    proof, _, punctual = free_running(core, depth=core.loop_clocks + 3)
    proof.claim(punctual)
    taken, commutator = core.i.valid & core.i.ready, core.commutator.i
    proof.claim(taken == (commutator.valid & commutator.ready))
    proof.claim(commutator.payload.as_value() == core.i.payload.as_value())
    return proof


def queues_never_overflow(options):
    core = FeedbackCore(Config(**options))
    proof, begun, punctual = free_running(core, depth=3)
    proof.assume(punctual)
    blocks, fifo, wait = core.config.design.blocks, core.fifo, core.commutator.wait
    in_flight = proof.count(begun[0], begun[-1])
    proof.claim(in_flight == sum(begun[1:]))

    # Corrections are conserved, so the loop's delay is fixed in symbols and it cannot run dry.
    (zeros,), (offered,) = proof.inside("zeros_left"), proof.inside("corrections.o__valid")
    (head,), (tail,) = proof.inside("corrections.head"), proof.inside("corrections.tail")
    proof.claim(proof.inside("corrections.spare")[0] == (head - tail)[: len(head)] - 1)
    queued = (head - tail)[: len(head)] + offered
    owed = (wait < 0) & ~begun[0]
    proof.claim(zeros + queued + in_flight == blocks.delay + owed)
    proof.claim(wait >= -blocks.commutator.tick)
    for age, there in enumerate(begun):
        proof.claim(zeros <= max(blocks.delay - age, 0), when=there)

    # The output queue has room for every symbol begun, however long the output stalls.
    first, *_, last = proof.inside("fifo.head")
    waiting = (first - proof.inside("fifo.tail")[0])[: len(first)]
    proof.claim(proof.inside("fifo.spare")[0] == waiting - in_flight - 1)
    proof.claim((waiting >= in_flight) & ((first - last)[: len(first)] == in_flight))
    proof.claim(waiting + ~owed <= fifo.mark + 2)
    assert fifo.mark + 3 < fifo.depth  # with the record on offer

    proof.cover(Cat(~fifo.room, core.i.valid, ~core.i.ready, core.o.valid).all())
    proof.cover(begun[0] & begun[1])
    return proof


@pytest.mark.parametrize("proof", [fields_come_once, queues_never_overflow])
@pytest.mark.parametrize("name", CORES)
def test_holds_for_ever(proof, name, tmp_path):
    assert_proved(proof(CORES[name]), tmp_path)


def test_reaches_back_pressure_and_the_shortest_step(tmp_path):
    assert_covered(queues_never_overflow(POLYPHASE), tmp_path)


@pytest.mark.parametrize(
    ("proof", "right", "wrong"),
    [
        (fields_come_once, "levelled.valid & levelled.payload.on_time", "levelled.valid"),
        (queues_never_overflow, "returned.ready & room", "room"),
    ],
    ids=["midpoint-as-symbol", "correction-lost"],
)
def test_fails_on_a_broken_copy(proof, right, wrong, monkeypatch, tmp_path):
    break_copy(monkeypatch, FeedbackCore, right, wrong)
    assert_refuted(proof(POLYPHASE), tmp_path)
