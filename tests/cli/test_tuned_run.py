"""`run` with the stages around the core, and what is left to the host."""

from pathlib import Path

import numpy as np
import pytest

from support.commands import facts, refusal, symlock
from symlock.cli.main import make_parser
from symlock.cli.options import config_from
from symlock.model import Config
from symlock.sim import recover
from symlock.sim.signals import transmit

WIDE = "--sample-rate 400k --symbol-rate 10k --center -120k"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def symbols_in(name):
    return np.fromfile(name, "<c8")


def exported(flags):
    return config_from(make_parser(["export"]).parse_args(["export", "--out", "x", *flags.split()]))


def test_run_and_export_mean_the_same_hardware():
    facts("generate x.cf32 --symbols 2k --esn0-db 15", WIDE)
    result = facts("run x.cf32 --out y.cf32", WIDE)
    config = exported(WIDE)
    assert config == Config(sps=40, tuning=-0.3)
    assert result["options"] == config.stated() | {"core": "oerder-meyr"}
    assert (result["decimation"], result["converted_on_host"], result["warnings"]) == (1, None, [])
    expected = recover(symbols_in("x.cf32") * result["gain"], **config.stated())
    np.testing.assert_array_equal(symbols_in("y.cf32"), expected.symbols)


@pytest.mark.parametrize(
    ("link", "decimation", "reason"),
    [
        (f"{WIDE} --lanes 2", 10, "a core with lanes has no tuner"),
        ("--sample-rate 500k --symbol-rate 100 --center 9k", 312, "at most 4096 samples"),
    ],
)
def test_the_host_converts_where_the_hardware_cannot_and_says_so(link, decimation, reason):
    facts("generate x.cs16 --symbols 300 --esn0-db 30 --level-dbfs -20", link)
    outcome = symlock("run x.cs16 --out y.cf32", link)
    assert f"and decimated by {decimation} on the host" in outcome.out
    assert reason in outcome.out
    assert abs(symbols_in("y.cf32")[:290] - symbols_in("x.sent.cf32")[:290])[10:].max() < 0.2
    assert reason in refusal("export --out x", link)


@pytest.mark.parametrize("level_dbfs", [-10, -38, 20])
def test_a_channel_70_db_under_another_survives_the_rescaling(level_dbfs):
    weak = transmit(1500, sps=100, tuning=-0.2, level_dbfs=level_dbfs - 70, seed=1)
    strong = transmit(1500, sps=100, tuning=0.05, level_dbfs=level_dbfs, seed=2)
    (weak.samples + strong.samples).tofile("x.cf32")
    run = "run x.cf32 --sps 100 --tuning -0.2 --esn0-db 20 --out y.cf32"
    assert "70 dB stronger, and leak through the tuner; give --neighbour-db 50" in symlock(run).err
    result = facts(run, "--neighbour-db 50")
    assert result["clipped_samples"] == 0
    assert not any("leak" in text for text in result["warnings"])
    assert np.mean(abs(symbols_in("y.cf32") - weak.sent)[300:-40] ** 2) < 0.01


@pytest.mark.parametrize(
    ("flags", "found"),
    [
        ("--sps 4 --dc-db 0", 0),
        ("--sps 4 --dc-db -20", -20),
        ("--sps 4 --dc-db -35", None),
        ("--sps 40 --dc-db 5 --tuning 0.2", None),
        ("--sps 40 --dc-db 30 --tuning 0.2", 30),
    ],
)
def test_dc_is_removed_unasked_where_it_would_do_harm(flags, found):
    facts("generate x.cf32 --symbols 8k --esn0-db 15", flags)
    link = " ".join(word for at, word in enumerate(flags.split()) if at not in (2, 3))
    result = facts("run x.cf32", link)
    assert result["dc_db"] == (None if found is None else pytest.approx(found, abs=1.5))
    assert result["options"].get("remove_dc", False) == (found is not None)
    assert ["--remove-dc is on" in text for text in result["warnings"]] == [True] * (
        found is not None
    )
    assert result["snr_db"] == pytest.approx(15, abs=0.4)


def test_no_remove_dc_refuses():
    facts("generate x.cf32 --sps 4 --symbols 2k --dc-db 0")
    assert "remove_dc" not in facts("run x.cf32 --sps 4 --no-remove-dc")["options"]
    assert "cannot remove" in symlock("run x.cf32 --sps 4 --lanes 1").err


def test_the_mean_of_unscrambled_data_is_not_taken_for_dc():
    bits = np.random.default_rng(0).choice([-1, 1], 5000, p=[0.8, 0.2])
    transmit(bits, sps=5, esn0_db=15).samples.real.tofile("x.rf32")
    assert facts("run x.rf32 --sps 5 --modulation bpsk")["dc_db"] is None


