"""The stage alone, against the carrier that was put on ideal symbols."""

import numpy as np
import pytest

from support.carrier import (
    as_symbols,
    carrier_design,
    draw,
    noise,
    phase_errors,
    received,
    through_stage,
    values_of,
)
from symlock.model.carrier.stage import CarrierStage
from symlock.model.design.link import STAGGERED, TYPICAL_ESN0_DB
from symlock.model.formats import CARRIER, RAIL

MODULATIONS = [name for name in TYPICAL_ESN0_DB if name not in STAGGERED]
K = np.arange(8000)


def follow(design, cycles, *, mixer=0.0, esn0_db=None, seed=0):
    """The output, and the power that its phase errors add, over the noise of the design."""
    values = received(design, draw(design, len(cycles), seed), cycles, esn0_db, seed)
    symbols = through_stage(design, as_symbols(values, mixer))
    errors = phase_errors(design, symbols, values, cycles)
    return symbols, np.abs(2 * np.sin(np.pi * errors)) ** 2 / design.inner.link.noise


def wander(linewidth):
    return np.cumsum(np.random.default_rng(3).normal(0, np.sqrt(linewidth / (2 * np.pi)), len(K)))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_carrier_is_found_at_the_edge_of_the_range(modulation, sign):
    design = carrier_design(modulation)
    symbols, added = follow(design, sign * design.reach * K + 0.2 * sign + wander(design.linewidth))
    assert added[:256].mean() < 0.5  # right from the first symbols
    assert added[1000:-500].mean() < 0.035  # 0.15 dB
    assert symbols["locked"][1500:-500].all()
    assert symbols["carrier"][1000:-500] / CARRIER.one == pytest.approx(
        sign * design.reach, abs=1e-3
    )


@pytest.mark.parametrize("modulation", ["qpsk", "64qam"])
def test_a_clean_signal_keeps_its_amplitude_and_comes_out_clean(modulation):
    design = carrier_design(modulation)
    values = received(design, draw(design, len(K)), cycles := 0.003 * K + 0.1, esn0_db=100)
    symbols = through_stage(design, as_symbols(values))
    errors = 2 * np.pi * phase_errors(design, symbols, values, cycles)[1000:-1000]
    assert np.abs(values_of(symbols)) == pytest.approx(np.abs(values), abs=0.004)
    assert np.mean(errors**2) < 10**-4.5


@pytest.mark.parametrize(("modulation", "drift"), [("bpsk", 1e-5), ("qpsk", 4e-6), ("16qam", 5e-7)])
def test_drift_costs_little(modulation, drift):
    k = K[:4000] - 2000
    _, added = follow(carrier_design(modulation), drift * k**2 / 2)
    assert added[500:-500].mean() < 0.025


def test_a_stated_linewidth_is_followed_better_than_by_default():
    cycles = wander(2e-5)
    _, usual = follow(carrier_design("16qam", esn0_db=22), cycles)
    _, stated = follow(carrier_design("16qam", esn0_db=22, linewidth=2e-5), cycles)
    assert stated[500:-500].mean() < usual[500:-500].mean() / 2


@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "16apsk", "32apsk"])
def test_it_recovers_from_a_jump_of_phase_and_frequency(modulation):
    cycles = np.where(K < 4000, 0.006 * K, 0.09 - 0.007 * K)
    symbols, added = follow(carrier_design(modulation), cycles)
    assert added[5000:-500].mean() < 0.025
    assert symbols["locked"][5000:-500].all()


@pytest.mark.slow
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_flag_rises_and_a_jump_is_mended_within_1500_symbols(modulation):
    design, rises, recoveries = carrier_design(modulation), [], []
    for seed in range(8):
        jump = np.random.default_rng(seed).random()
        cycles = 0.6 * design.reach * (4000 - abs(K - 4000)) + jump * (K >= 4000)
        symbols, added = follow(design, cycles, seed=seed)
        added = np.convolve(added, np.ones(32) / 32, "same")
        rises.append(np.flatnonzero(symbols["locked"])[0])
        wrong = np.flatnonzero(added[4000:-500] > 0.5)
        recoveries.append(max(wrong + 1, default=0))
    print(f"{modulation}: the flag rises at {np.median(rises):.0f}; recovery {max(recoveries)}")
    assert max(rises + recoveries) < 1500


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("modulation", ["16apsk", "32apsk"])
def test_a_slip_of_one_ring_is_mended(modulation, sign):
    """A jump of one step of that ring does not show in its line."""
    design = carrier_design(modulation)
    _, added = follow(design, 0.002 * K + sign * (K > 4000) / design.line.order)
    assert added[500:3500].mean() < 0.025
    assert added[5000:-500].mean() < 0.025


