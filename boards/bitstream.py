"""A bitstream of the board top."""

from __future__ import annotations

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth import ClockDomain, Elaboratable, Module
from amaranth.lib import io
from amaranth.vendor import LatticeICE40Platform

from symlock.boards.board import Board
from symlock.boards.gateware.pll import Ecp5Pll, Ice40Pll, Pll
from symlock.boards.gateware.self_test import Expectation
from symlock.boards.gateware.top import Top
from symlock.boards.serial.protocol import BAUD
from symlock.boards.synth.devices import ECP5, ICE40
from symlock.boards.synth.flow import Routing, place_and_route, synthesise
from symlock.boards.synth.yowasp import run_tool
from symlock.hw.cores import make_core
from symlock.model.design.config import Config


@dataclass(frozen=True)
class Bitstream:
    config: Config
    content: bytes
    suffix: str
    clock_mhz: float
    resources: dict[str, int]
    routing: Routing
    untimed_dsps: list[str]
    self_test: Expectation
    log: str  # nextpnr's

    @property
    def meets_timing(self) -> bool:
        return self.routing.fmax_mhz >= self.clock_mhz and not self.untimed_dsps


class Chip(Elaboratable):
    """The top, with its clock and its pins."""

    def __init__(self, config: Config, board: Board, pll: type[Pll], crystal: float, mhz: float):
        self._board, self._sync = board, ClockDomain("sync")
        self.pll = pll(self._sync, crystal, mhz)
        self.top = Top(make_core(config), self.pll.mhz * 1e6 / BAUD, board.buffer_bytes)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        board, top = self._board, self.top
        m.domains.sync = self._sync
        m.submodules.clock, m.submodules.board = self.pll, top

        uart = platform.request("uart", dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.d.comb += top.rx.eq(rx.i)
        for name, port, signal in [
            ("tx", uart.tx, top.tx),
            ("lock_led", platform.request(*board.lock_led, dir="-"), top.locked),
            ("pass_led", platform.request(*board.pass_led, dir="-"), top.passed),
            ("fail_led", platform.request(*board.fail_led, dir="-"), top.failed),
        ]:
            m.submodules[name] = buffer = io.Buffer("o", port)
            m.d.comb += buffer.o.eq(signal)
        return m


def build_bitstream(config: Config, board: Board, *, mhz: float, seed: int = 1) -> Bitstream:
    """At the PLL's nearest rate to `mhz`. Raises DoesNotFit; missed timing is for the caller."""
    platform = board.platform()
    platform.add_resources(board.extra_resources)
    is_ice40 = isinstance(platform, LatticeICE40Platform)
    family, pll = (ICE40, Ice40Pll) if is_ice40 else (ECP5, Ecp5Pll)
    chip = Chip(config, board, pll, platform.default_clk_frequency / 1e6, mhz)

    # The platform knows the pins and the tools' flags. The synthesis script is our own.
    files = platform.prepare(chip, "top").files
    _, (_, *placing), (packer, *packing) = json.loads(files["build_top.json"])["commands"]
    netlist = synthesise(files["top.il"], family)
    with tempfile.TemporaryDirectory(prefix="symlock-") as name:
        folder, pins = Path(name), "top.pcf" if is_ice40 else "top.lpf"
        (folder / pins).write_text(files[pins], "utf-8")
        flags = [*_without(placing, "--log", "--json"), "--freq", str(chip.pll.mhz)]
        routing = place_and_route(netlist, flags, folder, title=board.title, seed=seed)
        run_tool(packer, packing, folder)
        product = folder / ("top.bin" if is_ice40 else "top.bit")
        return Bitstream(
            config=config,
            content=product.read_bytes(),
            suffix=product.suffix,
            clock_mhz=chip.pll.mhz,
            resources=netlist.resources(),
            routing=routing,
            untimed_dsps=netlist.untimed_dsps(),
            self_test=chip.top.self_test.expected,
            log=(folder / "nextpnr.log").read_text("utf-8", errors="replace"),
        )


def _without(words: list[str], *flags: str) -> list[str]:
    """A command less the given flags with their values, and less --quiet."""
    pairs = zip(["", *words], words, strict=False)
    return [
        word for before, word in pairs if before not in flags and word not in (*flags, "--quiet")
    ]
