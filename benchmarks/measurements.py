"""The kinds of measurement. Each returns its figures, or raises ValueError or OSError."""

from __future__ import annotations

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from amaranth import ClockSignal, DomainRenamer, Module, ResetSignal
from amaranth.lib import wiring

from symlock.boards.synth.core import Isolated, place_alone, synthesise_core
from symlock.boards.synth.devices import DEVICES, ICE40
from symlock.boards.synth.flow import DoesNotFit, synthesise_stock
from symlock.cli.options import flag
from symlock.hw import make_core
from symlock.hw.axi.wrapper import AxiTop, axi_ports
from symlock.hw.ports import forward
from symlock.hw.verilog import to_verilog
from symlock.model import Config
from symlock.model.cores import make_model
from symlock.model.host.programs import run
from symlock.sim import recover
from symlock.sim.rtl.engine import RtlEngine
from symlock.sim.rtl.throughput import count_throughput
from symlock.sim.rtl.verification import compare, exercise, link_codes

Figures = dict[str, Any]

_GNU_RADIO_PYTHON = os.environ.get("GNU_RADIO_PYTHON", "/usr/bin/python3")
_TIMED_SAMPLES = 4_000_000
_ROUNDS = 21  # on a shared host, single rounds differ by up to half
_BLOCK = 1 << 17  # samples at a time, as `recover` and `symlock run` take them


def placed_core(device: str, seeds: Sequence[int] = (1, 2, 3), **options: Any) -> Figures:
    config = Config(**options)
    counts = [count_throughput(config, ppm) for ppm in ((0, 1e4, -1e4) if config.lanes else (0,))]
    with RtlEngine(config, stalls=1) as rtl:
        stalled = compare(config, rtl, exercise(config))
    for check in (*counts, stalled):
        if check.difference:
            raise ValueError(str(check.difference))

    placed = _placed(lambda: make_core(config), device, seeds)
    return {
        "msym_per_s": round(placed["fmax_mhz"] * counts[0].symbols_per_clock, 2),
        "slowest_msym_per_s": round(min(placed["fmax_by_seed"]) * counts[0].symbols_per_clock, 2),
        "symbols_per_clock": round(counts[0].symbols_per_clock, 4),
        "input_stalls": sum(count.input_stalls for count in counts),
    } | placed


class _Exported(wiring.Component):
    """What `symlock export` writes, on the clock and reset of the design around it."""

    def __init__(self, config: Config) -> None:
        self._top = AxiTop(make_core(config))
        super().__init__(axi_ports(config))

    def elaborate(self, platform: Any) -> Module:
        m, top = Module(), self._top
        m.submodules.top = DomainRenamer("bus")(top)
        m.d.comb += [top.aclk.eq(ClockSignal()), top.aresetn.eq(~ResetSignal())]
        forward(m, self, top, self.signature.members)
        return m


def wrapped_core(device: str, seeds: Sequence[int] = (1, 2, 3), **options: Any) -> Figures:
    return _placed(lambda: _Exported(Config(**options)), device, seeds)


def _placed(make: Callable[[], Any], device: str, seeds: Sequence[int]) -> Figures:
    results = [synthesise_core(make(), DEVICES[device], seed) for seed in seeds]
    if untimed := results[0].untimed_dsps:
        raise ValueError(f"nextpnr leaves paths untimed: {'; '.join(untimed)}")
    return {
        "fmax_mhz": median(result.fmax_mhz for result in results),
        "fmax_by_seed": [result.fmax_mhz for result in results],
        **results[0].resources,
        "logic_share": results[0].routing.logic_share,
        "critical_paths": [
            " > ".join(step.source or step.signal for step in result.routing.critical_path)
            for result in results
        ],
    }


def stock_flow(of: str, device: str, **options: Any) -> Figures:
    """The design of a row of kind `of`, from its Verilog and Yosys's own script, with seed 1."""
    core = {"placed_core": make_core, "wrapped_core": _Exported}[of](Config(**options))
    netlist = synthesise_stock(to_verilog(Isolated(core), "top"), DEVICES[device].family)
    if netlist.family is not ICE40 and (untimed := netlist.untimed_dsps()):
        raise ValueError(f"nextpnr leaves paths untimed: {'; '.join(untimed)}")
    try:
        routing = place_alone(netlist, DEVICES[device], seed=1)
    except DoesNotFit as excess:
        return {"fmax_mhz": "does not fit", "cause": str(excess)}
    return {"fmax_mhz": routing.fmax_mhz, "logic_share": routing.logic_share}


def bitstream(board: str, **options: Any) -> Figures:
    flags = [word for name, value in options.items() for word in (flag(name), value)]
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "symlock.cli", "build", "--board", board, "--out", folder, "--json"]
        printed = run("symlock build", [sys.executable, *command, *flags])
    result = json.loads(printed[printed.index("{") :])
    names = ("chosen_to_fit", "clock_mhz", "fmax_mhz", "dsps", "brams", "logic_share")
    slack = round(result["fmax_mhz"] - result["clock_mhz"], 2)
    return {name: result[name] for name in names} | {"slack_mhz": slack}


def model_speed(**options: Any) -> Figures:
    """The model and GNU Radio take turns on one signal, and each is given its median round."""
    config = Config(**options)
    symbols = round(_TIMED_SAMPLES / config.sps / 10)
    codes = np.tile(link_codes(config, symbols, ppm=0, offset=0), (10, 1))
    samples = (codes @ [1, 1j] / (1 << config.input_bits - 1)).astype(np.complex64)

    def model() -> int:
        core = make_model(config)
        return sum(len(core.process(codes[n : n + _BLOCK])) for n in range(0, len(codes), _BLOCK))

    def whole() -> int:
        return len(recover(samples, **options).symbols)

    recover(samples[:_BLOCK], **options)  # compiles, or loads what was compiled
    rounds = []
    with tempfile.NamedTemporaryFile(suffix=".cf32") as file:
        samples.tofile(file.name)
        script = Path(__file__).with_name("gnu_radio_chain.py")
        for _ in range(_ROUNDS):
            command = [_GNU_RADIO_PYTHON, script, file.name, config.sps, config.rolloff]
            command += ["--coherent"] * config.coherent
            peer = json.loads(run("GNU Radio", command).splitlines()[-1])
            rounds.append((_rate(model), _rate(whole), peer["symbols"] / peer["seconds"]))
    ours, with_conversion, theirs = map(median, zip(*rounds, strict=True))
    return {
        "times_gnu_radio": round(ours / theirs, 2),
        "model_msym_per_cpu_s": round(ours / 1e6, 2),
        "recover_msym_per_cpu_s": round(with_conversion / 1e6, 2),
        "gnu_radio_msym_per_cpu_s": round(theirs / 1e6, 2),
        "gnu_radio": peer["of"],
    }


def engine_speed(**options: Any) -> Figures:
    """By the wall clock, since the work is shared between two processes."""
    config = Config(**options)
    codes = link_codes(config, 250_000)
    with RtlEngine(config) as rtl:
        start = time.perf_counter()
        for n in range(0, len(codes), _BLOCK):
            rtl.process(codes[n : n + _BLOCK])
        return {"clocks_per_s": int(round(rtl.clocks / (time.perf_counter() - start), -3))}


def _rate(work: Callable[[], int]) -> float:
    start = time.process_time()
    return work() / (time.process_time() - start)
