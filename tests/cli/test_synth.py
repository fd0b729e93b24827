"""The command, with a small stand-in where the core is synthesised. `make bench` has real ones."""

import json

import pytest
from amaranth import Fragment

from support.small_core import Small
from support.surface import assert_has_released_keys
from symlock.boards.synth import core as synthesis
from symlock.cli.main import main

SYNTH = ["synth", "--sps", "2", "--rolloff", "0.5", "--core", "polyphase", "--device"]


@pytest.fixture
def stand_in(monkeypatch):
    def choose(**options):
        def synthesise(core, *settings):
            Fragment.get(core, None)
            return real(Small(**options), *settings)

        monkeypatch.setattr(synthesis, "synthesise_core", synthesise)

    real = synthesis.synthesise_core
    return choose


def test_speed_is_fmax_times_the_symbols_counted_per_clock(stand_in, capsys):
    stand_in()
    assert main([*SYNTH, "ice40-up5k", "--seed", "2", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert_has_released_keys("synth", result)
    assert {"luts", "ffs", "dsps", "brams"} < result.keys()
    assert result["symbols_per_clock"] == pytest.approx(0.5, abs=1e-4)
    assert result["msym_per_s"] == pytest.approx(result["fmax_mhz"] / 2, abs=0.01)
    assert result["seed"] == 2
    assert sum(block["luts"] for block in result["blocks"].values()) == result["luts"]
    assert any("small_core.py:" in step["source"] for step in result["critical_path"])


def test_an_untimed_path_fails_the_command(stand_in, capsys):
    stand_in(registered=False)
    assert main([*SYNTH, "ice40-up5k", "--json"]) == 1
    printed = capsys.readouterr()
    assert json.loads(printed.out)["msym_per_s"] is None
    assert "no register on input" in printed.err


def test_a_design_too_large_is_one_line(stand_in, capsys):
    stand_in(products=9)
    assert main([*SYNTH, "ice40-up5k"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "does not fit the iCE40 UP5K: it needs 9 DSPs of 8; " in line


@pytest.mark.parametrize(
    ("flags", "cause"), [(["ecp5-25f"], "ecp5-85f"), (["xc7", "--seed", "-1"], "--seed must be")]
)
def test_bad_input_is_one_line(flags, cause, capsys):
    assert main([*SYNTH, *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
