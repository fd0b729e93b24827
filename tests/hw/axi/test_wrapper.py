"""The wrapped cores against their model, with cocotbext-axi on the other side of every bus."""

import json

import numpy as np
import pytest
from amaranth.sim import Simulator

from support.block_bench import simulate
from support.bursts import burst_train
from support.cosim import full_scale_noise, link_codes
from support.wrapped_cores import WRAPPED_CORES
from symlock.hw import make_core
from symlock.hw.axi.wrapper import AxiCore, AxiTop
from symlock.hw.verilog import to_verilog
from symlock.model import Config
from symlock.model.axi import AxiModel
from symlock.model.design.registers import OFFSETS, rail_bits
from symlock.model.formats import CLOCK, GAIN, SYMBOL_RATE, TUNING
from symlock.sim.rtl.simulator import run_bench

OVERRUN = 0b100
EVERY_ADDRESS = [*OFFSETS.values(), 0x0C, 0x50, 0xFC]


def write(beats, name, code, byte=0, length=4):
    octets = (code % 2**32).to_bytes(4, "little")[byte : byte + length]
    return beats, OFFSETS[name] + byte, octets.hex()


def make_plan(config):
    """Steps of (bursts, writes), each followed by a read of every address."""
    per_beat = config.samples_per_beat
    signal = link_codes(config, 900, ppm=0.9 * config.max_ppm)
    beats = len(signal) // per_beat
    signal, noise = signal[: beats * per_beat], full_scale_noise(config, 64 * per_beat)
    retuning = [
        write(beats // 2, "rate_trim", CLOCK.code(-100e-6)),
        write(beats // 2 + 1, "proportional", GAIN.code(2.5)),
        write(beats // 2 + 60, "integral", 0x0355, byte=1, length=1),
        write(beats * 3 // 4, "freeze", 1),
        write(beats * 7 // 8, "freeze", 0),
        write(beats, "rate_trim", CLOCK.code(50e-6)),  # during the flush
    ]
    if config.tuner:  # the core's own settings meet the samples under way, so they cannot race
        retuning = [
            write(beats // 2, "tuning", TUNING.code(0.102)),
            write(beats // 2 + 1, "symbol_rate", SYMBOL_RATE.code(1 / 3.001)),
            write(beats * 3 // 4, "symbol_rate", -1),
            write(beats * 7 // 8, "symbol_rate", 0),
            write(beats, "symbol_rate", SYMBOL_RATE.code(1 / 2.7)),  # during the flush
        ]
    ignored = [write(0, name, -1) for name in ("identity", "status", "clock")]
    return [
        ([], [write(0, "restart", 1), *ignored, (0, 0x50, "ffffffff")]),
        ([signal], retuning),
        ([noise, signal[:per_beat], signal[: 77 * per_beat]], [write(100, "restart", 1)]),
        ([], [write(0, "flags", 0), write(0, "symbol_rate", 0)]),
        ([], [write(0, "flags", 3)]),
    ]


def play(config, plan, folder):
    def on_the_bus(burst):
        junk = 0x5000 & -1 << config.input_bits  # in the bits above a rail's code
        return (burst ^ junk).astype(f"<i{rail_bits(config) // 8}").tobytes().hex()

    steps = [
        {"bursts": list(map(on_the_bus, bursts)), "writes": writes, "reads": EVERY_ADDRESS}
        for bursts, writes in plan
    ]
    (folder / "plan.json").write_text(json.dumps(steps))
    sources = {"top.v": to_verilog(AxiTop(make_core(config)), "top")}
    run_bench(sources, "top", "support.axi_bench", environment={"SYMLOCK_PLAN": str(folder)})
    return json.loads((folder / "record.json").read_text())


def packets_equal_to_the_models(config, plan, folder):
    record = play(config, plan, folder)

    samples = np.concatenate([burst for bursts, _ in plan for burst in bursts])
    model, sent = AxiModel(config), 0
    for kind, beats, *access in record["events"]:
        upto = beats * config.samples_per_beat
        model.send(samples[sent:upto], last=kind == "last")
        sent = upto
        if kind == "write":
            model.write(*access)
        elif kind == "read":
            address, word = access
            if config.tuner and address == OFFSETS["flags"]:
                word &= ~OVERRUN  # it tells of the bench's pauses
            assert word == model.read(address), f"register {address:#x}, at beat {beats}"

    assert sent == len(samples)
    transfers = model.receive()
    packets = np.split(transfers, np.flatnonzero(transfers["tlast"])[:-1] + 1)
    assert len(packets) == len(record["packets"])
    for packet, (tdata, tuser) in zip(packets, record["packets"], strict=True):
        np.testing.assert_array_equal(tdata, packet["tdata"])
        np.testing.assert_array_equal(tuser, packet["tuser"])
    return packets


@pytest.mark.parametrize("name", WRAPPED_CORES)
def test_cocotbext_axi_gets_the_models_symbols(name, tmp_path):
    config = Config(**WRAPPED_CORES[name])
    packets = packets_equal_to_the_models(config, make_plan(config), tmp_path)
    assert len(packets) == 5
    assert (packets[0]["tuser"] >> 16 & 1).any(), "the signal never locked"


@pytest.mark.slow
def test_in_burst_mode_tuser_marks_each_bursts_first_and_last_symbol(tmp_path):
    config = Config(sps=2, esn0_db=15, span=4, interpolator="parabolic", burst_length=64)
    codes, bursts = burst_train(config, 4)
    cut = codes[: round(bursts[1].centres[40])]  # `tlast` comes within a burst
    packets = packets_equal_to_the_models(config, [([codes, cut], [])], tmp_path)
    for bit, end in ((20, 0), (21, -1)):
        marked = np.flatnonzero(packets[0]["tuser"] >> bit & 1)
        assert marked == pytest.approx([burst.centres[end] / 2 for burst in bursts], abs=3)
    assert np.count_nonzero(packets[1]["tuser"] >> 20 & 1) == 2


def test_once_started_the_wrapper_takes_a_sample_on_every_clock():
    top = AxiCore(make_core(Config(sps=2, core="polyphase")))
    ready = []

    async def bench(ctx):
        ctx.set(top.s_axis_tvalid, 1)
        ctx.set(top.m_axis_tready, 1)
        for _ in range(300):
            ready.append((await ctx.tick().sample(top.s_axis_tready))[-1])

    simulator = Simulator(top)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert all(ready[100:])  # a core may first clear its memories


def test_with_a_tuner_only_a_stalled_output_refuses_a_sample_and_a_flag_tells():
    top = AxiCore(make_core(Config(sps=2, core="polyphase", span=2, tuning=0.1, input_bits=8)))
    seen = []

    async def bench(ctx):
        for port in (top.s_axi_bready, top.s_axi_rready, top.s_axi_arvalid):
            ctx.set(port, 1)
        ctx.set(top.s_axi_araddr, OFFSETS["flags"])
        ctx.set(top.s_axi_wstrb, 0b1111)
        await ctx.tick().repeat(2)
        for port in (top.s_axis_tvalid, top.s_axi_awvalid, top.s_axi_wvalid):
            ctx.set(port, 1)
        for ready, register in ((1, "rate_trim"), (0, "tuning"), (1, "tuning")):
            ctx.set(top.m_axis_tready, ready)
            ctx.set(top.s_axi_awaddr, OFFSETS[register])
            taken = [(await ctx.tick().sample(top.s_axis_tready))[-1] for _ in range(400)]
            seen.append((all(taken[200 * bool(seen) :]), bool(ctx.get(top.s_axi_rdata) & OVERRUN)))

    simulate(top, bench)
    assert seen == [(True, False), (False, True), (True, True)]
