"""What a synthesised netlist tells: its resources, its DSPs' registers, and its source lines."""

from __future__ import annotations

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any

from symlock.boards.synth.devices import Family

_SOURCE_LINE = re.compile(r"(?:\b(?:hw|boards)[/\\])?\w+[/\\]\w+\.py:\d+")
Cell = dict[str, Any]


class Netlist:
    """The flat module `top` of a JSON file from Yosys."""

    def __init__(self, path: Path, family: Family) -> None:
        self.path = path
        self.family = family
        module = json.loads(path.read_bytes())["modules"]["top"]
        self._cells: dict[str, Cell] = module["cells"]
        self.nets: dict[str, Any] = module["netnames"]

    def resources(self, instance: str = "") -> dict[str, int]:
        """`luts`, `ffs`, `dsps` and `brams`, of everything or of one instance below the top."""
        return self.family.resources(Counter(c["type"] for c in self.cells_in(instance).values()))

    def cells_in(self, instance: str) -> dict[str, Cell]:
        prefixes = (f"{instance}.", f"$flatten\\{instance}.") if instance else ""
        return {name: cell for name, cell in self._cells.items() if name.startswith(prefixes)}

    def cells_of(self, kind: str) -> dict[str, Cell]:
        return {name: cell for name, cell in self._cells.items() if cell["type"] == kind}

    def untimed_dsps(self) -> list[str]:
        """A line for each kind of DSP that has a path which nextpnr does not time."""
        found = Counter(
            f"{' '.join(_source_lines(cell)) or name} ({self._block_of(name)}): {reason}"
            for name, cell in self._cells.items()
            if (reason := ", ".join(_untimed_paths(cell)))
        )
        return [f"{count} at {text}" for text, count in found.items()]

    @property
    def ceiling_mhz(self) -> float:
        """A limit that nextpnr does not check: an ECP5 RAM's that reads before it writes."""
        rams = self.cells_of("DP16KD").values()
        slow = any("READBEFOREWRITE" in ram["parameters"].values() for ram in rams)
        return 154.6 if slow else inf  # at speed 6, by Project Trellis

    def origins(self, net: str) -> list[tuple[str, str]]:
        """The designer's names for a net, such as `core.sum[3]`, each with its source line."""
        name, index = net, 0
        if net not in self.nets and (match := re.fullmatch(r"(.*)\[(\d+)\]", net)):
            name, index = match[1], int(match[2])
        if name not in self.nets:
            return []
        entry = self.nets[name]
        return self._origins.get(entry["bits"][index - entry.get("offset", 0)], [])

    def origin_of_cell(self, placed: str) -> tuple[str, str]:
        """The same for a cell that ends a path, by nextpnr's name. It may be a LUT with its FF."""
        name = re.sub(r"(_(DFF)?LC|_DSP|_RAM|\$(CCU2|DPRAM)_\w+|\$RAMW\w*)$", "", placed)
        bits = port_bits(self._cells[name], "output") if name in self._cells else []
        readers = [
            cell for cell in self._cells.values() if set(bits) & set(port_bits(cell, "input"))
        ]
        flip_flops = [cell for cell in readers if "FF" in cell["type"] and "LC" in placed[-2:]]
        bits = [bit for cell in flip_flops for bit in port_bits(cell, "output")] + bits
        origins = [origin for bit in bits for origin in self._origins.get(bit, [])]
        return origins[0] if origins else (self._block_of(name), "")

    @cached_property
    def _origins(self) -> dict[int, list[tuple[str, str]]]:
        """For each bit: its named signals, and then the cell that drives it."""
        origins = defaultdict(list)
        for name, net in sorted(self.nets.items(), key=lambda item: _vagueness(*item)):
            if "$" not in name.rpartition(".")[2][:1] and (lines := _source_lines(net)):
                for bit in net["bits"]:
                    origins[bit].append((self._block_of(name), lines[0]))
        for name, cell in self._cells.items():
            if lines := _source_lines(cell):
                for bit in port_bits(cell, "output"):
                    origins[bit].append((self._block_of(name), lines[0]))
        return origins

    @staticmethod
    def _block_of(cell: str) -> str:
        """Yosys names a cell after a nearby signal, and adds the types of the cells between."""
        return re.split(r"_(?:SB|TRELLIS|LUT4|CCU2C|MULT18X18D|PFUMX|L6MUX21|DP16KD)", cell)[0]


def port_bits(cell: Cell, direction: str) -> list[int]:
    ports = [port for port, way in cell["port_directions"].items() if way == direction]
    return [bit for port in ports for bit in cell["connections"][port] if isinstance(bit, int)]


def _vagueness(name: str, net: dict[str, Any]) -> tuple[bool, bool, int]:
    """A block's own signal says more than a port that it passes, or a helper's register."""
    helper = any(re.search(r"\b(fixed|pipeline|ports)\.py", line) for line in _source_lines(net))
    return helper, "__" in name, len(name)


def _source_lines(item: dict[str, Any]) -> list[str]:
    lines = _SOURCE_LINE.findall(item["attributes"].get("src", ""))
    return [line for line in lines if not line.startswith(("hdl", "lib", "vendor", "build"))]


def _untimed_paths(cell: Cell) -> Iterator[str]:
    parameters = cell["parameters"]
    if cell["type"] == "ALU54B":
        yield "nextpnr has no delays for ALU54B"
    elif cell["type"] == "MULT18X18D":
        used = {
            register
            for register in ("INPUTA", "INPUTB", "PIPELINE", "OUTPUT")
            if parameters.get(f"REG_{register}_CLK", "NONE").strip() != "NONE"
        }
        if "PIPELINE" in used:
            yield "nextpnr has no delays for the pipeline register"
        elif "OUTPUT" in used and len(used) > 1:
            yield "nextpnr does not time the path between the input and output registers"
    elif cell["type"] == "SB_MAC16":
        for port in unregistered_ports(cell):
            yield "no register on " + ("the output" if port == "O" else f"input {port}")


def unregistered_ports(cell: Cell) -> Iterator[str]:
    """nextpnr takes every port of an iCE40 DSP to be a register's, whether it is or not."""

    def setting(name: str) -> int:
        return int(cell["parameters"].get(name, "0"), 2)

    for port in "ABCD":
        varies = any(isinstance(bit, int) for bit in cell["connections"].get(port, []))
        if varies and not setting(f"{port}_REG"):
            yield port

    def registered(half: str) -> bool:
        """The output is the sum, the sum's register, an 8-bit product or the whole product."""
        choices = (0, 1, setting(f"{half}_8x8_MULT_REG"), setting("PIPELINE_16x16_MULT_REG2"))
        return bool(choices[setting(f"{half}OUTPUT_SELECT")])

    if not (registered("TOP") and registered("BOT")):
        yield "O"
