import itertools

import numpy as np
import pytest

from support.block_bench import play
from support.phasors import as_rows, singly, tone
from symlock.hw.blocks.cordic import Cordic
from symlock.model.blocks.cordic import to_polar
from symlock.model.design.phasors import COARSE_CORDIC, FINE_CORDIC


@pytest.mark.parametrize(
    ("design", "bits", "spacing"),
    [
        (FINE_CORDIC, 18, 1),
        (FINE_CORDIC, 15, 13),
        (FINE_CORDIC, 24, 31),
        (COARSE_CORDIC, 16, 21),
        (COARSE_CORDIC, 16, 22),
    ],
)
def test_hardware_equals_the_model(design, bits, spacing):
    top = 1 << bits - 1
    corners = list(itertools.product([-top, -1, 0, 1, top - 1], repeat=2))
    phasors = np.vstack([corners, tone(30, 0.137, top - 1), tone(10, 0.31, 9)])
    dut = Cordic(design, bits, spacing)
    seen = play(dut, singly(phasors), dut.o.payload, fold=spacing)
    assert seen == as_rows(*to_polar(phasors, design))
