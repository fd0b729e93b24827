"""The netlists that get placed and routed, simulated with Yosys's cell models."""

import pytest
from amaranth.back import rtlil

from support.cosim import assert_rtl_equals_model, link_codes
from support.netlists import as_verilog
from symlock.boards.synth.devices import ECP5, ICE40
from symlock.boards.synth.flow import synthesise
from symlock.hw import make_core
from symlock.model import Config

NOTEBOOK = {"sps": 2, "rolloff": 0.5, "esn0_db": 25, "core": "polyphase"}
FARROW = {"sps": 2.5, "rolloff": 0.5, "core": "farrow"}
OERDER_MEYR = {"sps": 2, "rolloff": 0.5}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "options"),
    [
        pytest.param(ICE40, NOTEBOOK | {"fold": 13}, id="ice40-folded"),
        pytest.param(ICE40, OERDER_MEYR | {"lookahead": 256, "fold": 25}, id="ice40-oerder-meyr"),
        pytest.param(ICE40, FARROW, id="ice40-farrow"),
        pytest.param(ECP5, NOTEBOOK, id="ecp5-polyphase"),
        pytest.param(ECP5, FARROW, id="ecp5-farrow"),
        pytest.param(ECP5, OERDER_MEYR, id="ecp5-oerder-meyr"),
        pytest.param(ECP5, OERDER_MEYR | {"lanes": 2}, id="ecp5-lanes"),
    ],
)
def test_the_netlist_gives_the_models_bits(family, options, tmp_path):
    config = Config(**options)
    netlist = synthesise(rtlil.convert(make_core(config)), family)
    assert netlist.resources()["dsps"] > 0
    trimmed = config.design.control._replace(rate_trim=-500, proportional=700)
    symbols = assert_rtl_equals_model(
        config, link_codes(config, 1500), controls=[trimmed], verilog=as_verilog(netlist, tmp_path)
    )
    assert symbols["locked"].any()
