"""Moves the register behind an ECP5 multiplier or block RAM into it, which Yosys does not do.

Both are slow, and this takes a route off their paths. A multiplier's operand registers stay
outside: with registers on both sides, nextpnr would no longer time the multiplication.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from copy import deepcopy
from itertools import count
from typing import Any

Json = dict[str, Any]
Bit = int | str  # a net's number, or a constant


def readers_of(module: Json) -> dict[Bit, list[tuple[str, str]]]:
    """For each net, the cells and pins that read it. A port of the module has no cell."""
    readers = defaultdict(list)
    for name, cell in module["cells"].items():
        for pin, bits in cell["connections"].items():
            for bit in bits if cell["port_directions"][pin] == "input" else ():
                readers[bit].append((name, pin))
    for name, port in module["ports"].items():
        for bit in port["bits"]:
            readers[bit].append(("", name))
    return readers


def pack_registers(module: Json) -> None:
    """Change a mapped module of Yosys's JSON in place. What cannot be packed stays as it is."""
    cells, readers = module["cells"], readers_of(module)
    for block in [cell for cell in cells.values() if cell["type"] in _SETTINGS]:
        wires = block["connections"]
        outputs = [pin for pin in wires if re.fullmatch(r"(P|DO[AB])\d+", pin) and wires[pin]]
        uses = {pin: readers[wires[pin][0]] for pin in outputs if readers[wires[pin][0]]}
        if block["type"] == "DP16KD":
            _write_normally(block, uses)
        if not all(len(use) == 1 and _is_register(cells, *use[0]) for use in uses.values()):
            continue
        controls = {_clock_and_enable(cells[name]) for ((name, _),) in uses.values()}
        if len(controls) != 1:
            continue
        if settings := _SETTINGS[block["type"]](block, list(uses), *controls.pop()):
            parameters, pins = settings
            for pin, ((name, _),) in uses.items():
                wires[pin] = cells.pop(name)["connections"]["Q"]
            block["parameters"] |= parameters
            wires |= {pin: [bit] for pin, bit in pins.items()}
            block["port_directions"] |= dict.fromkeys(pins, "input")


def copy_shared_registers(module: Json) -> None:
    """Gives a register that many multipliers read a copy for each two, to stand beside them.

    Yosys merges the copies that a design makes itself.
    """
    cells, readers = module["cells"], readers_of(module)
    nets = [bit for bits in (net["bits"] for net in module["netnames"].values()) for bit in bits]
    unused = count(1 + max(bit for bit in [*nets, *readers] if isinstance(bit, int)))
    for name, cell in [item for item in cells.items() if item[1]["type"] == "TRELLIS_FF"]:
        uses = readers[cell["connections"]["Q"][0]]
        uses = sorted(use for use in uses if cells.get(use[0], cell)["type"] == "MULT18X18D")
        multipliers = list(dict.fromkeys(user for user, _ in uses))
        for first in range(2, len(multipliers), 2):
            copy = cells[f"{name}_copy{first}"] = deepcopy(cell)
            copy["connections"]["Q"] = net = [next(unused)]
            for user, pin in uses:
                if user in multipliers[first : first + 2]:
                    cells[user]["connections"][pin] = net


def _write_normally(ram: Json, outputs: Iterable[str]) -> None:
    """Reading before a write slows the RAM, and is of no use on a port that does not do both."""
    for side in "AB":
        if ram["connections"].get(f"WE{side}", ["0"]) == ["0"] or all(
            pin[2] != side for pin in outputs
        ):
            ram["parameters"][f"WRITEMODE_{side}"] = "NORMAL"


def _is_register(cells: Json, name: str, pin: str) -> bool:
    """It takes the rising edge, has no reset, starts at zero, and any enable is active high."""
    cell = cells.get(name)
    if (
        pin != "DI"
        or not cell
        or cell["type"] != "TRELLIS_FF"
        or cell["connections"]["LSR"] != ["0"]
    ):
        return False
    settings = [cell["parameters"][name].strip() for name in ("CEMUX", "CLKMUX", "REGSET")]
    return settings in (["1", "CLK", "RESET"], ["CE", "CLK", "RESET"])


def _clock_and_enable(register: Json) -> tuple[Bit, Bit]:
    wires = register["connections"]
    return wires["CLK"][0], wires["CE"][0] if register["parameters"]["CEMUX"] == "CE" else "1"


Settings = tuple[dict[str, str], dict[str, Bit]] | None  # parameters, and pins


def _multiplier(block: Json, outputs: list[str], clock: Bit, enable: Bit) -> Settings:
    """nextpnr never writes which enable a product's register takes, so none with one is packed."""
    if enable != "1":
        return None
    pins = {"CLK0": clock, "CE0": enable, "RST0": "0"}
    return {f"REG_OUTPUT_{pin[:-1]}": pin for pin in pins}, pins


def _ram(block: Json, outputs: list[str], clock: Bit, enable: Bit) -> Settings:
    """At 36 bits, port B reads through the outputs of both sides."""
    wires, wide = block["connections"], int(block["parameters"]["DATA_WIDTH_B"], 2) == 36
    sides = {"A", "B"} if wide else {pin[2] for pin in outputs}
    for side in {"B"} if wide else sides:
        # The register then acts alike whether or not the port's own enable reaches it.
        steady = wires[f"CE{side}"][0] in ("1", enable) and wires[f"RST{side}"] == ["0"]
        if not steady or wires[f"CLK{side}"] != [clock]:
            return None
    return {f"REGMODE_{side}": "OUTREG" for side in sides}, {f"OCE{side}": enable for side in sides}


_SETTINGS = {"MULT18X18D": _multiplier, "DP16KD": _ram}
