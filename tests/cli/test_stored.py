"""Files that earlier releases wrote or read must open for ever.

The samples under stored/ are never changed. A new version of a format gets a new folder.
"""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from support.commands import facts
from symlock.cli.main import make_parser
from symlock.cli.options import config_from
from symlock.model import Config

V1 = Path(__file__).parent / "stored/v1"


@pytest.mark.parametrize(
    ("name", "config"),
    [(suffix, "link") for suffix in ("sigmf-meta", "sigmf", "npy", "wav")] + [("cs8", "polyphase")],
)
def test_a_generated_recording_gives_the_symbols_sent(tmp_path, name, config):
    out = tmp_path / "out.cf32"
    facts("run", V1 / f"signal.{name}", "--config", V1 / f"{config}.toml", "--out", out)
    sent = np.fromfile(V1 / "signal.sent.cf32", "<c8")[100:195]
    assert np.abs(np.fromfile(out, "<c8")[100:195] - sent).max() < 0.5


def test_a_config_file_keeps_its_meaning():
    args = make_parser(["run"]).parse_args(["run", "-", "--config", str(V1 / "oerder-meyr.toml")])
    options = {"interpolator": "parabolic", "beta": 0.5, "lookahead": 256, "estimation_length": 16}
    assert config_from(args) == Config(sps=2, core="oerder-meyr", lanes=2, **options)


@pytest.mark.parametrize("name", ["receiver", "bursts", "gmsk", "lanes"])
def test_each_key_of_the_stages_is_still_its_option(name):
    path = V1 / f"{name}.toml"
    options = tomllib.loads(path.read_text())
    options.pop("version", None)
    args = make_parser(["run"]).parse_args(["run", "-", "--config", str(path)])
    assert config_from(args) == Config(**options)
