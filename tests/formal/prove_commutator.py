"""The commutator, for any corrections at all, and so for any error and any loop gains."""

import math

import pytest
from amaranth import Signal

from support.formal import Proof, assert_covered, assert_proved, assert_refuted, break_copy
from symlock.hw.feedback.commutator import Commutator
from symlock.model import Config
from symlock.model.design.feedback.commutator import (
    CORRECTION,
    HALF_TIME,
    TIME_FRACTION,
    design_commutator,
)


def stays_in_range(sps, resolution, fold):
    design = design_commutator(sps, resolution, delay=2.5)
    commutator = Commutator(design, sample=8, fold=fold)
    proof = Proof(commutator, depth=commutator.latency + 2, reach=16 * fold)
    i, correction, o, wait = commutator.i, commutator.correction, commutator.o, commutator.wait
    proof.free(i.valid, i.payload, correction.valid, correction.payload)
    taken, corrected = i.valid & i.ready, correction.valid & correction.ready

    # Each sample is passed on once, and each symbol uses up one correction.
    proof.claim(o.valid == proof.past(taken, commutator.latency))
    proof.claim(o.payload.sample == proof.past(i.payload, commutator.latency), when=o.valid)
    due = wait < 0
    proof.claim(corrected == (taken & due))
    proof.claim(o.payload.on_time == proof.past(due, commutator.latency - 1), when=o.valid)

    # The step: from one symbol to the next is half a period to one and a half, in samples.
    running, step = Signal(), Signal(4)
    with proof.m.If(taken):
        proof.m.d.sync += step.eq(step + 1)
    with proof.m.If(corrected):
        proof.m.d.sync += [running.eq(1), step.eq(1)]
    period = wait + step * design.tick
    proof.claim(wait >= -design.tick)
    proof.claim((HALF_TIME - design.tick <= period) & (period < 3 * HALF_TIME), when=running)
    proof.claim(period == design.start, when=~running)
    shortest, longest = math.floor(sps / 2), math.ceil(1.5 * sps)
    proof.claim((shortest <= step) & (step <= longest), when=running & due)

    # The arm is in the bank, and has lost no bit on its way to the port.
    overdue = proof.past(~wait[: TIME_FRACTION - 1], commutator.latency - 1)
    arm = (overdue >> design.dropped_bits) * resolution >> TIME_FRACTION - design.dropped_bits
    wanted = o.valid & (o.payload.on_time | o.payload.mid)
    proof.claim((o.payload.arm == arm) & (arm < design.arms), when=wanted)

    for code in (CORRECTION.lowest, CORRECTION.highest):
        proof.cover(corrected & (correction.payload == code))
    for extreme in (shortest, longest):
        proof.cover(running & due & (step == extreme))
    for extreme in (0, design.arms - 1):
        proof.cover(wanted & running & (o.payload.arm == extreme))
    return proof


def leaves_a_mac_free(sps, fold):
    """No MAC is asked for a value until it has finished the one before."""
    design = Config(core="polyphase", sps=sps, fold=fold).design
    macs, _, steps, _ = schedule = design.sharing.schedule(fold)
    commutator = Commutator(design.blocks.commutator.ahead(schedule.lead), sample=8)
    proof = Proof(commutator, depth=steps + math.ceil(1.5 * sps) + commutator.latency + 2, reach=48)
    i, correction, o = commutator.i, commutator.correction, commutator.o
    proof.free(correction.payload)
    proof.m.d.comb += [i.valid.eq(1), correction.valid.eq(1)]  # a stall changes no request
    proof.claim(commutator.wait >= -design.blocks.commutator.tick)
    asked = [o.valid & (o.payload.mid | o.payload.on_time)]
    while len(asked) < steps:
        asked.append(proof.past(asked[-1]))
    proof.claim(sum(asked) <= macs)
    return proof


@pytest.mark.parametrize("design", [(4, 1), (7.3, 1), (7.3, 16), (8, 1)], ids=str)
def test_a_mac_is_always_free(design, tmp_path):
    assert_proved(leaves_a_mac_free(*design), tmp_path)


def test_no_mac_is_free_if_every_period_keeps_its_midpoint(monkeypatch, tmp_path):
    break_copy(monkeypatch, Commutator, "design.crowded > CORRECTION.lowest", "False")
    assert_refuted(leaves_a_mac_free(7.3, 1), tmp_path)


@pytest.mark.parametrize("design", [(2, 62, 1), (2.02, 64, 1), (2.5, 80, 3), (8, 256, 1)], ids=str)
def test_holds_for_ever(design, tmp_path):
    assert_proved(stays_in_range(*design), tmp_path)


def test_reaches_the_extremes(tmp_path):
    assert_covered(stays_in_range(2.5, 80, 1), tmp_path)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("(SYMBOL_TIME - design.tick)", "SYMBOL_TIME"), (" & (overdue < design.tick)", "")],
    ids=["long-step", "wild-arm"],
)
def test_fails_on_a_broken_copy(right, wrong, monkeypatch, tmp_path):
    break_copy(monkeypatch, Commutator, right, wrong)
    assert_refuted(stays_in_range(2.5, 80, 1), tmp_path)
