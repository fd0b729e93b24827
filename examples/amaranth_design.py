"""A core inside your own Amaranth design: a QPSK demodulator that gives two bits per symbol.

Run this file to simulate it on a signal whose clock is 150 ppm fast.
"""

import numpy as np
from amaranth import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from symlock.hw import make_core
from symlock.model import Config
from symlock.sim.signals import transmit

LINK = Config(sps=2, rolloff=0.5, modulation="qpsk", esn0_db=20, core="polyphase", input_bits=12)


class Demodulator(wiring.Component):
    """Samples in; out come the signs of each symbol's I and Q, while the core is locked."""

    def __init__(self, config):
        self.core = make_core(config)
        super().__init__({"i": In(self.core.i.signature.flip()), "o": Out(stream.Signature(2))})

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = self.core
        wiring.connect(m, wiring.flipped(self.i), core.i)
        symbol = core.o.payload
        m.d.comb += [
            self.o.payload.eq(Cat(symbol.re < 0, symbol.im < 0)),
            self.o.valid.eq(core.o.valid & symbol.locked),
            core.o.ready.eq(self.o.ready),
        ]
        return m


def simulate(samples):
    demodulator, received = Demodulator(LINK), []

    async def send(ctx):
        ctx.set(demodulator.i.valid, 1)
        for code in np.round(samples * 2 ** (LINK.input_bits - 1)):
            ctx.set(demodulator.i.payload, {"re": int(code.real), "im": int(code.imag)})
            await ctx.tick().until(demodulator.i.ready)

    async def receive(ctx):
        ctx.set(demodulator.o.ready, 1)
        clocks = ctx.tick().sample(demodulator.o.valid, demodulator.o.payload)
        async for _, _, valid, bits in clocks:
            if valid:
                received.append(bits)

    simulator = Simulator(demodulator)
    simulator.add_clock(1e-8)
    simulator.add_testbench(send)
    simulator.add_testbench(receive, background=True)
    simulator.run()
    return np.array(received)


if __name__ == "__main__":
    signal = transmit(700, sps=LINK.sps, rolloff=LINK.rolloff, esn0_db=20, ppm=150, offset=0.3)
    sent = (signal.sent.real < 0) + 2 * (signal.sent.imag < 0)
    received = simulate(signal.samples)
    # The symbols before lock were dropped, so find where the rest belong.
    stretches = np.lib.stride_tricks.sliding_window_view(sent, len(received))
    errors = np.count_nonzero(stretches != received, axis=1).min()
    print(f"{len(received)} symbols after lock, {errors} of them wrong")
