"""The whole polyphase and Farrow cores, as Verilog under cocotb."""

import itertools

import numpy as np
import pytest
from amaranth import Fragment
from amaranth.back import rtlil

from support.cosim import assert_rtl_equals_model
from support.marks import repeat
from symlock.hw import make_core
from symlock.model import Config
from symlock.model.cores import make_model
from symlock.model.design.spec import DETECTORS
from symlock.model.formats import CLOCK, GAIN, TIMING, Control
from symlock.sim.rtl.comparison import first_difference
from symlock.sim.rtl.engine import RtlEngine
from symlock.sim.rtl.verification import link_codes

POLYPHASE = [
    {"core": "polyphase", "ted": ted, "sps": sps, "fold": fold}
    for ted, (sps, folded) in itertools.product(("gardner", "mm"), ((2, 9), (2.5, 2), (7.3, 16)))
    for fold in (1, folded)
]
# One case of `mm` tells what the TED changes, and Gardner's have every other rate and fold.
GARDNER = [repeat(case) if case["fold"] == 2 else case for case in POLYPHASE[:6]]
MM = [case if case["fold"] == 2 else repeat(case) for case in POLYPHASE[6:]]
OTHERS = [
    {"core": "polyphase", "sps": 2, "ted": "ml-dd", "modulation": "8psk", "arms": 31, "fold": 3},
    {"core": "polyphase", "sps": 2.02, "ted": "early-late", "input_bits": 8, "loop_bw": 0.01},
    {"core": "farrow", "sps": 2, "interpolator": "cubic", "max_ppm": 10_000},
    {"core": "farrow", "sps": 2.5, "interpolator": "parabolic", "ted": "ml"},
    {
        "core": "farrow",
        "sps": 5,
        "interpolator": "linear",
        "ted": "zero-crossing",
        "modulation": "16qam",
    },
]
CONTROLS = [Control(GAIN.highest, GAIN.highest, CLOCK.highest, 0), Control(256, 256, -4000, 1)]


def name(options):
    return "-".join(map(str, options.values()))


@pytest.mark.parametrize("options", GARDNER + MM + OTHERS, ids=name)
def test_rtl_equals_the_model(options):
    config = Config(**options)
    symbols = assert_rtl_equals_model(config, link_codes(config, 1500), controls=CONTROLS)
    assert symbols["locked"][1400]


@pytest.mark.parametrize("options", [POLYPHASE[0], *POLYPHASE[4:6], OTHERS[2]], ids=name)
def test_a_sample_is_taken_every_fold_clocks_even_from_a_fast_transmitter_and_through_kicks(
    options,
):
    config = Config(**options)
    stretches = np.array_split(link_codes(config, 4000), 16)
    # Cutting half a symbol from each makes the loop hang.
    samples = np.concatenate([each[round(config.sps / 2) :] for each in stretches])
    expected = make_model(config).process(samples)
    kicked = np.diff(expected["timing"]).min() == -3 / 8 * TIMING.one
    assert kicked or config.design.blocks.loop.slip_step  # one that counts slips is slow to kick
    with RtlEngine(config) as rtl:
        first, before = rtl.process(samples[:100]), rtl.clocks
        rest = rtl.process(samples[100:])
        assert rtl.clocks - before == pytest.approx(config.fold * len(samples[100:]), abs=16)
    assert first_difference(expected, np.concatenate([first, rest])) is None


@pytest.mark.parametrize(
    "options",
    [
        {"core": "polyphase", "sps": 7.3},
        {"core": "polyphase", "sps": 7.4},
        *({"core": "polyphase", "sps": 2.5, "ted": ted} for ted in DETECTORS),
        {"core": "polyphase", "sps": 2},
        {"core": "polyphase", "sps": 2, "arms": 31, "span": 40},
        {"core": "farrow", "sps": 2, "interpolator": "cubic"},
        {"core": "farrow", "sps": 2.1, "interpolator": "parabolic", "beta": 0.37},
        {"core": "farrow", "sps": 2, "interpolator": "linear"},
    ],
    ids=name,
)
def test_the_design_allows_for_the_clocks_round_the_loop(options):
    config = Config(**options)
    core = make_core(config)
    Fragment.get(core, None)  # or Amaranth warns that it was never used
    assert core.loop_clocks == config.design.loop_clocks


@pytest.mark.parametrize("options", [POLYPHASE[4], POLYPHASE[7], OTHERS[0], OTHERS[3]], ids=name)
def test_the_design_counts_its_multipliers(options):
    config = Config(**options)
    multipliers = rtlil.convert(make_core(config)).count("cell $mul ")
    assert multipliers == config.design.multipliers(config.fold)
