import numpy as np
import pytest

from support.block_bench import play
from support.phasors import as_rows, design_for, running
from symlock.hw.oerder_meyr.agc import LookaheadAgc
from symlock.hw.oerder_meyr.edge_detector import LINE_RAILS
from symlock.hw.ports import RAILS
from symlock.model.oerder_meyr import agc
from symlock.model.oerder_meyr.edge_detector import EdgeDetector
from symlock.model.oerder_meyr.square_detector import SquareDetector

# (RMS code, symbols): silence, steps too small for a restart, steps of a pattern's size, big ones.
STRETCHES = [(0, 40), (900, 90), (1500, 130), (900, 300), (1400, 150), (3, 70), (40_000, 90)]


def assert_equal(design, spacing, rails, phasors, powers):
    dut, sums = LookaheadAgc(design, spacing), running(design.level_blocks, phasors, powers)
    inputs = [{"i": dict(zip((*rails, "power"), row, strict=True))} for row in sums]
    expected, codes = agc.LookaheadAgc(design).process(phasors, powers)
    assert play(dut, inputs, dut.o.payload, fold=spacing) == as_rows(expected)
    gains = play(dut, inputs, dut.gain.payload, fold=spacing, valid=dut.gain.valid)
    assert gains[design.wait :] == codes[design.wait :].tolist()


@pytest.mark.parametrize(
    ("options", "spacing"),
    [
        pytest.param({"lookahead": 64, "input_bits": 8, "fold": 40}, 64, marks=pytest.mark.slow),
        ({"modulation": "16qam", "lookahead": 64}, 1),
        ({"estimation_length": 4, "lookahead": 32}, 1),
        ({"modulation": "256qam", "lookahead": 256}, 2),
        ({"estimation_length": 32, "lookahead": 64}, 8),
    ],
)
def test_hardware_equals_the_model(options, spacing):
    design, rng = design_for(**options), np.random.default_rng(0)
    scales = np.concatenate([np.full(4 * count, scale) for scale, count in STRETCHES])
    # Last, all of each measurement's power in one sample, which gives the largest quotient.
    scales = np.concatenate([scales, np.resize([30_000] + [0] * 63, 640)])
    samples = np.clip(rng.normal(0, scales[:, None], (len(scales), 2)), -32768, 32767).astype(int)
    samples >>= 16 - design.front_end.bits
    assert_equal(design, spacing, RAILS, *SquareDetector(design.block).process(samples))


def test_two_lines_are_divided_as_in_the_model():
    design, rng = design_for(modulation="oqpsk", lookahead=64), np.random.default_rng(0)
    # The last fall is so steep that the filters ring on beyond what the quotient holds.
    stretches = [*STRETCHES, (0, 5), (2, 40)]
    scales = np.concatenate([np.full(4 * count, scale) for scale, count in stretches])[4 * 6 :]
    samples = np.clip(rng.normal(0, scales[:, None], (len(scales), 2)), -32768, 32767)
    lines, powers = EdgeDetector(design.staggered).process(samples.astype(np.int16))
    assert (abs(lines).max(axis=1) > 1000 * (powers + 1)).any()
    assert_equal(design, 8, LINE_RAILS, lines, powers)
