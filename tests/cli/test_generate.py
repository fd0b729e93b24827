from pathlib import Path

import numpy as np
import pytest
import sigmf

from support.commands import facts, refusal, symlock
from support.recordings import read
from symlock.sim.signals import transmit


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_signal_is_the_symbols_sent_under_the_impairments_asked_for():
    channel = {"sps": 3.3, "rolloff": 0.2, "ppm": -400, "offset": 0.3, "carrier": 0.01}
    channel |= {"phase": 0.1, "level_dbfs": -20}
    flags = [f"--{name.replace('_', '-')} {value}" for name, value in channel.items()]
    facts("generate x.sigmf --symbols 900 --modulation 16qam --sent s.npy", *flags)
    sent, file = np.load("s.npy"), sigmf.fromfile("x.sigmf")
    assert (len(sent), len(np.unique(sent))) == (900, 16)
    np.testing.assert_allclose(file.read_samples(), transmit(sent, **channel).samples, atol=1e-6)
    assert channel.items() <= file.get_global_field("symlock:signal").items()


def test_the_seed_decides_the_bytes():
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        facts(
            f"generate {name}.wav --sps 2 --symbol-rate 1k --esn0-db 5 --symbols 99 --seed {seed}"
        )
    a, b, c = (Path(f"{name}.wav").read_bytes() for name in "abc")
    assert a == b != c


@pytest.mark.parametrize(
    "flags", ["", "--format rs16 --center 12k", "--format rs16 --modulation bpsk"]
)
def test_the_level_is_the_one_asked_for(flags):
    facts(
        "generate x.wav --sample-rate 48k --sps 5 --symbols 3k --esn0-db 0 --level-dbfs -20", flags
    )
    assert np.std(read(Path("x.wav"))[0]) == pytest.approx(0.1, rel=0.03)


def test_clipping_gives_a_warning():
    assert "clipped" in symlock("generate x.cs8 --sps 2 --symbols 99 --level-dbfs 0").err


def test_of_a_receivers_flags_only_typed_burst_flags_give_a_warning():
    Path("link.toml").write_text("sps = 2\nburst_length = 64\n")
    words = "generate x.cf32 --symbols 99 --config link.toml"
    assert symlock(words, "--core farrow --max-ppm 50").err == ""
    assert "has no gaps" in symlock(words, "--burst-length 64").err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("x.cf32", "give --sps"),
        ("x.cf32 --sps 1", "--sps must be from 1.2"),
        ("x.cf32 --sps 2 --symbols 0", "--symbols must be from 1"),
        ("x.cf32 --sps 2 --modulation ofdm", "must be one of bpsk"),
        ("x.cf32 --sps 2 --center 1k", "needs --sample-rate"),
        ("x.cf32 --sps 2 --carrier 1.1", "beyond half the sample rate"),
        ("x.cf32 --sps 2 --format cs16", "says cf32"),
        ("x.cf32 --sps 2 --format wav", "does not end as"),
        ("x.cf32 --sps 2 --sent x.cf32", "overwrite another output"),
        ("x.cf32 --sps 2 --sent s.cs16", "symbols go to"),
        ("x.wav --sps 2", "give --sample-rate"),
        ("x.wav --sps 2 --sample-rate 8k --format cs8", "WAV cannot hold cs8"),
        ("x.rf32 --sps 4", "a real signal needs a --center"),
        ("x.txt --sps 2", "cannot write x.txt"),
    ],
)
def test_a_refusal_names_the_cause_and_changes_nothing(words, cause):
    kept = Path(words.split()[0])
    kept.write_text("kept")
    assert cause in refusal("generate", words)
    assert (list(Path().iterdir()), kept.read_text()) == ([kept], "kept")
