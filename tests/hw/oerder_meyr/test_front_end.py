import numpy as np
import pytest

from support.block_bench import play
from support.phasors import design_for, extremes, in_beats
from symlock.hw.oerder_meyr.front_end import FrontEnd
from symlock.model.oerder_meyr import front_end


@pytest.mark.parametrize(("bits", "serial"), [(16, False), (16, True), (9, True)])
@pytest.mark.parametrize("sps", [2, 3, 4, 5])
def test_hardware_equals_the_model(sps, bits, serial):
    assert_equal(design_for(sps=sps, span=3, input_bits=bits), bits, serial)


def test_a_tap_that_drops_every_bit_keeps_the_sign():
    core = design_for(sps=7.3, rolloff=0.5, input_bits=8, coefficient_bits=16)
    assert max(core.front_end.matched.dropped) >= 8
    assert_equal(core, 8, serial=True)


def assert_equal(core, bits, serial):
    design, fold = core.front_end, core.filter_steps if serial else 1
    dut, codes = FrontEnd(design, 1, bits, serial), extremes(60, bits).astype(np.int16)
    beats = play(dut, in_beats(codes, 1), dut.o.payload, dut.single, fold=fold)
    seen = [sample for samples, single in beats for sample in samples[: 1 if single else 2]]
    assert np.array_equal(seen[design.skip :], front_end.FrontEnd(design).process(codes))
