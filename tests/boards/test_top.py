import numpy as np
import pytest

from support.board import Cable, powered, top_verilog
from support.cosim import flushed, link_codes
from support.faults import with_wrong_rom_word
from symlock.boards.port import PortEngine, SelfTestFailed
from symlock.model.config import Config
from symlock.model.cores import make_model
from symlock.sim.comparison import first_difference

CONFIG = Config(sps=2, rolloff=0.5, core="polyphase")


@pytest.fixture(scope="module")
def verilog():
    return top_verilog(CONFIG)


def test_the_self_test_shows_lock_and_pass(verilog):
    with powered(verilog) as board:
        assert board.leds == {"locked", "passed"}


def test_one_wrong_rom_word_shows_fail_and_the_host_is_told(verilog):
    with powered(with_wrong_rom_word(verilog)) as board, Cable(board) as cable:
        assert board.leds == {"locked", "failed"}
        with pytest.raises(SelfTestFailed, match="failed its self-test"):
            PortEngine(CONFIG, cable.device, patience=60)


def test_a_core_with_lanes_and_narrow_input_passes_and_serves_the_link():
    config = Config(sps=2, rolloff=0.5, lanes=2, input_bits=12, lookahead=64)
    codes = flushed(config, link_codes(config, 150, ppm=10_000)[:299])
    with powered(top_verilog(config)) as board, Cable(board) as cable:
        assert board.leds == {"locked", "passed"}
        with PortEngine(config, cable.device, patience=60) as engine:
            got = np.concatenate([engine.process(codes[:7]), engine.process(codes[7:])])
    assert len(got) >= 150
    assert first_difference(make_model(config).process(codes), got) is None
