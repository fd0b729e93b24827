"""The feed-forward core against the transmitter's truth."""

import numpy as np
import pytest

from symlock.model import Config
from symlock.model.cores import make_model
from symlock.model.formats import CLOCK, Control
from symlock.sim import recover
from symlock.sim.measure.metrics import lock_time, loss_db
from symlock.sim.measure.truth import Reception, receive, run_model, signal_for
from symlock.sim.quantiser import Quantiser
from symlock.sim.rtl.verification import link_codes
from symlock.sim.signals import transmit


def through(config, signal, symbols=None):
    recovery = run_model(config, signal.samples, symbols or len(signal.sent))
    return Reception(signal, recovery, config.link.esn0_db)


@pytest.mark.parametrize(
    ("options", "ppm", "most_loss"),
    [
        ({"sps": 2}, 150, 0.02),
        ({"sps": 2, "esn0_db": 2}, 150, 0.03),
        ({"sps": 2.02, "modulation": "256qam", "rolloff": 0.2}, 100, 0.1),
        ({"sps": 7.3, "modulation": "8psk", "rolloff": 1, "max_ppm": 3000}, 2500, 0.02),
        ({"sps": 4, "esn0_db": 12, "max_ppm": 12_000}, 10_000, 0.04),
        ({"sps": 2, "esn0_db": 12, "max_ppm": 24_000}, 20_000, 0.08),
        ({"sps": 2, "interpolator": "linear"}, 150, 0.04),
        ({"sps": 3, "interpolator": "parabolic", "estimation_length": 64}, 150, 0.04),
    ],
)
def test_it_locks_within_32_symbols_and_drops_none(options, ppm, most_loss):
    config = Config(**options)
    for seed, offset in enumerate([0.1, 0.35, -0.2, -0.35]):
        channel = {"ppm": ppm * (-1) ** seed, "offset": offset, "carrier": 0.002, "seed": seed}
        reception = receive(config, 8000, **channel)
        assert np.array_equal(reception.index, np.arange(8000))
        assert lock_time(reception) <= 32
        assert loss_db(reception, 0) < most_loss


@pytest.mark.parametrize("ppm", [-18_000, 18_000])
def test_the_timing_tells_which_symbol_is_first_even_at_half_a_symbol(ppm):
    config = Config(sps=2, max_ppm=20_000)
    for seed, offset in enumerate(np.linspace(0.47, 0.53, 20)):
        reception = receive(config, 400, offset=offset, ppm=ppm, seed=seed)
        assert np.mean(np.abs(reception.recovery.symbols - reception.sent) ** 2) < 0.2


@pytest.mark.filterwarnings("error")
def test_a_short_burst_gives_no_warning_about_its_clock():
    for seed in range(20):
        burst = transmit(300, sps=4, esn0_db=10, ppm=50, seed=seed)
        assert len(recover(burst.samples, sps=4)) == 300


@pytest.mark.parametrize("lookahead", [32, 100, 400])
def test_a_short_lookahead_bounds_the_wait_and_lags_little_once_settled(lookahead):
    config = Config(sps=2, lookahead=lookahead, max_ppm=3000)
    samples = link_codes(config, 3000, ppm=0)
    assert len(make_model(config).process(samples)) >= 3000 - lookahead - 8
    reception = receive(config, 20_000, ppm=2500)
    assert abs(reception.timing_error[3000:].mean()) < 0.004
    assert not np.any(reception.slips > 500)
    assert loss_db(reception, 3000) < 0.05


@pytest.mark.parametrize("sps", [2, 2.5, 4, 7.3])
@pytest.mark.parametrize("symbols", [1, 50, 1003])
def test_the_last_symbol_comes_out(sps, symbols):
    signal = transmit(np.append(transmit(symbols, sps=2).sent, [0, 0]), sps=sps, offset=0.1)
    recovered = recover(signal.samples, sps=sps).symbols[:symbols]
    assert np.abs(np.angle(recovered / signal.sent[:symbols])).max() < 0.3
    assert len(recovered) == symbols


