"""Signals as radios deliver them, tried on all three cores: tones, FSK audio, clicks and echoes."""

import numpy as np
import pytest

from support.benchmarks import load_benchmark
from support.commands import symlock
from symlock.model.design.feedback.lock_detector import LASTING
from symlock.model.design.spec import CORES
from symlock.sim import recover
from symlock.sim.signals import transmit

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of tones, which are no signal
every_core = pytest.mark.parametrize("core", CORES)
lock_flag = load_benchmark("lock_flag")


def framed(preamble, payload, frames):
    symbols = np.random.default_rng(0).choice([-1, 1], (frames, preamble + payload))
    symbols[:, :preamble] = (-1) ** np.arange(preamble)
    return symbols.ravel()


def sent_index(recovery, signal):
    first, second = signal.centres[:2]
    return np.round((recovery.centres - first) / (second - first)).astype(int)


@every_core
@pytest.mark.parametrize(
    ("rolloff", "frequency", "over_noise_db"),
    [(0.35, 0.5, 3), (0.35, 0.55, 6), (0.35, -0.6, 6), (0.35, 0.65, 10), (0.35, 0, 0),
     (0.2, 0.53, 5), (0.05, 0.51, 5)],
)  # fmt: skip
def test_the_flag_stays_down_on_a_bare_tone(core, rolloff, frequency, over_noise_db):
    samples = lock_flag.tone_in_noise(200_000, frequency, over_noise_db, seed=1)
    assert recover(samples, sps=2, rolloff=rolloff, core=core).locked.mean() < 0.02


@every_core
def test_a_preamble_is_two_tones_and_raises_the_flag(core):
    signal = transmit(framed(2000, 0, 1), sps=2, modulation="bpsk", esn0_db=10, offset=0.3)
    assert recover(signal.samples, sps=2, modulation="bpsk", core=core).locked[200:1900].all()


@every_core
@pytest.mark.parametrize("rolloff", [0.1, 0.35])
def test_frequent_preambles_are_not_taken_for_a_tone(core, rolloff):
    link = {"sps": 2, "modulation": "bpsk", "rolloff": rolloff, "esn0_db": 10}
    samples = transmit(framed(40, 110, 100), **link).samples
    jumped = np.delete(samples, 12_001)  # by half a symbol, so that the flag must rise anew
    locked = recover(jumped, core=core, **link).locked
    # A loop's flag takes 200 to 1700 symbols at this roll-off, and on a tone it would wait LASTING.
    rise = LASTING if rolloff == 0.1 and core != "oerder-meyr" else 1000
    assert locked[rise:5000].all()
    assert locked[9000:14_000].all()


@every_core
@pytest.mark.parametrize(("zeros", "flagged_by"), [(0, 500), (0.3, 1000), (0.7, 2000)])
def test_the_flag_is_up_on_fsk_audio_with_no_scrambler(core, zeros, flagged_by):
    if zeros == 0.7 and core == "farrow":
        flagged_by = 4500  # on one seed, its flag first rises at 4215
    for seed in range(3):
        samples, bits = lock_flag.fsk_audio(20_000, zeros, seed)
        recovery = recover(samples, sps=5, modulation="bpsk", esn0_db=10, core=core)
        assert recovery.locked[flagged_by:-1000].mean() > (0.95 if zeros else 0.9999)
        assert np.array_equal(np.sign(recovery.symbols.real[-10_000:]), bits[-10_000:])


@every_core
@pytest.mark.parametrize(("zeros", "dc"), [(0, 0.7), (0, -0.7), (0.3, 0), (0.7, 0)])
def test_run_removes_dc_from_fsk_audio_but_not_the_mean_of_its_data(core, zeros, dc, tmp_path):
    samples, bits = lock_flag.fsk_audio(12_000, zeros, seed=0)
    np.save(tmp_path / "audio.npy", (samples + dc * 0.2).astype(np.float32))
    link = f"--sps 5 --modulation bpsk --esn0-db 10 --core {core} --out"
    outcome = symlock("run", tmp_path / "audio.npy", link, tmp_path / "symbols.npy")
    assert ("--remove-dc is on" in outcome.err) == bool(dc)
    decided = np.sign(np.load(tmp_path / "symbols.npy").real)
    assert np.array_equal(decided[-11_500:], bits[-11_500:])


@every_core
def test_the_flag_rises_within_3000_symbols_at_a_rolloff_of_a_twentieth(core):
    link = {"sps": 3.11, "modulation": "32apsk", "rolloff": 0.05, "esn0_db": 16}
    for seed in range(3):
        samples = transmit(7000, offset=seed / 3, seed=seed, **link).samples
        assert recover(samples, core=core, **link).locked[3000:6000].all()


@pytest.mark.parametrize(
    "name", ["rolloff-0.05", pytest.param("fsk-zeros-70%", marks=pytest.mark.slow)]
)
def test_the_flag_is_up_on_symbols_that_have_been_good_for_1000(name):
    found = lock_flag.shares(lock_flag.CASES[name], trials=8, seed=0)
    assert found.keys() == set(CORES)
    assert min(found.values()) >= 0.95


@every_core
def test_the_flag_falls_when_data_gives_way_to_a_bare_carrier(core):
    sent = transmit(9000, sps=2).sent
    sent[3000:] = sent[0]
    locked = recover(transmit(sent, sps=2, esn0_db=6).samples, sps=2, esn0_db=6, core=core).locked
    assert locked[1000:3000].all()
    assert not locked[5000:].any()


@every_core
@pytest.mark.parametrize(("sps", "width"), [(2, 1), (4, 1), (4, 3)])
def test_symbols_more_than_6_from_a_click_lose_under_a_third_of_a_db(core, sps, width):
    link = {"sps": sps, "modulation": "16qam", "esn0_db": 20}
    signal = transmit(20_000, level_dbfs=-36, offset=0.3, ppm=50, **link)
    clicks = np.arange(250 * sps, 19_500 * sps, 500 * sps + 1)  # at each place in a block
    clicked = signal.samples.copy()
    for sample in range(width):
        clicked[clicks + sample] += 10 ** (-6 / 20) * np.exp(1j * clicks)

    def error_power(samples):
        recovery = recover(samples, core=core, **link)
        index = sent_index(recovery, signal)
        far = np.abs(recovery.centres[:, None] - clicks).min(axis=1) > 6 * sps
        kept = far & (index > 2000) & (index < 19_900)
        assert recovery.locked[kept].all()
        return np.mean(np.abs(recovery.symbols[kept] - signal.sent[index[kept]]) ** 2)

    assert 10 * np.log10(error_power(clicked) / error_power(signal.samples)) < 0.3


@pytest.mark.parametrize("seed", range(3))
def test_the_default_core_does_not_slip_under_a_beating_echo(seed):
    link = {"sps": 4, "rolloff": 0.2}
    direct, echo = (transmit(20_000, offset=late, seed=seed, **link) for late in (0, 0.3))
    count = len(direct.samples)
    beat = np.exp(2j * np.pi * (np.arange(count) / (4 * 2400) + seed / 3))
    noise = np.random.default_rng(seed).standard_normal(2 * count).view(complex) * np.sqrt(4 / 2)
    samples = direct.samples + 0.8 * beat * echo.samples[:count] + noise * direct.samples.std() / 10
    recovery = recover(samples, esn0_db=20, **link)
    timing = recovery.centres / 4 - np.arange(len(recovery))
    assert np.ptp(timing) < 1
    assert len(recovery) == pytest.approx(20_000, abs=1)
