import numpy as np
import pytest
from amaranth import Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from support.block_bench import play
from symlock.hw.blocks.lock_detector import detect_lock
from symlock.hw.blocks.pipeline import delay_flag, register
from symlock.hw.ports import flow
from symlock.model.blocks import lock_detector
from symlock.model.design.noise_floor import FloorDesign
from symlock.model.design.phasors import LockDesign

FLOOR = FloorDesign(0, 1, 5, 40, 50)


class Detector(wiring.Component):
    latency = 3

    def __init__(self, design):
        self._design = design
        magnitude = 16 if design.floor else signed(16)
        super().__init__({"i": In(flow(magnitude)), "floor": In(8), "o": Out(flow(1))})

    def elaborate(self, platform):
        m = Module()
        magnitude, valid = register(m, self.i.payload), delay_flag(m, self.i.valid)
        m.d.comb += self.o.payload.eq(detect_lock(m, self._design, magnitude, valid, self.floor))
        m.d.comb += self.o.valid.eq(delay_flag(m, valid, 2))
        return m


@pytest.mark.parametrize(("memory", "floor"), [(0, FLOOR), (1, FLOOR), (1, None), (3, None)])
def test_hardware_equals_the_model_at_every_floor(memory, floor, monkeypatch):
    design, rng = LockDesign(memory, 800, 400, floor, patience=3), np.random.default_rng(0)
    floors = np.concatenate([np.arange(256), np.arange(128) // 4])
    magnitudes = np.repeat(floors[::3] * rng.exponential(12, 128), 3).astype(np.int64)
    magnitudes[100:120] = np.repeat([32767, 0 if floor else -32768] * 2, 5)
    monkeypatch.setattr(lock_detector, "floors_of", lambda *_: floors)
    expected = lock_detector.LockDetector(design).process(magnitudes, floors)
    assert np.count_nonzero(np.diff(expected)) > 4

    dut, pairs = Detector(design), zip(magnitudes.tolist(), floors.tolist(), strict=True)
    inputs = [{"i": magnitude, "floor": floor} for magnitude, floor in pairs]
    assert play(dut, inputs, dut.o.payload) == expected.tolist()
