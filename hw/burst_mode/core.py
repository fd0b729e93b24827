"""Burst mode's blocks, in a row."""

from __future__ import annotations

from typing import Any, cast

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring

from symlock.hw.blocks.agc import nearest_gain
from symlock.hw.blocks.cordic import Cordic
from symlock.hw.blocks.derotator import Derotator
from symlock.hw.blocks.fifo import Fifo
from symlock.hw.blocks.fixed import overflows, saturate
from symlock.hw.blocks.folding import kept, previous
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.blocks.ram_delay import RamDelay, ram_delayed
from symlock.hw.burst_mode.carrier import BurstCarrier
from symlock.hw.burst_mode.edge_finder import SPACING, EdgeFinder
from symlock.hw.burst_mode.estimator import SegmentEstimator
from symlock.hw.burst_mode.marker import Marker
from symlock.hw.oerder_meyr.core import FeedForwardCore
from symlock.hw.oerder_meyr.front_end import FrontEnd
from symlock.hw.oerder_meyr.scheduler import Scheduler
from symlock.hw.oerder_meyr.square_detector import SquareDetector
from symlock.hw.oerder_meyr.symbol_sampler import SymbolSampler
from symlock.hw.ports import RAILS, complex_layout, layout_of
from symlock.model.design.burst_mode.carrier import TURNABLE
from symlock.model.design.burst_mode.core import BurstModeDesign
from symlock.model.design.burst_mode.marker import ROUGH_RAIL
from symlock.model.design.config import Config
from symlock.model.design.phasors import COARSE_CORDIC
from symlock.model.formats import RAIL

_SAMPLED = ("timing", "clock", "level", "out_of_range")
_VALUE = (*RAILS, "saturated")


