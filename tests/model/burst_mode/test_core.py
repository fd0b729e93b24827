"""Burst mode against the transmitter's truth."""

import numpy as np
import pytest

from support.bursts import burst_train, error_power, places, records_of
from symlock.model import Config
from symlock.model.burst import Burst
from symlock.model.cores import make_model
from symlock.model.formats import TIMING, Control
from symlock.sim import recover
from symlock.sim.quantiser import Quantiser
from symlock.sim.recovery import Recovery
from symlock.sim.rtl.verification import full_scale_noise
from symlock.sim.signals import transmit

LINK = {"sps": 2, "esn0_db": 15, "burst_length": 64}
DOTS, TONE = (-1) ** np.arange(32), np.ones(64)
TRAINS = {
    "dots-64": ({"sps": 4, "rolloff": 0.4}, {"preamble": DOTS}),
    "tone-191": (
        {"sps": 5, "rolloff": 0.4, "burst_length": 191, "burst_gap": 40},
        {"preamble": TONE},
    ),
    "shortest": ({"sps": 2.7, "esn0_db": 18, "burst_length": 16, "burst_gap": 8}, {}),
    "far apart": ({}, {"gap": 700, "levels_db": 35}),
    "long, with clocks of their own": ({"max_ppm": 500}, {"length": 1500, "ppm": 500}),
    "16qam": ({"modulation": "16qam", "rolloff": 0.25, "esn0_db": 24, "burst_length": 300}, {}),
    "behind a tuner": ({"sps": 11.5, "remove_dc": True}, {}),
    "under 2 samples per symbol": ({"sps": 1.7, "coherent": True, "max_offset": 0.01}, {}),
}


def received(options, count=30, **train):
    config = Config(**LINK | options)
    codes, bursts = burst_train(config, count, **train)
    records = records_of(config, codes)
    return config, records, list(zip(places(config, records, bursts), bursts, strict=True))


@pytest.mark.parametrize(("options", "train"), TRAINS.values(), ids=TRAINS)
def test_each_burst_has_its_own_timing_and_gain_and_is_marked_to_the_symbol(options, train):
    config, records, bursts = received(options, **train)
    result, points = Recovery(config, [records]), config.link.points
    inside = np.zeros(len(records), bool)
    for place, burst in bursts:
        got, inside[place] = result.symbols[place], True
        assert np.abs(result.centres[place] - burst.centres).max() < 0.06 * config.sps
        assert np.mean(np.abs(got) ** 2) == pytest.approx(1, abs=0.3)
        got = got * np.vdot(burst.sent, burst.sent) / np.vdot(burst.sent, got)
        assert np.allclose(points[np.abs(got[:, None] - points).argmin(axis=1)], burst.sent)
    assert np.array_equal(result.locked, inside)
    assert np.flatnonzero(records["burst_start"]).tolist() == [at.start for at, _ in bursts]
    assert np.flatnonzero(records["burst_end"]).tolist() == [at.stop - 1 for at, _ in bursts]


@pytest.mark.parametrize(
    ("modulation", "esn0_db", "symmetry"),
    [("bpsk", 9, 2), ("qpsk", 15, 4), ("pi4-dqpsk", 15, 8), ("8psk", 15, 8)],
)
def test_each_psk_burst_has_its_own_carrier(modulation, esn0_db, symmetry):
    link = {"modulation": modulation, "esn0_db": esn0_db, "burst_length": 200, "coherent": True}
    config, records, bursts = received(link, carrier=0.02, levels_db=0)
    result, errors = Recovery(config, [records]), []
    for place, burst in bursts:
        got = result.symbols[place] * np.sqrt(1 + config.link.noise)
        turns = np.exp(2j * np.pi * np.arange(symmetry) / symmetry)
        errors.append(np.mean(np.abs(np.outer(turns, got) - burst.sent) ** 2, axis=1).min())
        assert np.median(result.carrier[place]) == pytest.approx(burst.carrier, abs=5e-4)
        assert result.carrier_locked[place].mean() > 0.98
    assert 10 * np.log10(np.mean(errors) / config.link.noise) < 0.25
    assert np.array_equal(result.locked, result.carrier_locked)


def test_a_carrier_beyond_the_range_is_marked_as_a_burst_but_not_locked():
    options = LINK | {"coherent": True}
    samples = transmit(2000, sps=2, esn0_db=20, carrier=0.05).samples
    records = records_of(Config(**options), Quantiser(16)(samples))
    assert records["burst_start"].sum() == 1
    assert records["locked"].mean() < 0.02
    assert recover(samples, **options, max_offset=0.06).locked.mean() > 0.99


