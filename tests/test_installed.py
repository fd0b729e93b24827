"""symlock as its users install it: in a new environment, outside the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]
LINK = ["--core", "polyphase", "--sps", "2", "--rolloff", "0.5"]


def call(*command, **settings):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **settings).stdout


def wheel(folder):
    """Built from a source distribution of the last commit, so that it lacks what they lack."""
    call("git", "clone", "--quiet", CHECKOUT, folder / "clone")
    call(sys.executable, "-m", "build", "--outdir", folder, folder / "clone")
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{CHECKOUT.as_uri()}"


@pytest.mark.slow
def test_the_wheel_holds_every_file_of_the_source(tmp_path):
    source = call("git", "ls-files", "boards", "cli", "hw", "model", "sim", cwd=CHECKOUT).split()
    packed = {
        name for name in zipfile.ZipFile(wheel(tmp_path)).namelist() if "dist-info" not in name
    }
    assert packed == {f"symlock/{name}" for name in source}


@pytest.mark.slow
@pytest.mark.parametrize("source", [wheel, git_url])
def test_run_verify_and_build_work(source, tmp_path):
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    programs = tmp_path / "venv" / "bin"  # never put on PATH
    pinned = ["--constraint", CHECKOUT / "constraints.txt"]
    call(programs / "pip", "install", "--quiet", "--no-compile", *pinned, source(tmp_path))
    folder = tmp_path / "a folder with spaces"
    folder.mkdir()
    environment = os.environ | {"PATH": os.defpath, "SYMLOCK_CACHE": str(folder / "cache")}

    def symlock(*words):
        printed = call(programs / "symlock", *words, *LINK, "--json", cwd=folder, env=environment)
        return json.loads(printed)

    symlock("generate", "signal.cf32", "--symbols", "4000")
    assert symlock("run", "signal.cf32", "--out", "symbols.cf32", "--plot", "eye.png")["locked"]
    assert symlock("verify", "signal.cf32")["symbols"] >= 4000
    built = symlock("build", "--board", "icebreaker", "--out", "build")
    assert built["meets_timing"]
    assert (folder / built["bitstream"]).stat().st_size > 100_000
