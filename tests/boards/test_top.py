import pytest

from support.board import Cable, powered, top_verilog
from support.faults import with_wrong_rom_word
from symlock.boards.port import PortEngine, SelfTestFailed
from symlock.model.config import Config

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