@pytest.mark.parametrize(("modulation", "ppm"), [("qpsk", 1000), ("qpsk", -200), ("64qam", 200)])
def test_an_endless_stream_is_one_burst_that_never_slips(modulation, ppm):
    config = Config(sps=2, modulation=modulation, max_ppm=abs(ppm), burst_length=100)
    sent = transmit(20_000, sps=2, modulation=modulation, esn0_db=config.link.esn0_db, ppm=ppm)
    records = records_of(config, Quantiser(16)(sent.samples))
    result = Recovery(config, [records])
    assert records["burst_start"].sum() == records["burst_end"].sum() == 1
    assert result.locked[2:19_998].all()
    assert not records["out_of_range"].any()
    assert error_power(result.symbols[:20_000], sent.sent) < config.link.noise * 10**0.025
    assert result.clock_ppm[6000:19_000].mean() == pytest.approx(ppm, rel=0.1)


def test_a_clock_beyond_max_ppm_is_reported():
    with pytest.warns(RuntimeWarning, match="--max-ppm"):
        recover(transmit(10_000, sps=2, esn0_db=15, ppm=900).samples, **LINK)


def _no_signal(kind, count=40_000):
    noise = np.random.default_rng(0).normal(0, 0.02, 2 * count).view(complex)
    if isinstance(kind, str):
        return {"zeros": 0 * noise, "noise": noise, "real noise": noise.real + 0j}[kind]
    frequency, db = kind  # in symbol rates, and over the noise in the symbol rate's band
    return noise + 0.02 * 10 ** (db / 20) * np.exp(1j * np.pi * frequency * np.arange(count))


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "64qam"])
@pytest.mark.parametrize("kind", ["zeros", "noise", "real noise", (0, 30), (0.2, 3), (0.55, 10)])
def test_the_flag_is_down_with_no_signal_while_symbols_keep_coming(kind, modulation):
    config = Config(sps=2, modulation=modulation, burst_length=64)
    records = records_of(config, Quantiser(16)(_no_signal(kind)))
    assert records["locked"].mean() < 0.002
    assert Recovery(config, [records]).centres[-1] > 40_000


def test_timing_moves_by_less_than_half_a_symbol_and_chunks_change_no_bit():
    config = Config(**LINK, coherent=True)
    codes = np.concatenate([burst_train(config, 40)[0], full_scale_noise(config, 3000)])
    whole, model = make_model(config).process(codes), make_model(config)
    ends = np.cumsum(np.random.default_rng(0).choice([0, 1, 19, 700], 60))
    assert np.array_equal(np.concatenate([model.process(c) for c in np.split(codes, ends)]), whole)
    steps = np.diff(np.unwrap(whole["timing"].astype(int), period=TIMING.one)) / TIMING.one
    assert 0.3 < np.abs(steps).max() < 0.4


def test_a_flush_by_tlast_ends_at_the_last_sample_however_the_timing_has_jumped():
    config = Config(**LINK)
    codes, _ = burst_train(config, 40)
    packet = Burst(config, Control())
    records = np.concatenate([packet.process(codes), packet.finish()])
    assert Recovery(config, [records]).centres[-1] == pytest.approx(len(codes) - 1, abs=config.sps)


def test_freeze_holds_the_timing():
    config = Config(**LINK)
    model = make_model(config)
    model.control = Control(freeze=1)
    assert not model.process(burst_train(config, 10)[0])["timing"].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lanes": 2}, "no lanes"),
        ({"lookahead": 64}, "no lookahead"),
        ({"core": "polyphase"}, "burst_length needs core oerder-meyr"),
        ({"modulation": "gmsk"}, "cannot receive gmsk"),
        ({"modulation": "16qam", "coherent": True}, "not 16qam; leave coherent out"),
        ({"max_offset": 0.01}, "needs coherent"),
        ({"max_offset": 0.2, "coherent": True}, "at most 0.0875"),
        ({"burst_gap": 4}, "burst_gap must be from 8 to"),
        ({"esn0_db": 4, "burst_gap": 16}, "burst_gap must be 32 or more"),
        ({"esn0_db": 3, "burst_gap": 100, "burst_length": 20}, "burst_length must be"),
        ({"esn0_db": -4}, "lost in the noise"),
        ({"max_ppm": 20_000}, "lower max_ppm"),
    ],
)
def test_what_burst_mode_cannot_do_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        Config(**LINK | options)
