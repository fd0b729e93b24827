"""A characterization as one HTML page that needs no other file."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Callable, Iterable
from html import escape
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symlock.model.design.link import CONTINUOUS_PHASE
from symlock.sim.datasheet import plots
from symlock.sim.datasheet.plots import Result
from symlock.sim.measure.metrics import LOCK_WINDOW


class _Section(NamedTuple):
    key: str
    title: str
    draw: Callable[[Axes, Result], None]
    method: str


_SECTIONS = (
    _Section(
        "s_curve",
        "S-curve",
        plots.draw_s_curve,
        "The mean output against a fixed timing offset, at the design's Es/N0. A feedback core has "
        "its loop frozen and gives its detector's error; the feed-forward core gives its estimate.",
    ),
    _Section(
        "jitter",
        "Timing jitter",
        plots.draw_jitter,
        "Mean square error of the reported timing once settled, bias included. The bound is for "
        "the noise bandwidth BnT that the core showed at that Es/N0, which is measured by wobbling "
        "the signal's timing.",
    ),
    _Section(
        "ber",
        "Bit error rate",
        plots.draw_ber,
        "Uncoded, with Gray coding or DVB-S2's APSK mapping. A coherent design is told only which "
        "rotation of the constellation it stands at; any other is given the carrier and the gain. "
        "The design stays the same while Es/N0 changes. Slips are counted apart from errors. The "
        "intervals are Clopper-Pearson's, which take errors to be independent.",
    ),
    _Section(
        "lock_time",
        "Lock time",
        plots.draw_lock_time,
        f"The output is locked once no {LOCK_WINDOW} symbols in a row differ from perfect timing's "
        "by half the noise power or more, and none slips. Times count symbols of the signal, and "
        "leave out the core's latency.",
    ),
    _Section(
        "pull_in",
        "Clock pull-in",
        plots.draw_pull_in,
        "Trials from reset at each clock error, judged as for lock time. The range ends at the "
        "last error up to which every trial locked.",
    ),
    _Section(
        "carrier_pull_in",
        "Carrier pull-in",
        plots.draw_carrier_pull_in,
        "The same at each carrier error. A coherent design must have the carrier's phase as well.",
    ),
    _Section(
        "word_length",
        "Loss against word length",
        plots.draw_word_length,
        "Modulation error ratio lost against a floating-point receiver with perfect timing, with "
        "one word length changed at a time and the same signals for each.",
    ),
)
_HEADINGS = {
    "late": "symbols late",
    "esn0_db": "Es/N0, dB",
    "bandwidth": "BnT",
    "excess_db": "over bound, dB",
    "ber": "BER",
    "level_dbfs": "level, dBFS",
    "loss_db": "loss, dB",
    "cycle_slips": "cycle slips",
    "p90": "90 %",
    "p99": "99 %",
}

_ECHOES = (
    "No echo is simulated. Under a strong one whose phase turns, this core's loop can slip: take "
    "the default core, oerder-meyr."
)


def headlines(result: Result) -> dict[str, str]:
    """The figures at the design point, in words."""
    esn0_db = result["link"]["esn0_db"]
    jitter = next(row for row in result["jitter"]["points"] if row["esn0_db"] == esn0_db)
    ber = min(result["ber"]["points"], key=lambda row: abs(row["esn0_db"] - esn0_db))
    lock = result["lock_time"]["output"]

    steadiness = f"with {jitter['slips']} slips"
    if jitter["excess_db"] is not None:
        steadiness = f"{jitter['excess_db']:+.1f} dB from the bound, BnT {jitter['bandwidth']:.2g}"
    reached = (name for name in ("median", "longest") if lock[name] is not None)
    times = [f"{name} {lock[name]} symbols" for name in reached]
    lines = {
        "S-curve slope": f"{result['s_curve']['slope']:.3g} per symbol",
        "jitter": f"{jitter['variance'] ** 0.5:.2g} symbols RMS, {steadiness}",
        "loss": f"{result['word_length']['loss_db']:.3f} dB against perfect timing",
        "bit error rate": "{ber:.2e} ({low:.2e} to {high:.2e}) at {esn0_db:g} dB; "
        "theory {theory:.2e}".format(**ber),
        "lock time": ", ".join([*times, f"{lock['locked']} of {lock['trials']} trials locked"]),
        "clock pull-in": _pull_in(result["pull_in"], "range_ppm", "ppm", "ppm"),
    }
    if sweep := result.get("carrier_pull_in"):
        lines["carrier pull-in"] = _pull_in(sweep, "range", "carrier", "symbol rates")
    if slips := result.get("cycle_slips"):
        lines["cycle slips"] = "{slips} in {symbols:,} symbols".format(**slips)
        near = min(result["ber"]["points"], key=lambda row: abs(math.log(row["theory"] / 1e-3)))
        if near["loss_db"] is not None:
            lines["loss in BER"] = "{loss_db:.2f} dB from theory, at {theory:.1e}".format(**near)
    return lines


def _pull_in(sweep: Result, reach: str, error: str, unit: str) -> str:
    if not sweep[reach]:
        return "none: some trials do not lock even with no such error"
    tried = sweep["points"][-1][error]
    return "{:+g} to {:+g}".format(*sweep[reach]) + f" {unit}, of ±{tried:g} tried"


def page(result: Result) -> str:
    link = result["link"]
    title = (
        f"{result['design']['core']} core for {link['modulation'].upper()}, "
        f"{link['sps']:g} samples per symbol"
    )
    if link["modulation"] not in CONTINUOUS_PHASE:
        title += f", roll-off {link['rolloff']:g}"
    settings = result["options"] | {"effort": result["effort"], "seed": result["seed"]}
    flags = (
        f"--{name.replace('_', '-')} {value}".removesuffix(" True")
        for name, value in settings.items()
    )
    template = files("symlock.sim").joinpath("templates/characterization.html").read_text("utf-8")
    return Template(template).substitute(
        title=escape(title),
        version=escape(result["symlock"]),
        level=escape(_text(result["level_dbfs"])),
        command=escape(f"symlock characterize {' '.join(flags)}"),
        caution="" if result["design"]["core"] == "oerder-meyr" else f"<p>{escape(_ECHOES)}</p>",
        headlines=_facts(headlines(result)),
        link=_facts({name: value for name, value in link.items() if value not in (None, [])}),
        design=_facts(result["design"]),
        sections="\n".join(
            _section(section, result) for section in _SECTIONS if result.get(section.key)
        ),
    )


def _section(section: _Section, result: Result) -> str:
    sweep = result[section.key]
    rows = sweep.get("points") or [
        {"": name} | {key: value for key, value in sweep[name].items() if key != "symbols"}
        for name in ("output", "flag")
    ]
    head = _cells("th", (_HEADINGS.get(name, name) for name in rows[0]))
    body = "\n".join(_cells("td", row.values()) for row in rows)
    return (
        f"<section><h2>{escape(section.title)}</h2>\n"
        f'<img alt="{escape(section.title)}" src="{_picture(section, result)}">\n'
        f"<p>{escape(section.method)}</p>\n"
        f"<details><summary>Numbers</summary><table>\n{head}\n{body}\n</table></details></section>"
    )


def _picture(section: _Section, result: Result) -> str:
    figure = Figure(figsize=(6.2, 3.8), layout="constrained")
    axes = figure.subplots()
    section.draw(axes, result)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "symlock"}):  # the same result, the same bytes
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _facts(facts: Result) -> str:
    return "\n".join(
        f"<tr><th>{escape(name)}</th><td>{escape(_text(value))}</td></tr>"
        for name, value in facts.items()
    )


def _cells(tag: str, values: Iterable[Any]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(_text(value))}</{tag}>" for value in values) + "</tr>"


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "none" if value is None else str(value)
