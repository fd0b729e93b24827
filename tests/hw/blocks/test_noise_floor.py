import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from support.block_bench import play, rails
from support.phasors import extremes
from symlock.hw.blocks.noise_floor import follow_floor
from symlock.hw.blocks.pipeline import delay_flag
from symlock.hw.ports import complex_layout, flow
from symlock.model.blocks.noise_floor import FLOOR_STATE, floors_of
from symlock.model.blocks.state import new_state
from symlock.model.design.noise_floor import FloorDesign


class Follower(wiring.Component):
    i: In(flow(complex_layout(16)))
    o: Out(flow(16))
    latency = 1

    def __init__(self, design):
        self._design = design
        super().__init__()

    def elaborate(self, platform):
        m, value = Module(), self.i.payload
        floor = follow_floor(m, self._design, [value.re, value.im], self.i.valid)
        m.d.comb += [self.o.payload.eq(floor), self.o.valid.eq(delay_flag(m, self.i.valid))]
        return m


@pytest.mark.parametrize(("half", "memory"), [(1, 5), (4, 4)])
def test_hardware_equals_the_model(half, memory):
    design, noise = FloorDesign(3, half, memory, 40, 50), extremes(96, 9)
    widest = np.repeat([[-32768, 32767], [32767, -32768]] * 4, half, axis=0)
    values = np.vstack([noise, 0 * noise[:24], widest, extremes(64, 16), noise >> 4])
    expected = floors_of(design, new_state(FLOOR_STATE), values)
    dut = Follower(design)
    assert play(dut, [{"i": rails(v)} for v in values.tolist()], dut.o.payload) == list(expected)
