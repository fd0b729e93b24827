"""Satellite recordings give as many frames with a valid CRC as GNU Radio gets from them."""

import runpy

import numpy as np
import pytest

from support.commands import facts


@pytest.mark.parametrize("core", ["", "--core polyphase"])
@pytest.mark.parametrize("name", ["picsat_9k6", "il01", "pwsat2", "gr01", "itasat1", "tigrisat"])
def test_frames(shared, monkeypatch, tmp_path, name, core):
    folder, out = shared / "recordings", tmp_path / "out.cf32"
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    score = runpy.run_path(str(folder / "score.py"))
    (known,) = (recording for recording in score["RECORDINGS"] if recording.name == name)

    tuning = f"--symbol-rate {known.symbol_rate} --center {known.center} --max-ppm {known.max_ppm}"
    facts("run", folder / f"{name}.wav", "--modulation bpsk --esn0-db 10 --out", out, tuning, core)
    kind = "bpsk" if known.center else "pam2"
    assert score["count_frames"](np.fromfile(out, "<c8"), kind, known.scrambler) >= known.frames
