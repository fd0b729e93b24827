from pathlib import Path

from matplotlib.image import imread

from support.examples import load_example


def test_the_docs_hold_the_errors_and_costs_that_the_script_prints(tmp_path, capsys):
    load_example("interpolators").main(str(tmp_path / "responses.png"))
    assert imread(tmp_path / "responses.png").std() > 0.05
    rows = [row for row in capsys.readouterr().out.splitlines() if row]
    page = (Path(__file__).parents[2] / "docs" / "interpolators.md").read_text("utf-8")
    assert len(rows) == 14
    assert [row for row in rows if row not in page] == []