@pytest.mark.parametrize("filler", [0, 1])
def test_no_symbol_slips_in_a_stretch_with_no_spectral_line(filler):
    config = Config(sps=2, esn0_db=20, max_ppm=1200)
    sent = transmit(12_000, sps=2).sent
    sent[5000:8000] = filler * sent[0]
    signal = transmit(sent, sps=2, esn0_db=20 if filler else None, ppm=1000)
    reception = through(config, signal, 11_000)
    assert np.array_equal(reception.index, np.arange(11_000))
    assert np.abs(reception.timing_error[8000:]).max() < 0.03
    # The line leaves the window after half of it, and in a run the flag waits for as long again.
    fallen = 5000 + config.design.describe()["window"] if filler else 5600
    assert not reception.recovery.locked[fallen:7400].any()


@pytest.mark.parametrize(("level_dbfs", "mer_db"), [(-14, 42), (-60, 30)])
def test_the_cores_own_noise(level_dbfs, mer_db):
    reception = receive(Config(sps=2), 12_000, esn0_db=70, ppm=150, level_dbfs=level_dbfs)
    got, sent = reception.recovery.symbols[3000:11_000], reception.sent[3000:11_000]
    errors = got * np.vdot(sent, sent) / np.vdot(sent, got) - sent
    measured = -10 * np.log10(np.mean(np.abs(errors) ** 2))
    print(f"MER at {level_dbfs} dBFS: {measured:.1f} dB")
    assert measured > mer_db


def test_a_jump_of_half_a_symbol_does_not_hang():
    config = Config(sps=4, esn0_db=12)
    for seed in range(6):
        before, after = (signal_for(config, 6000, offset=at, seed=seed) for at in (0, 0.5))
        after.samples[:12_000] = before.samples[:12_000]
        assert np.abs(through(config, after).timing_error[3128:6000]).max() < 0.1


@pytest.mark.parametrize("step_db", [-30, 20])
def test_a_level_step_leaves_the_timing_and_spoils_at_most_34_symbols(step_db):
    config = Config(sps=2, modulation="16qam", esn0_db=25)
    signal = signal_for(config, 6000, level_dbfs=-22 - step_db / 2 - 5)
    signal.samples[6010:] *= 10 ** (step_db / 20)
    reception = through(config, signal, 6000)
    errors = np.abs(reception.recovery.symbols - reception.sent)
    assert np.abs(reception.timing_error).max() < 0.02
    assert np.delete(errors, np.s_[2990:3024]).max() < 0.25


def test_a_preamble_of_outer_points_takes_the_gain_of_the_data():
    config = Config(sps=2, modulation="16qam", esn0_db=30)
    sent = transmit(5000, sps=2, modulation="16qam").sent
    sent[:256] = np.resize([1, -1], 256) * (3 + 3j) / np.sqrt(10)
    reception = through(config, transmit(sent, sps=2, esn0_db=30), 3000)
    assert np.abs(reception.recovery.symbols - reception.sent)[4:].max() < 0.2


def test_the_fields_describe_the_signal():
    config = Config(sps=2.5, esn0_db=15, max_ppm=12_000)
    records = make_model(config).process(link_codes(config, 9000, ppm=-10_000, level_dbfs=-30))
    settled = records[3000:]
    assert np.mean(settled["re"] ** 2.0 + settled["im"] ** 2.0) == pytest.approx(4096**2, rel=0.04)
    assert settled["clock"].mean() / CLOCK.one == pytest.approx(-0.01 / 0.99, abs=1e-5)
    assert settled["level"].mean() / 16 * 6.02 == pytest.approx(30, abs=0.5)
    assert settled["locked"].all()
    assert not settled["out_of_range"].any()
    assert not settled["saturated"].any()


def test_a_frozen_core_coasts_and_its_error_is_negative_when_late():
    config = Config(sps=2, rolloff=1, esn0_db=30)
    model, quantise = make_model(config), Quantiser(16)
    on_time, early = (transmit(8000, sps=2, rolloff=1, ppm=150, offset=at) for at in (0, -0.1))
    before = model.process(quantise(on_time.samples[:8000]))
    model.control = Control(freeze=1)
    after = model.process(quantise(early.samples[8000:]))[1000:]
    assert np.ptp(after["clock"]) == 0
    assert after["clock"][0] / CLOCK.one == pytest.approx(150e-6, abs=5e-6)
    assert before["error"][500:].mean() / 4096 == pytest.approx(0, abs=0.01)
    assert after["error"].mean() / 4096 == pytest.approx(-0.1, abs=0.02)


