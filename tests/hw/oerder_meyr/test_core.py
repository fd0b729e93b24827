"""The whole core's Verilog against its model."""

from dataclasses import replace

import numpy as np
import pytest

from support.cosim import assert_rtl_equals_model
from support.marks import repeat
from symlock.hw import make_core
from symlock.hw.verilog import to_verilog
from symlock.model import Config
from symlock.model.cores import make_model
from symlock.model.formats import CLOCK, Control
from symlock.sim.rtl.comparison import first_difference
from symlock.sim.rtl.engine import RtlEngine
from symlock.sim.rtl.throughput import count_throughput
from symlock.sim.rtl.verification import link_codes

CONTROLS = [Control(rate_trim=8000), Control(rate_trim=CLOCK.lowest, freeze=1), Control()]
DESIGNS = {
    "default": {"sps": 2},
    "ragged": {"sps": 2.5, "max_ppm": 24_000, "interpolator": "parabolic", "span": 4},
    "folded": {"sps": 2, "lookahead": 256, "fold": 25},
    "low latency": {"sps": 7.3, "lookahead": 32, "interpolator": "linear", "span": 3},
}
FOLDED = {
    "by a little": {"sps": 2, "fold": 3, "span": 3},
    "three rate stages": {"sps": 2, "max_ppm": 29_000, "rolloff": 0.2, "input_bits": 10},
    "resampled": {"sps": 3.3, "modulation": "64qam", "estimation_length": 64, "lookahead": 256},
    "no doubler": {"sps": 4, "estimation_length": 16, "max_ppm": 14_000, "lookahead": 32},
    "behind pairs": {"sps": 1.5, "lookahead": 64},
    "in a receiver": {"sps": 9, "max_offset": 0.1, "coherent": True, "lookahead": 256},
}
LANES = {
    "2": {"sps": 2, "lanes": 2, "max_ppm": 12_000},
    "4": {"sps": 2, "lanes": 4, "max_ppm": 12_000, "estimation_length": 4, "span": 3},
    "8": {"sps": 2, "lanes": 8, "max_ppm": 12_000, "input_bits": 8, "span": 3},
    "1": {"sps": 4, "lanes": 1, "max_ppm": 12_000, "input_bits": 10, "span": 3},
}


def assert_keeps_its_pace(config):
    counted = count_throughput(config)
    assert counted.difference is None
    # Symbols come a block at a time, and the count may end anywhere in one.
    paced = counted.clocks / (config.sps * config.fold)
    assert counted.symbols == pytest.approx(paced, abs=config.design.block + 1)


@pytest.mark.parametrize("options", DESIGNS.values(), ids=DESIGNS)
def test_hardware_equals_the_model(options):
    symbols = assert_rtl_equals_model(Config(**options), controls=CONTROLS)
    assert symbols["locked"][1000:2500].all()


@pytest.mark.parametrize(
    "options",
    [{"sps": 5}, repeat({"sps": 2, "estimation_length": 16}), repeat({"sps": 2.5, "fold": 3})],
    ids=str,
)
def test_no_sample_is_refused_while_the_output_is_taken(options):
    """These fill their FIFOs the most: `overrun` is just under a power of two."""
    assert_keeps_its_pace(Config(core="oerder-meyr", **options))


@pytest.mark.slow
@pytest.mark.parametrize("options", FOLDED.values(), ids=FOLDED)
def test_any_fold_changes_no_bit_and_keeps_its_pace(options):
    config = Config(core="oerder-meyr", **options)
    config = replace(config, fold=options.get("fold", config.design.describe()["serial_fold"]))
    assert_rtl_equals_model(
        config, link_codes(config, 1500), controls=CONTROLS[:2] * (not config.tuner)
    )
    if not config.tuner:
        assert_keeps_its_pace(config)


@pytest.mark.parametrize("lanes", [repeat("2"), "4", repeat("8"), "1"])
def test_lanes_change_no_bit_and_never_stall_the_input(lanes):
    config, plain = Config(**LANES[lanes]), Config(**LANES[lanes] | {"lanes": None})
    plain = replace(plain, estimation_length=config.design.block)
    verilog = to_verilog(make_core(config))
    assert_rtl_equals_model(
        config, link_codes(config, ppm=-10_000), controls=CONTROLS, verilog=verilog
    )

    fast = link_codes(config, 20_300, ppm=10_000)[: round(20_000 * config.sps)]
    with RtlEngine(config, verilog=verilog) as rtl:
        symbols = rtl.process(fast)
        assert rtl.input_stalls == 0
    assert first_difference(make_model(plain).process(fast), symbols) is None
    assert np.ptp(symbols["timing"].astype(int)) > 60_000  # it wrapped, so beats had a surplus
