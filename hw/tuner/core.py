"""A core with the tuner stage."""

from __future__ import annotations

from typing import Any, cast

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from symlock.hw.blocks.fifo import Fifo
from symlock.hw.blocks.pipeline import hold
from symlock.hw.ports import Core, shape_of
from symlock.hw.tuner.resampler import BLOCK_RAM_WORDS
from symlock.hw.tuner.tuner import Tuner
from symlock.model.design.config import Config
from symlock.model.design.tuner.afc import OFFSET
from symlock.model.design.tuner.core import TunerDesign
from symlock.model.formats import CARRIER, TIMING


class TunedCore(Core):
    """The tuner, and the timing core `inner` behind it.

    It takes a sample on every clock for as long as `o.ready` is high and `inner` keeps up. Below 2
    samples per symbol the tuner gives pairs: the default core takes them as they are, and a
    folded or a feedback core one by one.
    """

    def __init__(self, config: Config, inner: Core) -> None:
        super().__init__(config)
        self._design = cast(TunerDesign, config.design)
        self._tuner, self._inner = Tuner(self._design), inner

    @property
    def drain_clocks(self) -> int:
        queued = self._tuner.fifo.depth * self.config.fold + self._inner.drain_clocks
        return self._tuner.loop_clocks + Fifo.LATENCY + queued * self._design.blocks.width

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.tuner = tuner = self._tuner
        m.submodules.inner = inner = self._inner
        for control in (tuner.control, inner.control):
            m.d.comb += [control[name].eq(self.control[name]) for name, _ in control.shape()]
        m.d.comb += [
            tuner.i.payload.eq(self.i.payload),
            tuner.i.valid.eq(self.i.valid),
            self.i.ready.eq(tuner.i.ready),
        ]
        self._feed(m)
        symbol = self._one_by_one(m)
        m.d.comb += [self.o.payload[name].eq(symbol[name]) for name, _ in symbol.shape()]
        if self._design.has_afc:
            found = symbol.carrier if "carrier" in symbol.shape().members else 0
            removed = self._offset(m, symbol.timing).shift_left(CARRIER.excess(OFFSET))
            m.d.comb += self.o.payload.carrier.eq(found + removed)
        return m

    def _feed(self, m: Module) -> None:
        beats, samples = self._tuner.o, self._inner.i
        m.d.comb += samples.valid.eq(beats.valid)
        if beats.payload.shape().size == samples.payload.shape().size:
            m.d.comb += [samples.payload.eq(beats.payload), beats.ready.eq(samples.ready)]
            return
        second = Signal()
        m.d.sync += second.eq(second ^ (samples.valid & samples.ready))
        m.d.comb += [
            samples.payload.eq(beats.payload[second]),
            beats.ready.eq(samples.ready & second),
        ]

    def _one_by_one(self, m: Module) -> Any:
        """Drives the output's handshake, and returns the inner core's symbol that is on offer."""
        beats = self._inner.o
        if not self._inner.config.lanes:
            m.d.comb += [self.o.valid.eq(beats.valid), beats.ready.eq(self.o.ready)]
            return beats.payload
        count, second = beats.payload.count, Signal()
        m.d.comb += [
            self.o.valid.eq(beats.valid & count.any()),
            beats.ready.eq(Mux(count.any(), self.o.ready & (second == count[1]), 1)),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += second.eq(second ^ count[1])
        return beats.payload.symbols[second]

    def _offset(self, m: Module, timing: Value) -> Value:
        """The AFC's offset where the symbol on offer lay: at its number plus `timing`'s wraps."""
        afc, design = self._design.blocks.afc, self._design
        # No more symbols can lie between the tuner's equaliser and the output.
        within = design.inner.design.latency + 2 * self.drain_clocks
        record = data.StructLayout({"offset": shape_of(OFFSET)})
        m.submodules.offsets = log = Fifo(record, max(within // afc.block, BLOCK_RAM_WORDS))
        tuner, taken = self._tuner, self.o.valid & self.o.ready
        m.d.comb += [log.i.payload.eq(tuner.offset), log.i.valid.eq(tuner.measured)]

        step = timing - hold(m, timing, taken)
        wrapped, stride = step[-1] ^ step[TIMING.bits - 1], Signal(2, init=1)
        # The places that follow this symbol's, until the next offset is in force.
        left = Signal(range(afc.block + afc.delay), init=afc.block + afc.delay - 1)
        rest, due = left - stride, Signal()  # whether `rest` is negative, from a register
        following = Mux(wrapped, Cat(0, step[-1]), 1)
        # No two strides add up to more than 4, so the lowest bits of `left` tell.
        soon = Array(left[:3] < stride + each for each in range(3))
        m.d.comb += log.o.ready.eq(taken & due)
        with m.If(taken):
            m.d.sync += [
                stride.eq(following),
                left.eq(Mux(due, rest[: afc.block.bit_length() - 1], rest)),
                due.eq(~due & ~left[3:].any() & soon[following]),
            ]
        return hold(m, log.o.payload.offset, log.o.ready, name="offset")
