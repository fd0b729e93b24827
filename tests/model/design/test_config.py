import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symlock.model import Config
from symlock.model.cores import make_model
from symlock.model.design.spec import OPTIONS
from symlock.sim.rtl.verification import full_scale_noise


@pytest.mark.parametrize(
    ("options", "core"),
    [
        ({}, "oerder-meyr"),
        ({"interpolator": "cubic"}, "oerder-meyr"),
        ({"ted": "mm"}, "polyphase"),
        ({"fold": 4}, "polyphase"),
        ({"fold": 4, "lookahead": 256}, "oerder-meyr"),
        ({"fold": 64, "lookahead": 256, "min_sps": 1.5}, "oerder-meyr"),
        ({"loop_bw": 0.01, "interpolator": "cubic"}, "farrow"),
        ({"core": "farrow"}, "farrow"),
    ],
)
def test_the_options_stated_choose_the_core(options, core):
    assert Config(sps=2, **options).core_name == core


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sps": 1.1}, "sps must be from 1.2 to 4096, not 1.1; resample"),
        ({"sps": float("nan")}, "sps must be from 1.2 to 4096"),
        ({"sps": "2"}, "sps must be a number"),
        ({"sps": None}, "sps must be a number"),
        ({"rolloff": 0}, "rolloff must be from 0.03 to 1"),
        ({"modulation": "fsk"}, "modulation must be one of bpsk, qpsk"),
        ({"fold": 2.5}, "fold must be a whole number"),
        ({"fold": True}, "fold must be a number"),
        ({"roloff": 0.2}, "did you mean rolloff"),
        ({"core": "oerder-meyr", "ted": "mm"}, "ted needs core polyphase or farrow"),
        ({"lanes": 2, "fold": 2}, "lanes makes a core faster and fold slower"),
        ({"beta": 0.4}, "set interpolator to parabolic"),
        ({"loop_bw": 0.05, "damping": 0.5}, r"would ring at loop_bw 0.05; use 0\.0\d+ or less"),
        ({"arms": 1024, "span": 128}, "use fewer arms or a shorter span"),
        ({"remove_dc": 1}, "remove_dc must be true or false"),
        ({"tuning": 0.6}, "tuning must be from -0.5 to 0.5"),
        ({"min_sps": 3}, "min_sps must be at most sps, which is 2, not 3"),
        ({"max_sps": 1.5}, "max_sps must be at least sps, which is 2, not 1.5"),
        ({"max_offset": 1}, "at 2 samples per symbol, max_offset must be under 1"),
        ({"lanes": 2, "tuning": 0.1}, "lanes cannot have a tuner"),
        ({"lanes": 2, "coherent": True}, "lanes"),
        ({"full_beats": True}, "full_beats packs the output of lanes"),
        ({"modulation": "msk", "core": "farrow"}, "msk needs core oerder-meyr"),
        ({"bt": 0.5}, "bt belongs to gmsk, not qpsk"),
        ({"modulation": "32apsk", "ring_ratio": 3, "outer_ring_ratio": 3}, "must exceed"),
        ({"linewidth": 1e-5}, "ask for it with coherent"),
        ({"burst_gap": 20}, "ask for that with burst_length"),
    ],
)
def test_an_impossible_link_is_refused_with_its_cause(options, message):
    with pytest.raises(ValueError, match=message) as refusal:
        Config.from_options(**{"sps": 2} | options)
    assert "\n" not in str(refusal.value)


def test_a_configuration_survives_being_stated_and_pickled():
    config = Config(sps=np.float32(2.5), fold=4.0, ted="MM")
    assert config.stated() == {"sps": 2.5, "ted": "mm", "fold": 4}
    assert Config(**config.stated()) == pickle.loads(pickle.dumps(config)) == config


def values_of(name):
    option = OPTIONS[name]
    if option.kind is bool:
        return st.booleans()
    if name == "sps":  # a higher one only takes longer
        return st.floats(option.limits[0], 20)
    if option.choices:
        return st.sampled_from(option.choices)
    return (st.integers if option.kind is int else st.floats)(*option.limits)


@st.composite
def any_options(draw):
    core = draw(values_of("core"))
    names = [
        n for n, o in OPTIONS.items() if core in (o.cores or [core]) and n not in ("core", "sps")
    ]
    chosen = draw(st.sets(st.sampled_from(names), max_size=6))
    return {"core": core} | {name: draw(values_of(name)) for name in ["sps", *sorted(chosen)]}


@settings(max_examples=60)
@given(any_options())
def test_random_options_give_a_refusal_or_roughly_the_symbol_rate(options):
    try:
        config = Config(**options)
    except ValueError as refusal:
        message = str(refusal)
    else:
        noise = full_scale_noise(config, round(2000 * config.sps) + config.design.latency)
        assert 1500 < len(make_model(config).process(noise)) < 2700
        return
    assert any(name in message for name in OPTIONS)
