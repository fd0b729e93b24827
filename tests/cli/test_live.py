"""`run --out -` in a pipeline whose input has no end."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support.commands import facts, refusal
from symlock.cli.main import main
from symlock.model import Config
from symlock.sim.signals import transmit

SENT = transmit(6000, sps=4, esn0_db=20)
CHUNK_SYMBOLS = 600  # 50 ms
HELD_BACK = CHUNK_SYMBOLS + Config(sps=4, core="polyphase").design.latency // 4 + 1
LINK = "--format cf32 --sps 4 --symbol-rate 12k --core polyphase --json"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pipeline():
    """A run that has been given 12,000 symbols, and waits for more."""
    words = f"run - {LINK} --out - --out-format cs8 --no-coherent --trace t.csv".split()
    with subprocess.Popen(
        [sys.executable, "-m", "symlock.cli", *words],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        process.stdin.write(SENT.samples.tobytes() * 2)
        process.stdin.flush()
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_symbols_come_before_the_input_ends_and_a_signal_ends_the_run_cleanly(pipeline, number):
    early = pipeline.stdout.read(2 * (12_000 - HELD_BACK))
    pipeline.send_signal(number)
    soft = np.frombuffer(early + pipeline.stdout.read(), "i1")
    summary = json.loads(pipeline.stderr.read())
    assert (pipeline.wait(), summary["symbols"], summary["locked"]) == (0, len(soft) // 2, True)
    np.testing.assert_array_equal(soft[2000:12_000] > 0, SENT.sent.view(float)[2000:] > 0)
    assert len(Path("t.csv").read_text().splitlines()) == 1 + summary["symbols"]


def test_a_reader_that_leaves_ends_the_run_cleanly(pipeline):
    pipeline.stdout.read(2 * (12_000 - HELD_BACK))
    pipeline.stdout.close()
    os.write(pipeline.stdin.fileno(), SENT.samples[: 8 * CHUNK_SYMBOLS].tobytes())
    assert json.loads(pipeline.stderr.read())["symbols"] >= 12_000
    assert pipeline.wait() == 0


def test_a_file_streams_the_symbols_that_it_would_store(capfdbinary):
    SENT.samples.tofile("x.cf32")
    facts("run x.cf32 --out y.cf32", LINK.removesuffix("--json"))
    assert main(["run", "x.cf32", "--out", "-", *LINK.split()]) == 0
    out, err = capfdbinary.readouterr()
    assert (out, json.loads(err)["written"]) == (Path("y.cf32").read_bytes(), ["-"])


def test_a_format_is_refused_where_it_cannot_apply():
    SENT.samples.tofile("x.cf32")
    os.mkfifo("pipe.npy")
    assert "only raw symbols" in refusal("run x.cf32 --sps 4 --out pipe.npy")
    assert "a file's suffix" in refusal("run x.cf32 --sps 4 --out y.cf32 --out-format cs8")
