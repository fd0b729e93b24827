"""The FPGA families that the open tools serve, and the devices that `symlock synth` knows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase


@dataclass(frozen=True)
class Family:
    """`synthesis` is Yosys's script for the module `top`.

    `cells` tells, for each resource, which of Yosys's cells use it, and how many each takes.
    """

    synthesis: str
    cells: Mapping[str, Mapping[str, int]]
    nextpnr: str | None = None
    sites: Mapping[str, str] = field(default_factory=dict)  # nextpnr's names, in plain words

    def resources(self, kinds: Mapping[str, int]) -> dict[str, int]:
        """What so many cells of each kind take."""
        return {
            resource: sum(
                count * size
                for pattern, size in sizes.items()
                for kind, count in kinds.items()
                if fnmatchcase(kind, pattern)
            )
            for resource, sizes in self.cells.items()
        }


ICE40 = Family(
    "synth_ice40 -top top",  # the DSPs are mapped beforehand
    {
        "luts": {"SB_LUT4": 1},
        "ffs": {"SB_DFF*": 1},
        "dsps": {"SB_MAC16": 1},
        "brams": {"SB_RAM40_4K*": 1},
    },
    "nextpnr-ice40",
    {
        "ICESTORM_LC": "logic cells",
        "ICESTORM_DSP": "DSPs",
        "ICESTORM_RAM": "block RAMs",
        "ICESTORM_SPRAM": "SPRAMs",
    },
)
ECP5 = Family(
    "synth_ecp5 -top top",
    {
        "luts": {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
        "ffs": {"TRELLIS_FF": 1},
        "dsps": {"MULT18X18D": 1},
        "brams": {"DP16KD": 1, "PDPW16KD": 1},
    },
    "nextpnr-ecp5",
    {
        "TRELLIS_COMB": "logic cells",
        "TRELLIS_FF": "flip-flops",
        "MULT18X18D": "multipliers",
        "DP16KD": "block RAMs",
    },
)
XC7 = Family(
    "synth_xilinx -top top -family xc7 -flatten -noiopad",
    {
        "luts": {
            **{"LUT[1-6]": 1, "INV": 1, "SRL*": 1, "RAM[36][24]X1S": 1},
            **{"RAM[36][24]X1D": 2, "RAM128X1S": 2},
            **{"RAM[36][24]M": 4, "RAM128X1D": 4, "RAM256X1S": 4},
        },
        "ffs": {"FD[RSCP]E*": 1},
        "dsps": {"DSP48E1": 1},
        "brams": {"RAMB18E1": 1, "RAMB36E1": 2},
    },
)


@dataclass(frozen=True)
class Device:
    family: Family
    title: str
    flags: str = ""  # for nextpnr, with a clock beyond reach so that it tries its hardest


DEVICES = {
    "ice40-up5k": Device(ICE40, "iCE40 UP5K", "--up5k --package sg48 --freq 60"),
    "ecp5-85f": Device(ECP5, "ECP5-85F, speed 6", "--85k --package CABGA381 --speed 6 --freq 180"),
    "xc7": Device(XC7, "Xilinx 7 series"),
}
