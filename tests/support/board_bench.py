"""A cocotb bench that joins the board top's UART to a socket, through cocotbext-uart.

Its first byte on the socket has the LEDs as they stand after the self-test.
"""

import logging
import os
import select
import socket

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge, Timer, with_timeout
from cocotbext.uart import UartSink, UartSource

CLOCK_NS, BAUD = 50, 3_000_000  # 6.67 clocks to a bit
LEDS = ("locked", "passed", "failed")
_BYTE_NS = round(1e10 / BAUD)
_PATIENCE = 200  # silent byte times, after which only the host can have anything to say


@cocotb.test()
async def bridge(dut):
    source, sink = UartSource(dut.rx, baud=BAUD), UartSink(dut.tx, baud=BAUD)
    for side in (source, sink):
        side.log.setLevel(logging.WARNING)
    Clock(dut.clk, CLOCK_NS, "ns", impl="gpi").start()
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    await with_timeout(RisingEdge(dut.done), 200, "ms")
    await ClockCycles(dut.clk, 8)

    with socket.socket(fileno=int(os.environ["BOARD_SOCKET"])) as host:
        host.send(bytes([sum(int(dut[name].value) << n for n, name in enumerate(LEDS))]))
        silent = 0
        while True:
            if select.select([host], [], [], None if silent > _PATIENCE else 0)[0]:
                if not (octets := host.recv(4096)):
                    return
                source.write_nowait(octets)
            await Timer(8 * _BYTE_NS, "ns")
            silent = silent + 8 if source.idle() and sink.empty() else 0
            host.sendall(sink.read_nowait())