@pytest.mark.parametrize("ppm", [-20_000, 15_000])
def test_max_ppm_is_counted_from_the_rate_trim(ppm):
    config, trim = Config(sps=2), CLOCK.code(ppm / (1e6 + ppm))
    reception = receive(config, 6000, ppm=ppm + 100, control=Control(rate_trim=trim))
    assert lock_time(reception) <= 32
    coasting = receive(config, 100, ppm=ppm, control=Control(rate_trim=trim, freeze=1))
    assert coasting.recovery.clock_ppm == pytest.approx(ppm, abs=20)

    model = make_model(config)
    model.control = Control(rate_trim=trim)
    for beyond in (100, 400):
        flags = model.process(link_codes(config, 9000, ppm=ppm + beyond))["out_of_range"]
        assert flags[6000:].mean() == pytest.approx(float(beyond > 200), abs=0.05)


@pytest.mark.parametrize("options", [{"rolloff": 0.05}, {"esn0_db": -2}, {"lookahead": 32}])
def test_a_line_too_weak_for_one_window_still_raises_the_lock_flag(options):
    config = Config(sps=2, **options)
    assert receive(config, 40_000).recovery.locked[10_000:].mean() > 0.98
    noise = np.random.default_rng(0).normal(0, 0.1, 2_000_000).view(complex)
    assert run_model(config, noise, len(noise)).locked.mean() < 0.002


@pytest.mark.parametrize("modulation", ["bpsk", "pam4"])
def test_real_noise_seldom_locks_a_design_for_one_rail(modulation):
    config = Config(sps=2, modulation=modulation)
    noise = np.random.default_rng(0).normal(0, 0.1, 6_000_000)
    assert run_model(config, noise, len(noise)).locked.mean() < 0.001
    assert receive(config, 30_000).recovery.locked[1500:].mean() > 0.999


def test_a_signal_far_below_the_design_is_mostly_flagged_as_locked():
    locked = receive(Config(sps=2, esn0_db=15), 40_000, esn0_db=0).recovery.locked
    assert locked[5000:].mean() > 0.7


def test_8_bit_input_with_8_lanes_loses_under_005_db():
    config = Config(sps=2, lanes=8, input_bits=8)
    assert loss_db(receive(config, 12_000, ppm=100, carrier=0.002), 0) < 0.05


def test_a_clipped_symbol_is_flagged():
    config = Config(sps=2)
    samples = np.full((6000, 2), 30000, np.int16)
    # The signs that drive the filter furthest, at symbol 1500.
    samples[2992:3009] = np.where(
        np.c_[list(config.design.front_end.matched.coefficients)] < 0, -32768, 32767
    )
    clipped = np.flatnonzero(make_model(config).process(samples)["saturated"][20:]) + 20
    assert len(clipped) >= 2
    assert np.abs(clipped - 1500).max() < 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sps": 2.5, "lanes": 2}, "lanes needs 2 or 4 samples per symbol"),
        ({"sps": 2, "lanes": 8, "estimation_length": 4}, "lanes 8 needs an estimation_length as"),
        (
            {"sps": 2, "lanes": 8, "max_ppm": 29_000},
            "up to 27777 ppm off, not 29000; use fewer lanes",
        ),
        (
            {"sps": 2, "modulation": "msk", "fold": 2},
            "msk takes one sample per clock; leave fold out",
        ),
        ({"sps": 2, "burst_length": 64, "fold": 2}, "burst mode has no fold"),
        ({"sps": 2, "estimation_length": 64, "max_ppm": 5000}, "up to 3846 ppm"),
        ({"sps": 2, "estimation_length": 64, "lookahead": 100}, "lookahead of 128 or more"),
    ],
)
def test_an_impossible_design_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Config(**options)


def test_random_links_keep_to_the_lookahead():
    rng = np.random.default_rng(0)
    for _ in range(60):
        most = int(rng.choice([32, 77, 300, 1024]))
        link = {"sps": rng.uniform(2, 8), "rolloff": rng.uniform(0.03, 1), "span": 8}
        config = Config(
            **link, esn0_db=rng.uniform(-5, 50), max_ppm=10 ** rng.uniform(0, 4.47), lookahead=most
        )
        assert config.design.lookahead <= most
        samples = link_codes(config, 30)
        zeros = np.zeros((config.flush_samples(len(samples)), 2), np.int16)
        assert len(make_model(config).process(np.vstack([samples, zeros]))) >= 29
