"""The noise beside a spectral line. Its model explains the method."""

from __future__ import annotations

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value, signed

from symlock.hw.blocks.fixed import size_of
from symlock.hw.blocks.pipeline import hold
from symlock.model.design.noise_floor import HURRY_SHIFT, SIZE_BITS, SIZE_FILL, FloorDesign


def follow_floor(
    m: Module,
    design: FloorDesign,
    rails: Sequence[Value],
    valid: Value,
    restart: Value | None = None,
) -> Value:
    """The floor, a clock later and held. `restart` takes it back to the nominal one."""
    count = Signal(range(2 * design.half))
    at_end, turn = ~count[:-1].any(), count[-1]
    totals = [Signal(signed(SIZE_BITS + 1), name="total") for _ in rails]
    with m.If(valid):
        m.d.sync += count.eq(count + 1)
        for own_turn, (total, rail) in enumerate(zip(totals, rails, strict=True)):
            so_far = Mux(at_end, Mux(turn == own_turn, 0, ~total), total)
            m.d.sync += total.eq(so_far + rail.shift_right(design.shift))
    size = hold(m, size_of(Mux(turn, totals[-1], totals[0])), valid, name="size")
    fresh = hold(m, at_end & (turn < len(rails)), valid) & size.any()

    mean = Signal(SIZE_BITS + design.memory, init=design.nominal << design.memory)
    floor = mean[design.memory :]
    change = hold(m, (size | SIZE_FILL) - floor, valid, name="change")
    sums = Signal(design.memory)
    hurry = hold(m, ~sums[-1], valid)
    with m.If(valid & fresh & ~sums[-1]):
        m.d.sync += sums.eq(sums + 1)
    with m.If(valid & hold(m, fresh, valid)):
        m.d.sync += mean.eq(mean + Mux(hurry, change.shift_left(HURRY_SHIFT), change))
    if restart is not None:
        with m.If(valid & restart):
            m.d.sync += mean.eq(mean.init)
    return floor
