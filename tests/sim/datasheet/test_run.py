import json
import os
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from functools import cache, partial
from html.parser import HTMLParser
from threading import Event

import pytest
from scipy.stats import binom

from symlock.model.design.spec import CORES
from symlock.sim import characterize
from symlock.sim.datasheet.page import headlines, page
from symlock.sim.datasheet.sweeps import pull_in_range
from symlock.sim.datasheet.workers import local_pool, run_jobs

# A wide loop and a short filter keep every sweep short.
SMALL = {"sps": 2, "rolloff": 0.5, "esn0_db": 12, "effort": 0.002}
DESIGNS = {
    "polyphase": {"loop_bw": 0.005},
    "farrow": {"loop_bw": 0.005, "ted": "mm"},
    "oerder-meyr": {},
}


def options_for(core):
    return SMALL | DESIGNS[core] | {"core": core}


@cache
def result_for(core):
    shares = []
    with ThreadPoolExecutor(1) as executor:
        result = characterize(executor=executor, progress=shares.append, **options_for(core))
    assert sum(shares) == pytest.approx(1)
    return result


@pytest.mark.parametrize("core", CORES)
def test_figures_lie_near_theory(core):
    result = result_for(core)
    assert json.loads(json.dumps(result, allow_nan=False)) == result

    slope = {"polyphase": 1.5085 / 1.063, "farrow": 1.5708 / 1.063, "oerder-meyr": 1}[core]
    assert result["s_curve"]["slope"] == pytest.approx(slope, rel=0.15)
    (jitter,) = (row for row in result["jitter"]["points"] if row["esn0_db"] == 12)
    assert 0 < jitter["excess_db"] < 7
    if core != "oerder-meyr":
        assert jitter["bandwidth"] == pytest.approx(0.005, rel=0.2)
    points = result["ber"]["points"]
    # No receiver beats theory. The 2.5 % risk of seeming to is for all points together.
    risk = 0.025 / (len(points) * len(CORES))
    for row in points:
        assert row["low"] <= row["ber"] < row["high"]
        assert row["low"] / 1.5 < row["theory"]
        assert binom.cdf(row["errors"], row["bits"], row["theory"]) > risk

    lock = result["lock_time"]["output"]
    assert lock["locked"] == lock["trials"] == len(lock["symbols"])
    assert lock["median"] <= lock["longest"] < 1500
    slowest, fastest = result["pull_in"]["range_ppm"]
    assert slowest <= -200
    assert fastest >= 200

    words = result["word_length"]
    loss = {
        (row["word"], row["bits"], row["level_dbfs"]): row["loss_db"] for row in words["points"]
    }
    assert loss["input_bits", 16, -14] == words["loss_db"] < 0.1
    assert loss["coefficient_bits", 6, -14] > loss["coefficient_bits", 16, -14]
    # Rounding noise of step²/6 adds 5.7 % to the channel's noise here.
    rounding_loss = loss["input_bits", 10, -40] - loss["input_bits", 16, -40]
    assert rounding_loss == pytest.approx(0.24, abs=0.08)


def test_processes_give_the_same_numbers_as_a_thread():
    assert characterize(**options_for("polyphase")) == result_for("polyphase")


def test_a_dask_cluster_gives_the_same_numbers_as_a_thread(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        result = characterize(executor=client.get_executor(), **options_for("polyphase"))
    assert result == result_for("polyphase")


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ({"effort": 0}, "effort must be from"),
        ({"seed": -1}, "seed must be from"),
        ({"executor": 4}, "executor must be"),
        ({"rollof": 0.2}, "did you mean rolloff"),
    ],
)
def test_a_bad_argument_is_named(argument, message):
    with pytest.raises(ValueError, match=message):
        characterize(sps=2, **argument)


def test_a_failed_job_leaves_none_waiting():
    release, ran = Event(), []
    jobs = [partial(int, "not a number"), release.wait, partial(ran.append, 1)]
    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(ValueError, match="not a number"):
            run_jobs(jobs, executor, print)
        release.set()
    assert ran == []


def test_a_worker_that_dies_is_one_line():
    with pytest.raises(OSError, match="a worker process died"), local_pool(1) as pool:
        run_jobs([partial(os._exit, 1)], pool, print)


@pytest.mark.parametrize(
    ("locked", "expected"),
    [("22222", [-2, 2]), ("21220", [0, 1]), ("02222", [-1, 2]), ("22122", None)],
)
def test_pull_in_ends_at_the_first_failure(locked, expected):
    rows = [{"ppm": at - 2, "trials": 2, "locked": int(n)} for at, n in enumerate(locked)]
    assert pull_in_range(rows) == expected


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_stands_alone_and_text_stays_text():
    result = deepcopy(result_for("oerder-meyr"))
    markup = "<script>alert(1)</script>&amp;$title"
    result["symlock"] = result["design"][markup] = result["options"]["ted"] = markup
    result["word_length"]["points"][0]["word"] = "<script>"
    parsed = Parsed(page(result))
    assert "script" not in parsed.tags
    assert parsed.text.count(markup) == 4
    assert len(parsed.links) == 6
    assert all(link.startswith("data:image/svg+xml;") for link in parsed.links)
    assert all(line in parsed.text for line in headlines(result).values())


def test_a_feedback_cores_page_says_to_take_the_default_core_under_an_echo():
    assert "take the default core" in page(result_for("polyphase"))


def test_a_design_that_never_locks_gets_a_page_that_says_so():
    hopeless = {"ted": "mm", "modulation": "256qam", "esn0_db": 0, "loop_bw": 0.02, "span": 2}
    with ThreadPoolExecutor(1) as executor:
        result = characterize(executor=executor, **options_for("polyphase") | hopeless)
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    assert result["lock_time"]["output"]["median"] is None
    assert result["pull_in"]["range_ppm"] is None
    assert "some trials do not lock" in page(result)


@pytest.mark.slow
def test_a_coherent_design_has_its_carrier_measured_too():
    with ThreadPoolExecutor(1) as executor:
        result = characterize(executor=executor, coherent=True, max_offset=0.01, **SMALL)
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    lowest, highest = result["carrier_pull_in"]["range"]
    assert lowest <= -0.01 < 0.01 <= highest
    assert result["cycle_slips"] == {"symbols": 5000, "slips": 0}
    parsed = Parsed(page(result))
    assert len(parsed.links) == 7
    assert "--coherent --" in parsed.text
    assert result_for("polyphase")["carrier_pull_in"] is None
