"""What each release offered is still there. Additions pass.

0.1.0.json was taken from that release, commit dc03b19, and 0.2.0.json holds what the next added.
Neither is ever made again from later code.
The JSON keys of the slow commands are checked where tests/cli runs those commands.
"""

import os
import tty
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from support.commands import facts
from support.surface import PARTS, assert_has_released_keys, breaches, released
from symlock.boards.serial.host import PortEngine
from symlock.boards.serial.protocol import BAUD, following
from symlock.model import Config
from symlock.model.formats import Control


def assert_begins_with_columns(trace, columns):
    header = Path(trace).read_text().partition("\n")[0]
    assert f"{header},".startswith(f"{columns},")


@pytest.mark.parametrize("part", PARTS)
def test_nothing_is_gone_or_changed(part):
    now = PARTS[part]()
    for release in ("0.1.0", "0.2.0"):
        assert list(breaches(released(release)[part], now)) == []


def test_the_check_passes_an_addition_and_names_a_loss_or_a_change():
    then = {"port": {"a": "In 8"}, "choices": ["x"]}
    assert not any(breaches(then, {"port": {"a": "In 8", "b": "In 1"}, "choices": ["w", "x"]}))
    assert list(breaches(then, {"port": {"a": "In 9"}, "choices": []})) == [
        "/port/a was In 8, and is In 9",
        "/choices has lost x",
    ]
    assert list(breaches(then, {"choices": ["x"]})) == ["/port is gone"]


@pytest.mark.parametrize("core", ["oerder-meyr", "polyphase", "farrow"])
def test_json_keys_and_trace_columns(core, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    link = f"--symbol-rate 12k --sample-rate 48k --core {core}"
    assert_has_released_keys("generate", facts("generate x.cf32 --symbols 4000", link))
    assert_has_released_keys(f"run {core}", facts("run x.cf32 --out y.cf32 --trace y.csv", link))
    assert_begins_with_columns("y.csv", released()["trace"])


@pytest.mark.parametrize("stages", released("0.2.0")["trace"])
def test_those_of_the_stages_and_of_inspect(stages, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    facts("generate x.sigmf --symbols 4000 --symbol-rate 12k --sample-rate 48k")
    assert_has_released_keys("inspect", facts("inspect x.sigmf"), "0.2.0")
    printed = facts("run x.sigmf --symbol-rate 12k --trace y.csv", stages)
    assert_has_released_keys(f"run {stages}", printed, "0.2.0")
    assert_begins_with_columns("y.csv", released("0.2.0")["trace"][stages])


@pytest.mark.filterwarnings("ignore:the bitstream is from symlock 0.1.0")
def test_the_host_says_the_released_bytes_and_understands_the_released_answers(monkeypatch):
    """A recorded session. tests/boards holds the gateware to the same host."""
    monkeypatch.setattr("symlock.boards.serial.host._FIRST_WAIT", 60)  # repeat no request
    session = released()["serial"]
    board, terminal = os.openpty()
    tty.setraw(terminal)

    def host():
        try:
            with PortEngine(Config(**session["options"]), os.ttyname(terminal)) as engine:
                engine.control = Control(**session["control"])
                return engine.process(np.array(session["samples"], np.int16).reshape(-1, 2))
        finally:
            os.close(terminal)  # which ends a read that waits for more

    with ThreadPoolExecutor(1) as thread, os.fdopen(board, "rb") as requests:
        symbols = thread.submit(host)
        for request, reply in session["exchanges"]:
            assert requests.read(len(request) // 2).hex() == request
            os.write(board, bytes.fromhex(reply))
        got = symbols.result()
    assert {name: got[name].tolist() for name in session["symbols"]} == session["symbols"]
    assert session["baud"] == BAUD
    assert [following(number) for number in range(128)] == session["following"]
