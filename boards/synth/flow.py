"""The two long steps from a design to a chip: synthesis, and place and route."""

from __future__ import annotations

import inspect
import json
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symlock.boards.synth import ecp5_carries, ecp5_packing, ice40_dsp
from symlock.boards.synth.area import MARK_REGISTERS
from symlock.boards.synth.devices import ECP5, ICE40, Family
from symlock.boards.synth.dsp_delay import slowest_path
from symlock.boards.synth.netlist import Netlist
from symlock.boards.synth.yowasp import run_tool, tool_version
from symlock.model.host.cache import cached

# Past about this size, nextpnr-ecp5's default placer leaves too much wire for its router.
_CROWDED_FLIP_FLOPS = 21_000


class DoesNotFit(ValueError):
    """The design needs more of something than the device has."""


@dataclass(frozen=True)
class Step:
    """A stretch of the critical path that one source line made, up to the next line's."""

    source: str
    signal: str
    ns: float


@dataclass(frozen=True)
class Routing:
    """nextpnr's findings, for the design's one clock. Fmax allows for delays that it leaves out."""

    fmax_mhz: float
    logic_cells: int
    logic_share: float
    critical_path: list[Step]
    routing_share: float  # of the critical path's delay


def synthesise(rtlil: str, family: Family, *, apart: str | None = None) -> Netlist:
    """The netlist of the module `top`. Nothing is optimised across the ports of module `apart`."""
    reading = [
        "read_rtlil top.il",
        "setattr -unset src t:top.*",  # flattening would add an instance's line to all within it
        *([f"setattr -mod -set keep_hierarchy 1 {apart}"] if apart else []),
        "setattr -unset keep a:keep=false",  # on products; our own packing has no need of it
        MARK_REGISTERS,
        # Yosys heeds this attribute only in Verilog, and would emulate read-first in logic.
        "proc; memory_collect",
        "setparam -set RD_COLLISION_X_MASK 1'b1 a:no_rw_check r:RD_PORTS=1 %i r:WR_PORTS=1 %i",
    ]
    if family is ICE40:  # its large RAMs start with any contents
        reading.append(
            'setparam -set INIT 1\'bx a:single_port; setattr -set ram_style "huge" a:single_port'
        )
    mapping = [
        family.synthesis,
        "setattr -mod -unset keep_hierarchy; flatten -noscopeinfo; hierarchy -purge_lib",
    ]

    def make(folder: Path) -> None:
        def yosys(*commands: str) -> None:
            run_tool("yosys", ["-q", "-p", "; ".join([*commands, "write_json top.json"])], folder)

        (folder / "top.il").write_text(rtlil, "utf-8")
        if family is ICE40:
            yosys(*reading, *ice40_dsp.MAP_MULTIPLIERS)
            design = json.loads((folder / "top.json").read_bytes())
            design["modules"] = {n: m for n, m in design["modules"].items() if n.startswith("top")}
            for module in design["modules"].values():
                ice40_dsp.pack_registers(module)
            (folder / "top.json").write_text(json.dumps(design))
            yosys("read_json top.json", *mapping)
        else:
            yosys(*reading, *mapping)
        if family is ECP5:
            design = json.loads((folder / "top.json").read_bytes())
            ecp5_packing.pack_registers(design["modules"]["top"])
            ecp5_packing.copy_shared_registers(design["modules"]["top"])
            ecp5_carries.absorb_gates(design["modules"]["top"])
            (folder / "top.json").write_text(json.dumps(design))
        (folder / "top.il").unlink()

    recipe = [
        tool_version("yosys"),
        reading,
        mapping,
        *map(inspect.getsource, (ice40_dsp, ecp5_packing, ecp5_carries)),
    ]
    folder = cached("netlist", [*recipe, rtlil], make)
    return Netlist(folder / "top.json", family)