def test_a_coherent_run_gives_the_carrier_and_the_mer():
    link = "--sample-rate 40k --symbol-rate 10k --modulation 16qam --esn0-db 20"
    facts("generate x.cf32 --symbols 12k --carrier 0.004 --phase 0.1", link)
    flags = f"{link} --coherent --max-offset 0.01"
    result = facts("run x.cf32 --trace t.csv --out y.cf32 --plot p.png", flags)
    assert result["carrier_hz"] == pytest.approx(40, abs=1)
    assert (result["mer_db"], result["snr_db"]) == pytest.approx((20, 20), abs=0.3)
    assert result["evm_percent"] == pytest.approx(10, abs=0.4)
    assert result["carrier_locked_share"] >= result["locked_share"] > 0.8
    trace = np.genfromtxt("t.csv", delimiter=",", names=True)
    assert trace.dtype.names[8:] == ("carrier", "carrier_locked")
    assert np.median(trace["carrier"]) == pytest.approx(0.004, abs=1e-4)
    assert all(row in symlock("run x.cf32", flags).out for row in ("carrier error", "MER", "EVM"))


@pytest.mark.parametrize("modulation", ["oqpsk", "msk", "gmsk --bt 0.25", "pi4-dqpsk"])
def test_the_snr_is_es_n0_for_any_modulation(modulation):
    link = f"--sps 4 --esn0-db 16 --modulation {modulation}"
    facts("generate x.cf32 --symbols 8k --carrier 0.002", link)
    assert facts("run x.cf32", link)["snr_db"] == pytest.approx(16, abs=0.4)


def test_oqpsk_is_named_when_taken_for_qpsk():
    facts("generate x.cf32 --sps 4 --symbols 8k --esn0-db 12 --modulation oqpsk")
    assert "oqpsk" in facts("run x.cf32 --sps 4")["likely_cause"].lower()


@pytest.mark.parametrize(
    ("modulation", "name", "dtype", "outermost"),
    [("qpsk", "cs8", "i1", 70.7), ("64qam", "cs16", "<i2", 18102), ("bpsk", "rs8", "i1", 70.7)],
)
def test_soft_symbols_have_one_level_for_the_outermost_rail(modulation, name, dtype, outermost):
    link = f"--sps 2 --modulation {modulation}"
    facts("generate x.cf32 --symbols 2k", link)
    assert not facts(f"run x.cf32 --out y.{name} --no-coherent", link)["warnings"]
    sent = symbols_in("x.sent.cf32")
    rails = sent.real if name.startswith("r") else sent.view("f4")
    soft = np.fromfile(f"y.{name}", dtype)
    np.testing.assert_allclose(soft[200:-20] / outermost, rails[200:-20] / rails.max(), atol=0.08)


def test_soft_symbols_are_clipped_alike_at_both_ends():
    facts("generate x.cf32 --sps 2 --symbols 9k --esn0-db -5")
    assert "still turn with the carrier" in facts("run x.cf32 --sps 2 --out y.cs8")["warnings"][0]
    soft = np.fromfile("y.cs8", "i1")
    assert (soft.min(), soft.max()) == (-127, 127)


def test_a_carrier_lock_on_a_bare_carrier_is_said_to_have_no_timing():
    noise = np.random.default_rng(0).normal(0, 0.02, 16_000).view(complex)
    np.save("x.npy", 0.2 * np.exp(0.002j * np.arange(len(noise))) + noise)
    outcome = symlock("run x.npy --sps 2 --coherent --no-remove-dc --out y.cs8")
    assert "but with no symbol timing" in " ".join(outcome.out.split())
    assert "still turn" not in outcome.err


@pytest.mark.parametrize(("carrier", "warned"), [(0.08, False), (0.16, True), (-0.16, True)])
def test_a_carrier_beyond_max_offset_is_named(carrier, warned):
    facts(f"generate x.cf32 --sps 4 --symbols 8k --esn0-db 15 --carrier {carrier}")
    warnings = facts("run x.cf32 --sps 4 --max-offset 0.1")["warnings"]
    assert sum("at or beyond the design's ±0.1" in text for text in warnings) == warned


def test_too_few_samples_per_symbol_give_one_warning():
    facts("generate x.cf32 --sps 1.3 --symbols 500")
    assert symlock("run x.cf32 --sps 1.3").err.count("fewer than the signal's width of 1.35") == 1
    assert "fewer" not in symlock("run x.cf32 --sps 1.3 --rolloff 0.3").err
    with pytest.warns(RuntimeWarning, match="fewer than the signal's width"):
        recover(symbols_in("x.cf32"), sps=1.3)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run x.cf32 --sps 1.1", "--sps must be from 1.2"),
        ("run x.cf32 --sps 4 --max-offset 1.5", "--max-offset must be from 0 to 1"),
        ("run x.cf32 --sps 2 --max-offset 1", "sample faster"),
        ("run x.cf32 --sps 4 --sample-rate 4k --center 1k --tuning 0.1", "--center gives 0.25"),
        ("run x.cf32 --sps 4 --out y.rs8", "these symbols have a Q; use cs8"),
        ("export --out y --sps 4 --center 1k", "--center needs a sample rate"),
        ("export --out y --sps 4 --symbol-rate 1k --center 3k", "within ±2 kHz"),
    ],
)
def test_a_refusal_is_one_line(words, cause):
    Path("x.cf32").write_bytes(bytes(800))
    assert cause in refusal(words)


def test_a_flag_for_the_frequency_wins_over_either_key_of_a_file():
    Path("link.toml").write_text("sps = 4\nsymbol_rate = 1000\ncenter = 500")
    assert exported("--config link.toml").tuning == 0.125
    assert exported("--config link.toml --tuning 0.2").tuning == 0.2
