"""Moves a gate that feeds only adders into them, which Yosys does not do.

Each bit of an ECP5's carry chain has a LUT of its own, with an input to spare. So an XOR or an AND
ahead of an adder, as in a CORDIC or an accumulator that restarts, needs no further LUT.
"""

from __future__ import annotations

from symlock.boards.synth.ecp5_packing import Bit, Json, readers_of

_ADDER = (
    "1001011010101010"  # Yosys's INIT: A ^ B ^ C with D high, and A as the carry out if that is 0
)


def absorb_gates(module: Json) -> None:
    """Change a mapped module of Yosys's JSON in place."""
    cells, readers = module["cells"], readers_of(module)
    for name, gate in [item for item in cells.items() if item[1]["type"] == "LUT4"]:
        uses = readers[gate["connections"]["Z"][0]]
        inputs = [pin for pin in "ABCD" if isinstance(gate["connections"][pin][0], int)]
        halves = {(cell, pin[1:]) for cell, pin in uses}
        if (
            len(inputs) == 2
            and 0 < len(halves) == len(uses)
            and all(_has_room(cells, *use) for use in uses)
        ):
            for cell, pin in uses:
                _absorb(cells[cell], pin, gate, inputs)
            del cells[name]
            for pin in inputs:  # they have a reader that no adder can make room for
                readers[gate["connections"][pin][0]].append(("", pin))


def _has_room(cells: Json, name: str, pin: str) -> bool:
    if name not in cells or cells[name]["type"] != "CCU2C" or pin[0] not in "AB":
        return False
    half, adder = pin[1], cells[name]
    spare = adder["connections"][f"C{half}"] + adder["connections"][f"D{half}"]
    return adder["parameters"][f"INIT{half}"] == _ADDER and spare in (["0", "1"], ["1", "1"])


def _absorb(adder: Json, pin: str, gate: Json, inputs: list[str]) -> None:
    """The adder's other operand goes to A, and the gate's inputs to B and C."""
    side, half, wires = pin[0], pin[1], adder["connections"]
    subtracts, other = int(wires[f"C{half}"][0]), wires[("B" if side == "A" else "A") + half]

    def output(b: int, c: int) -> int:
        levels: dict[str, Bit] = {each: gate["connections"][each][0] for each in "ABCD"}
        levels |= dict(zip(inputs, (b, c), strict=True))
        row = sum(int(level) << at for at, level in enumerate(levels.values()))
        return int(gate["parameters"]["INIT"][~row])

    sums = [a ^ output(b, c) ^ subtracts for c in (0, 1) for b in (0, 1) for a in (0, 1)]
    carries = [a ^ (subtracts and side == "A") for a in (0, 1)] * 4
    adder["parameters"][f"INIT{half}"] = "".join(str(int(bit)) for bit in reversed(carries + sums))
    wires[f"A{half}"] = other
    wires[f"B{half}"], wires[f"C{half}"] = (gate["connections"][each] for each in inputs)