def synthesise_stock(verilog: str, family: Family) -> Netlist:
    """The netlist of the module `top` as a user gets it, from Yosys's own script alone."""
    script = family.synthesis + (" -dsp" if family is ICE40 else "")

    def make(folder: Path) -> None:
        (folder / "top.v").write_text(verilog, "utf-8")
        commands = f"{script}; hierarchy -purge_lib; write_json top.json"
        run_tool("yosys", ["-q", "-p", commands, "top.v"], folder)

    folder = cached("netlist", [tool_version("yosys"), script, verilog], make)
    return Netlist(folder / "top.json", family)


def placer_flags(netlist: Netlist) -> list[str]:
    crowded = netlist.family is ECP5 and netlist.resources()["ffs"] > _CROWDED_FLIP_FLOPS
    return ["--placer", "static"] if crowded else []


def place_and_route(
    netlist: Netlist, flags: Sequence[str], folder: Path, *, title: str, seed: int
) -> Routing:
    """Run nextpnr in `folder`, where it leaves nextpnr.log. `title` names the device."""
    family = netlist.family
    assert family.nextpnr
    shutil.copyfile(netlist.path, folder / "top.json")
    files = ["--json", "top.json", "--report", "report.json", "--log", "nextpnr.log"]
    files += ["--sdf", "top.sdf"] if family is ICE40 else []
    try:
        arguments = [*flags, *placer_flags(netlist), *files, "--seed", seed]
        run_tool(family.nextpnr, [*arguments, "--timing-allow-fail", "--quiet"], folder)
    except ChildProcessError:
        if (folder / "nextpnr.log").exists():
            _refuse_excess((folder / "nextpnr.log").read_text(errors="replace"), family, title)
        raise

    report = json.loads((folder / "report.json").read_bytes())
    clock, speed = min(report["fmax"].items(), key=lambda item: item[1]["achieved"])
    paths = report["critical_paths"]
    path = next(p["path"] for p in paths if p["from"] == p["to"] and p["to"].endswith(clock))
    fmax = min(speed["achieved"], netlist.ceiling_mhz)
    if dsps := netlist.cells_of("SB_MAC16"):
        retimed = slowest_path((folder / "top.sdf").read_text("utf-8"), dsps)
        if any(hop["to"]["cell"].endswith("_DSP") for hop in retimed):
            path, fmax = retimed, 1000 / sum(hop["delay"] for hop in retimed)
    logic = report["utilization"][next(iter(family.sites))]
    routing = sum(hop["delay"] for hop in path if hop["type"] == "routing")
    return Routing(
        fmax_mhz=round(fmax, 2),
        logic_cells=logic["used"],
        logic_share=round(logic["used"] / logic["available"], 4),
        critical_path=_by_source_line(path, netlist),
        routing_share=round(routing / sum(hop["delay"] for hop in path), 2),
    )


def _refuse_excess(log: str, family: Family, title: str) -> None:
    usage = [
        (family.sites.get(site, site), int(used), int(available))
        for site, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", log)
    ]
    excess = [f"{used} {site} of {most}" for site, used, most in usage if used > most]
    if not excess and re.search("unable to (find legal|place)|failed to expand", log, re.I):
        excess = [
            f"{used} {site} of {most}" for site, used, most in usage if used > 0.85 * most > 8
        ]
    if excess:
        raise DoesNotFit(f"the design does not fit the {title}: it needs {' and '.join(excess)}")


def _by_source_line(path: list[dict[str, Any]], netlist: Netlist) -> list[Step]:
    """Logic that synthesis made up has no line, and counts with the next net that has one."""
    steps: list[Step] = []
    delay = 0.0
    for hop in path:
        delay += hop["delay"]
        origins = netlist.origins(hop.get("net", ""))
        if hop is path[0] and hop["to"]["cell"].endswith("_DSP"):
            origins = [netlist.origin_of_cell(hop["to"]["cell"])]
        if origins:
            signal, source = origins[0]
            if steps and steps[-1].source == source:
                delay += steps.pop().ns
            steps.append(Step(source, signal, round(delay, 2)))
            delay = 0.0
    signal, source = netlist.origin_of_cell(path[-1]["to"]["cell"])
    return [*steps, Step(source, signal, round(delay, 2))]
