from dataclasses import replace

import pytest

from symlock.boards.catalog import board_names, find_board
from symlock.boards.fitting import designs_to_try
from symlock.boards.synth.flow import DoesNotFit
from symlock.model.design.config import Config

ICEBREAKER, ULX3S = find_board("icebreaker"), find_board("ulx3s")


def multipliers(config):
    return config.design.describe()["multipliers"]


@pytest.mark.parametrize("sps", [2, 5])
def test_the_icebreaker_gets_the_fastest_polyphase_core_of_eight_multipliers(sps):
    first, *_, last = designs_to_try(Config(sps=sps), ICEBREAKER, may_fold=True)
    assert first.core == last.core == "polyphase"
    assert multipliers(last) < multipliers(first) <= 8
    assert multipliers(replace(first, fold=first.fold - 1)) > 8


def test_the_default_core_is_folded_for_the_icebreaker_when_it_is_asked_for():
    (design,) = designs_to_try(Config(sps=2, core="oerder-meyr"), ICEBREAKER, may_fold=True)
    assert design.design.serial
    assert not replace(design, fold=design.fold - 1).design.serial


def test_a_large_board_gets_the_default_design():
    config = Config(sps=2)
    assert designs_to_try(config, ULX3S, may_fold=True)[0] == replace(config, core=config.core_name)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"fold": 1}, "leave out --fold"),
        ({"core": "farrow"}, "leave out --core"),
        ({"core": "oerder-meyr", "fold": 40, "sps": 8}, "leave out --core"),
        ({"lanes": 2}, "try a larger board"),
        ({"modulation": "oqpsk"}, "try a larger board"),
        ({"burst_length": 100}, "try a larger board"),
    ],
)
def test_what_the_user_stated_is_never_changed(options, advice):
    with pytest.raises(DoesNotFit, match=f"multipliers of 8; {advice}"):
        designs_to_try(Config(**{"sps": 2} | options), ICEBREAKER, may_fold="fold" not in options)


@pytest.mark.parametrize("name", board_names())
def test_each_board_has_the_pins_that_it_names(name):
    board = find_board(name)
    platform = board.platform()
    platform.add_resources(board.extra_resources)
    for led in (board.lock_led, board.pass_led, board.fail_led):
        assert len(platform.request(*led, dir="-")) == 1
    assert len(platform.request("uart", dir="-").tx) == 1
