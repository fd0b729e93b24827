"""The product registers that the ECP5 flow moves into the multipliers."""

import json
import subprocess

import pytest
from amaranth.back import rtlil

from support.netlists import as_verilog
from support.products import Products, bench_for
from support.tools import needs_icarus
from symlock.boards.devices import ECP5
from symlock.boards.flow import synthesise
from symlock.boards.netlist import Netlist


@pytest.fixture(scope="module")
def netlist():
    return synthesise(rtlil.convert(Products()), ECP5)


def multipliers(design):
    return [c for c in design["modules"]["top"]["cells"].values() if c["type"] == "MULT18X18D"]


def test_every_product_register_without_a_reset_is_packed_and_stays_timed(netlist):
    cells = multipliers(json.loads(netlist.path.read_bytes()))
    assert sorted("REG_OUTPUT_CLK" in cell["parameters"] for cell in cells) == [False] + [True] * 5
    assert netlist.untimed_dsps() == []


def test_registers_on_both_sides_would_be_reported(netlist, tmp_path):
    design = json.loads(netlist.path.read_bytes())
    for cell in multipliers(design):
        cell["parameters"]["REG_INPUTA_CLK"] = "CLK0"
    (tmp_path / "top.json").write_text(json.dumps(design))
    reports = Netlist(tmp_path / "top.json", ECP5).untimed_dsps()
    assert sum(int(report.split()[0]) for report in reports) == 5


@needs_icarus
def test_the_packed_netlist_computes_what_its_source_does(netlist, tmp_path):
    (tmp_path / "bench.v").write_text(bench_for("symlock_core") + as_verilog(netlist, tmp_path))
    subprocess.run(
        ["iverilog", "-g2005", "-s", "bench", "-o", "bench", "bench.v"], cwd=tmp_path, check=True
    )
    assert subprocess.check_output(["vvp", "bench"], cwd=tmp_path, text=True) == "296 equal\n"