class BurstModeCore(FeedForwardCore):
    """The Oerder-Meyr core, with windows that end where a burst does.

        front end > square detector > edge finder > estimator > scheduler
                         '> look-ahead RAM ----------------------> sampler > FIFO
                                                                      '> marker > carrier -^

    The symbols wait for their marks in the FIFO.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._design = design = cast(BurstModeDesign, config.design)
        beat, spacing = design.beat_clocks, design.beat_clocks * design.block

        self._front_end = front = FrontEnd(design.front_end, 1, config.input_bits)
        skip = design.front_end.skip
        self._detector = SquareDetector(
            design.block, width=front.width, skip=skip, spacing=beat, ragged=front.ragged
        )
        self._edges = EdgeFinder(design.edges)
        self._estimator = SegmentEstimator(design.estimator)
        self._scheduler = Scheduler(design.estimator.clock_limit, design.patience, SPACING)
        parts: list[Any] = [self._detector, self._edges, self._estimator, self._scheduler]
        planning = 1 + sum(part.latency for part in parts)
        lead = design.estimator.gain_reach + planning // spacing + 2
        self._sampler = SymbolSampler(design, None, SPACING, lead * design.block)
        sampling = 1 + front.latency + planning + self._sampler.latency

        self._cordic = Cordic(COARSE_CORDIC, ROUGH_RAIL.bits)
        self._marker = Marker(design.marker)
        marking = self._cordic.latency + self._marker.latency
        if design.carrier:
            self._carrier = BurstCarrier(design.carrier)
            self._rotator = Derotator(1, RAIL.bits, len(self._carrier.o.payload.phase))
            marking += 2 * RamDelay.latency + self._carrier.latency + self._rotator.latency
        self._waiting = design.symbol_wait + marking  # the most symbols between sampler and FIFO
        self.latency = sampling + marking + Fifo.LATENCY

        formats = {name: form for name, form in config.symbol_formats.items() if name != "error"}
        early = [_SAMPLED] if design.carrier else [_SAMPLED, _VALUE]
        late = [name for name in formats if not any(name in group for group in early)]
        self._fifo = Fifo(
            layout_of(formats),
            overrun=(sampling // spacing + 2) * self._sampler.steps,
            capacity=self._waiting + 2 * Fifo.LATENCY,
            groups=[*early, late],
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._take_samples(m)
        m.submodules.edges, m.submodules.estimator = self._edges, self._estimator
        m.submodules.scheduler = self._scheduler
        m.submodules.cordic, m.submodules.marker = self._cordic, self._marker
        m.d.comb += self._estimator.freeze.eq(register(m, self.control.freeze))
        wiring.connect(m, self._detector.o, self._edges.i)
        wiring.connect(m, self._edges.o, self._estimator.i)
        self._mark(m, *self._sample(m))

        fifo, sampler = self._fifo, self._sampler
        described, value = sampler.fields.payload, sampler.o.payload["values"][0]
        sampled = {name: described.shared[name] for name, _ in described.shared.shape()}
        _fill(m, fifo.i, sampled | {"timing": described.timings[0]}, sampler.fields.valid)
        if not self._design.carrier:
            _fill(m, fifo.i1, {name: value[name] for name in _VALUE}, sampler.o.valid)
        marks, valid = self._marker.o.payload, self._marker.o.valid
        found: dict[str, Any] = {}
        if self._design.carrier:
            marks, valid, found = self._turn_back(m, value)
        flags = {"locked": marks.inside, "burst_start": marks.first, "burst_end": marks.last}
        _fill(m, fifo.inputs[-1], flags | found, valid)

        record = fifo.o.payload
        fields = {name: record[name] for name, _ in record.shape()}
        fields |= {"error": 0, "out_of_range": record.out_of_range & record.locked}
        _fill(m, self.o, fields, fifo.o.valid)
        m.d.comb += fifo.o.ready.eq(self.o.ready)
        return m

    def _sample(self, m: Module) -> tuple[Value, Value]:
        """Feeds the sampler. Gives, beside each symbol, its segment's `cut` and `body`."""
        found, scheduler, sampler = self._estimator.o, self._scheduler, self._sampler
        wiring.connect(m, scheduler.o, sampler.i)
        estimate, valid = register(m, found.payload, when=found.valid), delay_flag(m, found.valid)
        # A plan is for the block before the estimate's.
        notes = previous(m, estimate.notes, valid, SPACING)
        notes = kept(m, notes, valid, scheduler.latency - 1, SPACING, SPACING)
        m.d.comb += [
            scheduler.i.payload.timing.eq(estimate.timing),
            scheduler.i.payload.rate.eq(estimate.rate),
            scheduler.i.payload.locked.eq(1),
            scheduler.i.valid.eq(valid),
            sampler.gain.eq(register(m, nearest_gain(notes.gain))),
        ]
        return (
            register(m, register(m, notes.cut) & sampler.i.valid, sampler.latency),
            register(m, notes.body, 1 + sampler.latency),
        )

    def _mark(self, m: Module, cut: Value, body: Value) -> None:
        taken, cordic, symbol = self._sampler.o, self._cordic, self._marker.i.payload
        for rail in RAILS:
            rough = taken.payload["values"][0][rail].shift_right(RAIL.excess(ROUGH_RAIL))
            m.d.comb += cordic.i.payload[rail].eq(rough)
        m.d.comb += [
            cordic.i.valid.eq(taken.valid),
            symbol.angle.eq(cordic.o.payload.angle),
            symbol.magnitude.eq(cordic.o.payload.magnitude),
            symbol.cut.eq(register(m, cut, cordic.latency)),
            symbol.body.eq(register(m, body, cordic.latency)),
            self._marker.i.valid.eq(cordic.o.valid),
        ]

    def _turn_back(self, m: Module, symbol: Any) -> tuple[Any, Value, dict[str, Any]]:
        """The marks, when they are valid, and the fields that the carrier gives or changes."""
        assert self._design.carrier
        m.submodules.carrier = carrier = self._carrier
        m.submodules.rotator = rotator = self._rotator
        marker, lead = self._marker, self._design.marker.delay + self._marker.latency
        polar = Cat(marker.i.payload.angle, marker.i.payload.cut)
        polar = ram_delayed(m, polar, marker.i.valid, marker.o.valid, lead=lead)

        value = Signal(data.StructLayout({"rails": complex_layout(TURNABLE.bits), "clipped": 1}))
        for rail in RAILS:
            m.d.comb += value.rails[rail].eq(saturate(symbol[rail], TURNABLE.bits))
        clipped = Cat(overflows(symbol[rail], TURNABLE.bits) for rail in RAILS).any()
        m.d.comb += value.clipped.eq(symbol.saturated | clipped)
        value = ram_delayed(m, value, self._sampler.o.valid, carrier.o.valid, lead=self._waiting)

        m.d.comb += [
            Cat(carrier.i.payload.angle, carrier.i.payload.cut).eq(polar),
            carrier.i.payload.marks.eq(register(m, marker.o.payload, RamDelay.latency)),
            carrier.i.valid.eq(delay_flag(m, marker.o.valid, RamDelay.latency)),
            *(rotator.i.payload[rail].eq(value.rails[rail]) for rail in RAILS),
            rotator.phase.eq(register(m, carrier.o.payload.phase, RamDelay.latency)),
            rotator.i.valid.eq(delay_flag(m, carrier.o.valid, RamDelay.latency)),
        ]
        found = register(m, carrier.o.payload, RamDelay.latency + rotator.latency)
        fields = {rail: rotator.o.payload[rail] for rail in RAILS} | {
            "saturated": register(m, value.clipped, rotator.latency),
            "carrier": found.rate.shift_left(self._design.carrier.carrier_shift),
            "carrier_locked": found.locked,
            "locked": found.locked,
        }
        return found.marks, rotator.o.valid, fields


def _fill(m: Module, port: Any, fields: dict[str, Any], valid: Value) -> None:
    """Drives a stream with those of `fields` that its payload has."""
    m.d.comb += [port.payload[name].eq(fields[name]) for name, _ in port.payload.shape()]
    m.d.comb += port.valid.eq(valid)
