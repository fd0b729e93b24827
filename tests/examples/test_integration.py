"""The examples of a core in a user's own design, run as the docs say."""

import re
import subprocess
import sys
from pathlib import Path

from support.flows import run_in
from support.tools import needs_icarus

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def counts(output):
    return [tuple(map(int, pair)) for pair in re.findall(r"(\d+) \w+ after lock, (\d+)", output)]


def test_a_core_in_an_amaranth_design():
    command = [sys.executable, EXAMPLES / "amaranth_design.py"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    ((symbols, errors),) = counts(run.stdout)
    assert symbols > 200
    assert errors == 0


@needs_icarus
def test_two_exports_in_a_verilog_design(tmp_path):
    fast, slow = counts(run_in(EXAMPLES / "verilog_design", "make", f"BUILD={tmp_path}"))
    assert min(fast[0], slow[0]) > 200
    assert fast[1] == slow[1] == 0
