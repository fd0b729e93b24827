"""The design to put on a board, where the user has left the choice open."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from symlock.boards.board import Board
from symlock.boards.synth.flow import DoesNotFit
from symlock.model.design.config import Config
from symlock.model.design.feedback.core import FeedbackDesign
from symlock.model.design.spec import OPTIONS

_MOST_FOLD = int(max(OPTIONS["fold"].limits or [1]))


def designs_to_try(config: Config, board: Board, *, may_fold: bool) -> list[Config]:
    """Those with few enough multipliers: the fastest of each core, and the smallest last."""
    designs = list(_designs(config, board, may_fold))
    fitting = [design for design in designs if _multipliers(design) <= board.multipliers]
    if not fitting:
        least = min(designs, key=_multipliers)
        raise DoesNotFit(
            f"the {least.core_name} core does not fit the {board.title}: it needs "
            f"{_multipliers(least)} multipliers of {board.multipliers}; {_advice(config, board)}"
        )
    fastest = {design.core_name: design for design in reversed(fitting)}
    return list(dict.fromkeys([*reversed(fastest.values()), fitting[-1]]))


def _designs(config: Config, board: Board, may_fold: bool) -> Iterator[Config]:
    needs = config.core_needs.values()
    cores = [config.core] if config.core else [board.core or config.core_name, "polyphase"]
    allowed = [core for core in dict.fromkeys(cores) if all(core in need for need in needs)]
    for core in allowed or [config.core_name]:
        chosen = replace(config, core=core)
        yield chosen
        if core == "polyphase" and may_fold:
            design = cast(FeedbackDesign, chosen.timing_core.design)
            for fold in range(2, _MOST_FOLD + 1):
                if design.multipliers(fold) < design.multipliers(fold - 1):
                    yield replace(chosen, fold=fold)
        elif may_fold and 0 < (least := _fact(chosen, "serial_fold")) <= _MOST_FOLD:
            yield replace(chosen, fold=least)


def _advice(config: Config, board: Board) -> str:
    def fits_folded(config: Config) -> bool:
        return min(map(_multipliers, _designs(config, board, may_fold=True))) <= board.multipliers

    if fits_folded(config):
        return "leave out --fold to have one chosen"
    if fits_folded(replace(config, core=None)):
        return "leave out --core and --fold to have a folded core chosen"
    return "try a larger board, or a shorter --span"


def _multipliers(config: Config) -> int:
    return _fact(config, "multipliers")


def _fact(config: Config, name: str) -> int:
    return int(config.design.describe().get(name, 0))
