import numpy as np
import pytest

from symlock.model import Config
from symlock.model.design.feedback.commutator import CORRECTION
from symlock.model.design.feedback.schedule import design_sharing
from symlock.model.formats import CLOCK


@pytest.mark.parametrize("span", [2, 8, 21])
def test_the_multipliers_follow_the_span_and_not_the_rate(span):
    for sps in np.arange(200, 801) / 100:
        taps = round(span * sps) + 1
        sharing = design_sharing(taps, span, sps, most_steps=taps)
        assert sharing.crowded < -1.4 * CLOCK.highest
        for fold in (1, 2, 5, 40):
            macs, multipliers, steps, turns = sharing.schedule(fold)
            assert multipliers * steps * turns >= taps
            assert turns <= fold
            assert macs * multipliers <= np.ceil(taps / fold)
            assert steps <= sharing.free_samples(macs)
            assert fold > 1 or span < 8 or macs * multipliers <= np.ceil(2.5 * span)


@pytest.mark.parametrize(("sps", "max_ppm"), [(2, 200), (4, 10_000), (7.3, 200), (7.3, 30_000)])
def test_the_default_link_takes_48_multipliers_at_most(sps, max_ppm):
    assert Config(core="polyphase", sps=sps, max_ppm=max_ppm).design.multipliers(1) <= 48


def test_a_filter_that_shares_nothing_costs_no_midpoint():
    assert Config(core="polyphase", sps=2).design.blocks.commutator.crowded == CORRECTION.lowest


def test_a_loop_too_wide_for_shared_multipliers_does_without():
    narrow, wide = (
        Config(core="polyphase", sps=2.5, loop_bw=bandwidth, damping=0.707).design
        for bandwidth in (0.02, 0.045)
    )
    assert wide.ladder[0].bandwidth == pytest.approx(0.045, rel=0.01)
    assert wide.blocks.delay < narrow.blocks.delay
    assert wide.multipliers(1) > narrow.multipliers(1)


def test_a_wide_clock_tolerance_keeps_the_shorter_delay():
    close, wide = (Config(core="polyphase", sps=4, max_ppm=ppm).design for ppm in (200, 24_000))
    assert wide.blocks.delay < close.blocks.delay
    assert wide.multipliers(1) > close.multipliers(1)
