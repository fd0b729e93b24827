"""A cocotb bench in which cocotbext-axi plays a plan on an `AxiTop`, with random pauses.

Writes race with the samples, so the bench records the order in which the buses carried them.
"""

import json
import logging
import os
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamSink,
    AxiStreamSource,
)


def pauses(seed, longest):
    """Runs of pausing and of flowing, from one clock to `longest`."""
    rng = random.Random(seed)
    while True:
        yield from [False] * rng.choice([1, 2, 5, 2 * longest])
        yield from [True] * rng.choice([1, 1, 1, 1, 2, 2, 3, longest])


class Partner:
    def __init__(self, dut):
        self.dut, self.beats, self.events = dut, 0, []
        clocking = (dut.aclk, dut.aresetn, False)
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), *clocking)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), *clocking)
        self.host = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), *clocking)
        self.source.set_pause_generator(pauses(1, 12))
        self.sink.set_pause_generator(pauses(2, 80))

    def pause_registers(self, on):
        """Only while they are in use, as each pause generator costs time on every clock."""
        write, read = self.host.write_if, self.host.read_if
        channels = (write.aw_channel, write.w_channel, write.b_channel)
        for channel in (*channels, read.ar_channel, read.r_channel):
            channel.set_pause_generator(pauses(random.random(), 3) if on else None)
            channel.pause = False

    async def interrupt(self, burst):
        """A reset of one clock, while symbols are leaving. Nothing of the burst may survive it."""
        self.source.send_nowait(bytes.fromhex(burst))
        await RisingEdge(self.dut.m_axis_tvalid)
        await ClockCycles(self.dut.aclk, 40)
        await self.reset(1)

    async def reset(self, clocks):
        self.dut.aresetn.value = 0
        await ClockCycles(self.dut.aclk, clocks)
        self.dut.aresetn.value = 1

    async def watch(self):
        dut = self.dut
        while True:
            await RisingEdge(dut.aclk)
            if dut.s_axis_tvalid.value and dut.s_axis_tready.value:
                self.beats += 1
                if dut.s_axis_tlast.value:
                    self.events.append(["last", self.beats])
            if dut.s_axi_wready.value and dut.s_axi_wvalid.value:
                written = (dut.s_axi_awaddr, dut.s_axi_wdata, dut.s_axi_wstrb)
                self.events.append(["write", self.beats, *(int(port.value) for port in written)])

    async def play(self, bursts, writes, reads):
        first = self.beats
        for burst in bursts:
            self.source.send_nowait(bytes.fromhex(burst))
        for beats, address, octets in writes:
            while self.beats < first + beats:
                await ClockCycles(self.dut.aclk, 4)
            self.pause_registers(True)
            assert (await self.host.write(address, bytes.fromhex(octets))).resp == AxiResp.OKAY
            self.pause_registers(False)

        await self.source.wait()
        await ClockCycles(self.dut.aclk, 2)
        while self.dut.m_axis_tvalid.value or not self.dut.s_axis_tready.value:
            await RisingEdge(self.dut.aclk)
        self.pause_registers(True)
        answers = [cocotb.start_soon(self.host.read_dword(address)) for address in reads]
        for address, answer in zip(reads, answers, strict=True):
            self.events.append(["read", self.beats, address, await answer])
        self.pause_registers(False)

    def packets(self):
        """Each packet as the `tdata` and the `tuser` of its symbols."""
        while not self.sink.empty():
            frame = self.sink.recv_nowait(compact=False)
            lanes = self.sink.byte_lanes
            kept = [
                at for at in range(0, len(frame.tdata), 4) if not frame.tkeep or frame.tkeep[at]
            ]
            tdata = [int.from_bytes(frame.tdata[at : at + 4], "little") for at in kept]
            yield tdata, [frame.tuser[at] >> 8 * (at % lanes) & 0xFFFFFFFF for at in kept]


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def play_the_plan(dut):
    logging.getLogger("cocotb").setLevel(logging.WARNING)
    folder = Path(os.environ["SYMLOCK_PLAN"])
    dut.aresetn.value = 0
    Clock(dut.aclk, 10, unit="ns").start(start_high=False)
    partner = Partner(dut)
    steps = json.loads((folder / "plan.json").read_text())
    await partner.reset(2)
    await partner.interrupt(next(burst for step in steps for burst in step["bursts"]))
    cocotb.start_soon(partner.watch())
    for step in steps:
        await partner.play(**step)
    record = {"events": partner.events, "packets": list(partner.packets())}
    (folder / "record.json").write_text(json.dumps(record))
