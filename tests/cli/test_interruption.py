"""A run that is stopped, or that runs out of room, leaves the folder as it was."""

import ctypes
import os
import pty
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.commands import facts, refusal
from support.recordings import packed
from support.recordings import signal as samples
from symlock.cli.stopping import Stopped, stopped_by_signals

OUTPUTS = "--out kept.sigmf-meta --trace kept.csv"
KEPT = dict.fromkeys(["kept.sigmf-meta", "kept.sigmf-data", "kept.csv"], b"kept")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in KEPT.items():
        Path(name).write_bytes(content)


def started(words, **streams):
    def hear_ctrl_c():  # a shell's background jobs inherit a deaf ear
        signal.signal(signal.SIGINT, signal.default_int_handler)

    command = [sys.executable, "-m", "symlock.cli", *words.split()]
    return subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=hear_ctrl_c, **streams)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_mid_stream(number):
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started(f"run - --format cs8 --sps 8 --core polyphase {OUTPUTS}", **pipes) as process:
        process.stdin.write(packed(samples(), "i1") * 250)  # returns once nearly all is read
        process.stdin.flush()
        assert sum(map(len, contents().values())) > 100_000
        process.send_signal(number)
        out, err = process.communicate()
    assert (process.returncode, out) == (128 + number, b"")
    assert err == b"symlock: error: interrupted\n"
    assert contents() == KEPT


@pytest.mark.parametrize("then", ["carries on", "fails"])
def test_a_signal_that_is_dropped_in_a_callback_from_c(capsys, then):
    def compile_something():
        with stopped_by_signals():
            ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))()
            if then == "fails":
                raise RuntimeError("no compiled object yet")
            for _ in range(6000):
                time.sleep(0.01)
            Path("kept.csv").write_text("reached the end")

    with pytest.raises(Stopped):
        compile_something()
    assert (contents(), capsys.readouterr().err) == (KEPT, "")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize(
    ("words", "full"),
    [
        (f"run in/x.cf32 --sps 2 {OUTPUTS}", "kept.csv"),
        ("generate kept.sigmf-meta --sps 8", "kept.sigmf-data"),
    ],
)
def test_a_full_disk(tmp_path_factory, words, full):
    folder = tmp_path_factory.mktemp("in")
    facts("generate --sps 2", folder / "x.cf32")
    facts("run --sps 2", folder / "x.cf32")  # so that no cache is left to be written
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
    try:
        line = refusal(words.replace("in/", f"{folder}/"))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"{full}: File too large" in line
    assert contents() == KEPT


def test_samples_are_not_mixed_with_the_summary():
    with started("generate /dev/stdout --sps 2", stderr=subprocess.PIPE) as process:
        out, err = process.communicate()
    assert (process.returncode, out) == (2, b"")
    assert b"where the summary goes" in err


def test_a_terminal_gets_a_progress_bar_and_stdout_stays_clean():
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with started(
        "generate [bold]x.cf32 --sps 2 --json", stderr=terminal, env=environment
    ) as process:
        out, _ = process.communicate()
    drawn = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b"[bold]x.cf32" in drawn
    assert b"%" in drawn
    assert (out[:1], b"\x1b" in out) == (b"{", False)
