import numpy as np
import pytest

from support.block_bench import play, rails
from support.phasors import as_rows, extremes
from symlock.hw.blocks.derotator import Derotator, TimesConjugate
from symlock.model.blocks.derotator import times_conjugate, turn_back
from symlock.model.design.phasors import RATE


@pytest.mark.parametrize("spacing", [1, 2, 3, 16])
def test_the_product_equals_its_model(spacing):
    a, b = extremes(48, 18), extremes(48, 18, seed=1)
    dut = TimesConjugate(18, 18, 7, spacing)
    inputs = [{"i": rails(x), "by": rails(y)} for x, y in zip(a, b, strict=True)]
    assert play(dut, inputs, dut.o.payload, fold=spacing) == as_rows(times_conjugate(a, b, 7))


@pytest.mark.parametrize(("spacing", "turn_bits"), [(1, 10), (4, 7), (8, 7)])
def test_the_rotator_equals_its_model(spacing, turn_bits):
    phasors = extremes(60, 15)
    phases = np.random.default_rng(0).integers(0, RATE.one, 60)
    dut = Derotator(spacing, 16, RATE.fraction, turn_bits)
    inputs = [{"i": rails(x), "phase": int(p)} for x, p in zip(phasors, phases, strict=True)]
    expected = turn_back(phasors, phases, RATE.fraction, turn_bits)
    assert play(dut, inputs, dut.o.payload, fold=spacing) == as_rows(expected)
