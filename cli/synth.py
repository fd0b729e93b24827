"""Place and route a core alone, and report its size and speed.

Symbols per clock is counted in simulation, where the Verilog must also equal the model. For xc7
there are resource counts only.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from symlock.boards.synth.devices import DEVICES
from symlock.cli import output
from symlock.cli.options import add_flags, add_link_arguments, config_from, given_flags
from symlock.model.design.options import Option

if TYPE_CHECKING:
    from symlock.boards.synth.flow import Routing
    from symlock.model.design.config import Config

PLACEMENT = {"seed": Option(int, "picks the placement; default: 1", (0, 2**31 - 1))}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", required=True, type=str.lower, choices=DEVICES)
    add_flags(parser, PLACEMENT)
    add_link_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    config = config_from(args, sps=2)
    seed = given_flags(args, PLACEMENT).get("seed", 1)

    from symlock.boards.synth.core import synthesise_core
    from symlock.boards.synth.flow import DoesNotFit
    from symlock.hw.cores import make_core
    from symlock.sim.rtl.throughput import count_throughput

    device = DEVICES[args.device]
    with output.progress("simulating"):
        throughput = count_throughput(config)
    with output.progress(f"synthesising for the {device.title}"):
        try:
            synthesis = synthesise_core(make_core(config), device, seed)
        except DoesNotFit as error:
            raise DoesNotFit(f"{error}{_folding_advice(config)}") from None

    routing, fmax = synthesis.routing, synthesis.fmax_mhz
    result: dict[str, Any] = {
        "device": args.device,
        "design": config.design.describe(),
        **synthesis.resources,
        "logic_cells": routing and routing.logic_cells,
        "logic_share": routing and routing.logic_share,
        "seed": routing and seed,
        "fmax_mhz": fmax,
        "symbols_per_clock": round(throughput.symbols_per_clock, 5),
        "msym_per_s": fmax and round(fmax * throughput.symbols_per_clock, 3),
        "equals_model": not throughput.difference,
    }
    details = {
        "blocks": synthesis.blocks,
        "symbols_counted": throughput.symbols,
        "clocks_counted": throughput.clocks,
        "untimed_dsps": synthesis.untimed_dsps,
        "critical_path": routing and [asdict(step) for step in routing.critical_path],
    }
    shown = result | block_rows(synthesis.blocks) | (path_rows(routing) if routing else {})
    output.report(args, result | details, shown)

    if routing and synthesis.untimed_dsps:
        output.error(
            f"nextpnr's {routing.fmax_mhz} MHz leaves paths through DSPs untimed: "
            + "; ".join(synthesis.untimed_dsps)
        )
    if throughput.difference:
        output.error(str(throughput.difference))
    return 1 if throughput.difference or synthesis.untimed_dsps else 0


def _folding_advice(config: Config) -> str:
    if config.core_name != "oerder-meyr":
        return "; --fold shrinks the polyphase core"
    least = int(config.design.describe().get("serial_fold", 0))
    return f"; it is smallest with --core oerder-meyr --fold {least}" * (config.fold < least)


def block_rows(blocks: dict[str, dict[str, int]]) -> dict[str, str]:
    def columns(cells: Iterable[object]) -> str:
        return "".join(f"{cell:>7}" for cell in cells)

    rows = {f"  {name}": columns(counts.values()) for name, counts in blocks.items()}
    return {"blocks": columns(next(iter(blocks.values())))} | rows


def path_rows(routing: Routing) -> dict[str, str]:
    rows = {
        "critical_path": f"{1e3 / routing.fmax_mhz:.2f} ns, {routing.routing_share:.0%} routing"
    }
    for n, step in enumerate(routing.critical_path, 1):
        rows[f"  {n}"] = f"{step.ns:5.2f} ns  {step.source}  {step.signal}"
    return rows