@pytest.mark.parametrize("modulation", ["qpsk", "64qam", "16apsk"])
def test_the_steps_of_an_afc_are_undone(modulation):
    design = carrier_design(modulation, sps=4, max_offset=0.25)
    mixer = -0.2 + np.random.default_rng(0).normal(0, 0.003, 200).repeat(41)[: len(K)]
    symbols, added = follow(design, -0.2 * K, mixer=mixer)
    assert added[1000:-500].mean() < 0.025
    assert symbols["carrier"][1000:-500] / CARRIER.one == pytest.approx(-0.2, abs=1e-3)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_flag_is_down_on_noise_and_silence_and_rises_after_them(modulation):
    design = carrier_design(modulation)
    signal = received(design, draw(design, 4000), 0.004 * K[:4000])
    values = np.concatenate([noise(30_000), signal, np.zeros(4000), signal])
    symbols = through_stage(design, as_symbols(values))
    flag = symbols["carrier_locked"]
    assert not flag[:30_000].any()
    assert flag[32_000:33_500].all()
    assert not flag[36_500:38_000].any()
    assert flag[40_000:41_500].all()
    assert np.array_equal(symbols["locked"], flag)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "16qam"])
def test_the_flag_is_down_where_the_rate_is_an_alias(modulation):
    """From just out of reach, to where the line turns once in a block and so seems to stand."""
    design = carrier_design(modulation)
    once_a_lag = 1 / (design.line.order * design.rate_stages[0].lag)
    for offset in np.arange(0.6, 0.4 + design.rate_stages[0].lag / design.block, 0.2) * once_a_lag:
        symbols, _ = follow(design, offset * K[:3000], esn0_db=design.inner.link.esn0_db + 5)
        assert not symbols["carrier_locked"].any(), offset


def test_locked_needs_the_timing_too_and_other_fields_keep_to_their_symbol():
    design = carrier_design("16qam")
    given = as_symbols(received(design, draw(design, 3000), 0.002 * K[:3000]))
    given["timing"], given["locked"] = K[:3000], K[:3000] % 3 == 0
    symbols = through_stage(design, given)
    assert np.array_equal(symbols["timing"], given["timing"])
    assert np.array_equal(symbols["locked"][1000:], given["locked"][1000:])


def test_a_symbol_that_is_turned_out_of_range_saturates_and_says_so():
    design = carrier_design()
    given = as_symbols(received(design, draw(design, 1000), 1 / 8))
    given["re"][500] = given["im"][500] = RAIL.highest
    symbols = through_stage(design, given)
    assert np.flatnonzero(symbols["saturated"]).tolist() == [500]
    assert abs(values_of(symbols)[500]) == pytest.approx(8, abs=0.1)


@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "32apsk"])
def test_frozen_it_coasts_through_another_signal(modulation):
    design, sent = carrier_design(modulation), np.ones(6000)
    stage = CarrierStage(design)
    stage.process(as_symbols(received(design, draw(design, 4000), 0.004 * K[:4000])))
    symbols = stage.process(as_symbols(sent + 0j), freeze=1)[2000:]
    assert np.ptp(symbols["carrier"]) == 0
    turning = np.diff(np.unwrap(np.angle(values_of(symbols)))) / (2 * np.pi)
    assert turning == pytest.approx(-0.004, abs=2e-3)


@pytest.mark.parametrize("lookahead", [32, 100, 1024])
@pytest.mark.parametrize("modulation", ["bpsk", "64qam", "32apsk"])
def test_lookahead_bounds_the_wait_and_chunks_change_nothing(modulation, lookahead):
    design = carrier_design(modulation, lookahead=lookahead, core="farrow")
    given = as_symbols(received(design, draw(design, 1500), 0.002 * K[:1500]))
    cuts = np.cumsum(np.random.default_rng(0).integers(0, 40, 60))
    stage = CarrierStage(design)
    chunks = [stage.process(chunk) for chunk in np.split(given, cuts)]
    waiting = np.append(cuts, len(given)) - np.cumsum([len(chunk) for chunk in chunks])
    assert waiting.max() <= design.lookahead <= lookahead
    assert np.array_equal(np.concatenate(chunks), CarrierStage(design).process(given))
