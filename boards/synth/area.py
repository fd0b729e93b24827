"""A flat netlist's resources, by the block that they serve."""

from __future__ import annotations

import re
from collections import Counter, defaultdict, deque

from symlock.boards.synth.netlist import Cell, Netlist, port_bits

# Flattening leaves a net many names. This marks the one in the module that holds its register.
MARK_REGISTERS = "setattr -set is_register 1 t:$dff %co:+[Q] t:$dff %d"
_BETWEEN = "(between blocks)"


def _block_of(path: list[str]) -> str:
    """The block of the timing core, or the stage around it, that holds the instance `path`."""
    inner = [name for name in path if name != "inner"]
    return inner[0] if inner and not inner[0].startswith("U$") else _BETWEEN


def area_by_block(netlist: Netlist, instance: str) -> dict[str, dict[str, int]]:
    """The resources of `instance`, the largest block first. They add up to the instance's.

    Logic has no name of its own, so it counts with the nearest register or RAM that it feeds.
    """
    cells = netlist.cells_in(instance)
    drivers = {bit: key for key, cell in cells.items() for bit in port_bits(cell, "output")}
    owners = {key: key for key, cell in cells.items() if _is_memory(cell)}
    for key, cell in cells.items():
        # A DSP48 swallows its registers with their names, but keeps its own instance's path.
        if cell["type"] == "DSP48E1":
            owners[key] = "".join(re.findall(r"\\([^.\\]+\.)", key.rpartition("$flatten")[2]))
    for net, entry in netlist.nets.items():
        if "is_register" in entry["attributes"]:
            owners.update((drivers[bit], net) for bit in entry["bits"] if bit in drivers)

    reached = deque(owners)
    while reached:
        key = reached.popleft()
        for bit in port_bits(cells[key], "input"):
            if bit in drivers and drivers[bit] not in owners:
                owners[drivers[bit]] = owners[key]
                reached.append(drivers[bit])

    kinds: dict[str, Counter[str]] = defaultdict(Counter)
    for key, cell in cells.items():
        kinds[_block_of(owners.get(key, "").split(".")[1:-1])][cell["type"]] += 1
    table = {block: netlist.family.resources(counts) for block, counts in kinds.items()}
    ranked = sorted(table, key=lambda block: -table[block]["luts"])
    return {block: table[block] for block in ranked if any(table[block].values())}


def _is_memory(cell: Cell) -> bool:
    """These keep the name that the design gave them."""
    return bool(re.search("RAM|DPR|16KD", cell["type"]))
