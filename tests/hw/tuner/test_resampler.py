import numpy as np
import pytest

from support.block_bench import play, rails
from support.tuner import design_for, uniform_codes
from symlock.hw.tuner.resampler import Narrower, Resampler
from symlock.model.blocks.state import new_state
from symlock.model.design.tuner.core import BOOST_CALM, BOOST_LOOKAHEAD, scaled_format
from symlock.model.design.tuner.mixer import MIXED
from symlock.model.tuner.resampler import BOOST_RESET, BOOST_STATE, narrow, resample


@pytest.mark.parametrize(("min_sps", "max_sps"), [(2, 100), (1.2, 5), (9.7, 9.7)])
def test_resampler_equals_the_model_at_changing_rates(min_sps, max_sps):
    design = design_for(sps=min_sps, min_sps=min_sps, max_sps=max_sps)
    blocks, (lowest, highest) = design.blocks, design.rate_limits
    rates = np.geomspace(highest, lowest, 5).round().astype(int).repeat(60).tolist()
    rates += [lowest] * 300
    # The largest sums come of a constant at the lowest rate.
    codes = np.vstack([uniform_codes(300, MIXED.bits) >> 1, [[MIXED.lowest, MIXED.highest]] * 300])
    sums, time = np.zeros((blocks.resampler.taps, 2), np.int64), 0
    inputs, expected = [], []
    for pair, rate in zip(codes.astype(np.int32)[:, None], rates, strict=True):
        made = resample(pair, time, rate, blocks.boost, blocks.resampler, sums)
        octaves = highest.bit_length() - rate.bit_length()
        instant = {"part": time >> 15, "advance": len(made), "octaves": octaves}
        inputs.append({"i": rails(pair[0]), "instant": instant})
        expected += made.tolist()
        time = (time + rate) % 2**32
    dut = Resampler(blocks.resampler, design.rate_limits, blocks.boost, blocks.width)
    got = np.reshape(play(dut, inputs, dut.o.payload), (-1, 2))
    assert np.array_equal(got, expected[: len(expected) // blocks.width * blocks.width])


@pytest.mark.parametrize(("boost", "width"), [(0, 1), (4, 1), (3, 2)])
def test_narrower_equals_the_model_as_the_level_changes(boost, width):
    bits = scaled_format(boost).bits
    stretches = [
        (40, 14),
        (30, 17),
        (20, bits),
        (30, 16),
        (BOOST_CALM + 40, 15),
        (40, 17),
        (40, bits),
    ]
    codes = np.vstack([uniform_codes(*stretch) for stretch in stretches]).astype(np.int32)
    dut = Narrower(boost, width)
    inputs = [{"i": [rails(pair) for pair in beat]} for beat in codes.reshape(-1, width, 2)]
    got = np.reshape(play(dut, inputs, dut.o.payload), (-1, 2))
    seen = np.pad(codes, ((BOOST_LOOKAHEAD * bool(boost), 0), (0, 0)))
    assert np.array_equal(got, narrow(seen, boost, width, new_state(BOOST_STATE, **BOOST_RESET)))
