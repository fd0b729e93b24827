"""Moves the register behind each product into its ECP5 multiplier, which Yosys does not do.

That takes one of the two routes off the multiplier's path. The operands' registers stay outside:
with registers on both sides, nextpnr would no longer time the multiplication between them.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

Json = dict[str, Any]


def pack_registers(module: Json) -> None:
    """Change a mapped module of Yosys's JSON in place. What cannot be packed stays as it is."""
    cells = module["cells"]
    readers = defaultdict(list)
    for name, cell in cells.items():
        for port, bits in cell["connections"].items():
            if cell["port_directions"][port] == "input":
                for bit in bits:
                    readers[bit].append((name, port))
    exported = {bit for port in module["ports"].values() for bit in port["bits"]}

    for dsp in [cell for cell in cells.values() if cell["type"] == "MULT18X18D"]:
        wires = dsp["connections"]
        pins = [pin for pin in (f"P{n}" for n in range(36)) if wires.get(pin)]
        uses = {pin: readers[wires[pin][0]] for pin in pins if readers[wires[pin][0]]}
        if any(wires[pin][0] in exported for pin in pins) or not all(
            len(use) == 1 and use[0][1] == "DI" and _is_plain_register(cells[use[0][0]])
            for use in uses.values()
        ):
            continue
        clocks = {cells[name]["connections"]["CLK"][0] for ((name, _),) in uses.values()}
        if len(clocks) != 1:
            continue
        for pin, ((name, _),) in uses.items():
            wires[pin] = cells.pop(name)["connections"]["Q"]
        controls = {"CLK0": list(clocks), "CE0": ["1"], "RST0": ["0"]}
        wires |= controls
        dsp["port_directions"] |= dict.fromkeys(controls, "input")
        dsp["parameters"] |= {f"REG_OUTPUT_{name[:-1]}": name for name in controls}


def _is_plain_register(cell: Json) -> bool:
    """It has no enable and no reset, takes the rising edge, and starts at zero."""
    if cell["type"] != "TRELLIS_FF":
        return False
    settings = [cell["parameters"][name].strip() for name in ("CEMUX", "CLKMUX", "REGSET")]
    return settings == ["1", "CLK", "RESET"] and cell["connections"]["LSR"] == ["0"]
