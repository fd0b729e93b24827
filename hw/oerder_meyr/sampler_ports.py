"""What the two samplers share: their ports, and the fields that describe a symbol."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Member, Out

from symlock.hw.blocks.agc import input_level
from symlock.hw.oerder_meyr.line_pair import CARRIER_LAYOUT
from symlock.hw.oerder_meyr.scheduler import PLAN_LAYOUT
from symlock.hw.ports import SYMBOL_LAYOUT, flow, samples_layout
from symlock.model.design.agc import GAIN_BITS
from symlock.model.design.oerder_meyr.core import SamplerDesign
from symlock.model.design.oerder_meyr.front_end import SAMPLE_TIME
from symlock.model.design.oerder_meyr.staggered import FREQUENCY
from symlock.model.design.phasors import OFFSET
from symlock.model.formats import CARRIER, FILTERED, TIMING

SAMPLE_SHIFT = OFFSET.excess(SAMPLE_TIME)

_MEMBERS = dict(SYMBOL_LAYOUT.members)
_VALUE = data.StructLayout({name: _MEMBERS.pop(name) for name in ("re", "im", "saturated")})
_TIMING = _MEMBERS.pop("timing")
_SHARED = _MEMBERS | {"error": PLAN_LAYOUT["error"].shape}
_COHERENT = {"carrier": signed(FREQUENCY.bits + CARRIER.excess(FREQUENCY)), "carrier_locked": 1}


def sampler_members(
    design: SamplerDesign, width: int, slots: int, coherent: bool = False
) -> dict[str, Member]:
    """A beat's fields are known well before its values, and wait for them in the FIFO's RAM.

    samples : In(flow of `width` complex samples)
    i : In(flow of PLAN_LAYOUT), held; the first `design.wait` are for the time before any sample
    gain : In(a gain code), held, and read with `i`
    carrier : In(CARRIER_LAYOUT), likewise; only if `coherent`
    fields : Out(flow of `count` symbols' `timings`, and the fields that are `shared` by them)
    o : Out(flow of their `values`)
    """
    fields = {
        "timings": data.ArrayLayout(_TIMING, slots),
        "shared": data.StructLayout(_SHARED | (_COHERENT if coherent else {})),
        "count": range(slots + 1),
    }
    return {
        "samples": In(flow(samples_layout(width, design.interpolator.sample_bits))),
        "i": In(flow(PLAN_LAYOUT)),
        "gain": In(GAIN_BITS),
        **({"carrier": In(CARRIER_LAYOUT)} if coherent else {}),
        "fields": Out(flow(data.StructLayout(fields))),
        "o": Out(flow(data.StructLayout({"values": data.ArrayLayout(_VALUE, slots)}))),
    }


def describe(
    m: Module, design: SamplerDesign, fields: Any, plan: Any, gain: Value, offsets: Sequence[Value]
) -> None:
    """Drives the fields that come from a plan, a gain code, and each symbol's OFFSET."""
    shared, heard = fields.payload.shared, ~gain.all()
    m.d.comb += [
        shared.error.eq(plan.error),
        shared.clock.eq(plan.clock),
        shared.level.eq(input_level(gain, design.front_end.full_scale_gain)),
        # The window reaches into silence, but the flags must not.
        shared.locked.eq(plan.locked & heard),
        shared.out_of_range.eq(plan.out_of_range & heard),
    ]
    for timing, offset in zip(fields.payload.timings, offsets, strict=True):
        m.d.comb += timing.eq(offset[OFFSET.excess(TIMING) :])


def as_surplus(offset: Value) -> Value:
    """A surplus symbol's OFFSET, moved by half symbols to between -3/4 and -1/4."""
    return Cat(offset[: SAMPLE_SHIFT + 1], ~offset[SAMPLE_SHIFT], 1).as_signed()


def widened(rail: Value) -> Value:
    """A filtered rail of any width, as FILTERED."""
    return rail.shift_left(FILTERED.bits - len(rail))
