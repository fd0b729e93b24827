import pytest

from support.examples import load_example


def test_a_row_of_the_table():
    core, ted, loud, weak, excess_db = load_example("loop_bandwidth").row("farrow", "ml", 100_000)
    assert (core, ted) == ("farrow", "ml")
    assert [float(loud), float(weak)] == pytest.approx([1, 1], abs=0.15)
    assert 3 < float(excess_db) < 5
