"""A core alone on a device: its size and its speed."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal, Value
from amaranth.back import rtlil
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from symlock.boards.synth.area import area_by_block
from symlock.boards.synth.devices import Device
from symlock.boards.synth.flow import Routing, place_and_route, synthesise
from symlock.boards.synth.netlist import Netlist


class Isolated(wiring.Component):
    """A core with a register on every port, so that each of its paths is timed.

    No package has pins for them all. So the inputs are a shift register, and the outputs'
    registers are marked to be kept. The core is synthesised apart, which keeps all of its logic.

    Members
    -------
    clock, serial : In(1)
    """

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        super().__init__({"clock": In(1), "serial": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        m.domains.sync = sync = ClockDomain()
        ports = [(member.flow, Value.cast(v)) for _, member, v in core.signature.flatten(core)]
        inputs = Cat(*(port for flow, port in ports if flow == In), sync.rst)
        outputs = Cat(port for flow, port in ports if flow != In)

        input_registers = Signal(len(inputs), reset_less=True)
        output_registers = Signal(len(outputs), reset_less=True, attrs={"keep": 1})
        m.d.sync += input_registers.eq(Cat(self.serial, input_registers))
        m.d.sync += output_registers.eq(outputs)
        m.d.comb += [inputs.eq(input_registers), sync.clk.eq(self.clock)]
        return m


@dataclass(frozen=True)
class Synthesis:
    resources: dict[str, int]  # of the core, without the port registers
    blocks: dict[str, dict[str, int]]  # the same, by block
    untimed_dsps: list[str]
    routing: Routing | None  # None on a device that nextpnr does not serve

    @property
    def fmax_mhz(self) -> float | None:
        """nextpnr's figure, unless there is a path that it did not time."""
        return self.routing.fmax_mhz if self.routing and not self.untimed_dsps else None


def synthesise_core(core: wiring.Component, device: Device, seed: int = 1) -> Synthesis:
    netlist = synthesise(rtlil.convert(Isolated(core)), device.family, apart="top.core")
    routing = place_alone(netlist, device, seed) if device.family.nextpnr else None
    blocks = area_by_block(netlist, "core")
    return Synthesis(netlist.resources("core"), blocks, netlist.untimed_dsps(), routing)


def place_alone(netlist: Netlist, device: Device, seed: int) -> Routing:
    """For the netlist of an `Isolated` core, whose pins may go anywhere."""
    with tempfile.TemporaryDirectory(prefix="symlock-") as folder:
        flags = device.flags.split()
        return place_and_route(netlist, flags, Path(folder), title=device.title, seed=seed)
