"""Results against their budgets, as the tables of the performance page."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

Row = Mapping[str, Any]

WITH_STOCK = ("placed_core", "wrapped_core")  # these show their row NAME-stock as a column
_LABELS = {
    "msym_per_s": "Msym/s",
    "fmax_mhz": "Fmax, MHz",
    "fmax_by_seed": "By seed",
    "stock_fmax_mhz": "Stock Fmax, MHz",
    "symbols_per_clock": "Symbols per clock",
    "luts": "LUTs",
    "ffs": "FFs",
    "dsps": "DSPs",
    "brams": "RAMs",
    "logic_share": "Logic",
    "chosen_to_fit": "Chosen to fit",
    "clock_mhz": "Clock, MHz",
    "times_gnu_radio": "Times GNU Radio",
    "model_msym_per_cpu_s": "Model, Msym per CPU s",
    "recover_msym_per_cpu_s": "`recover`, likewise",
    "gnu_radio_msym_per_cpu_s": "GNU Radio, likewise",
    "gnu_radio": "Its version",
    "clocks_per_s": "Clocks per second",
}
_BUDGET_NAMES = {
    "input_stalls": "input stalls",
    "slowest_msym_per_s": "Msym/s on every seed",
    "fmax_mhz": "MHz",
    "slack_mhz": "MHz to spare",
    "times_gnu_radio": "times",
    "clocks_per_s": "clocks per second",
    "logic_share": "of the logic",
}
_KINDS = {"at_least": "≥", "at_most": "≤", "aim": "aim:"}


def misses(row: Row, figures: Row, kinds: tuple[str, ...] = ("at_least", "at_most")) -> list[str]:
    if "error" in figures:
        return [figures["error"]]
    return [
        _budget(kind, name, limit)
        for kind in kinds
        for name, limit in row.get(kind, {}).items()
        if (figures[name] > limit if kind == "at_most" else figures[name] < limit)
    ]


def regenerated(page: str, rows: Mapping[str, Row], results: Mapping[str, Row]) -> str:
    """`page` with a new table between each `<!-- measure -->` and its `<!-- end -->`."""

    def replacement(match: re.Match[str]) -> str:
        chosen = {name: row for name, row in rows.items() if row["measure"] == match[1]}
        shown = {name: _with_stock(name, row, results) for name, row in chosen.items()}
        return f"<!-- {match[1]} -->\n{_table(chosen, shown)}<!-- end -->"

    return re.sub(r"<!-- (\w+) -->\n.*?<!-- end -->", replacement, page, flags=re.DOTALL)


def _with_stock(name: str, row: Row, results: Mapping[str, Row]) -> Row:
    if name not in results or row["measure"] not in WITH_STOCK:
        return results.get(name, {})
    stock = results.get(f"{name}-stock", {"fmax_mhz": "not measured"})
    return {**results[name], "stock_fmax_mhz": stock.get("fmax_mhz", "failed")}


def _table(rows: Mapping[str, Row], results: Mapping[str, Row]) -> str:
    columns = [key for key in _LABELS if any(key in results.get(name, {}) for name in rows)]
    lines = [["Row", "Design", *(_LABELS[key] for key in columns), "Budget", "Result"]]
    lines.append(["---"] * len(lines[0]))
    for name, row in rows.items():
        figures = results.get(name, {})
        budgets = [_budget(kind, *limit) for kind in _KINDS for limit in row.get(kind, {}).items()]
        missed = misses(row, figures, tuple(_KINDS)) if figures else []
        verdict = f"**missed**: {'; '.join(missed)}" if missed else "met"
        cells = [_shown(key, figures.get(key)) for key in columns]
        cells += ["; ".join(budgets), verdict if figures else "not measured"]
        lines.append([f"`{name}`", row["title"], *cells])
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _budget(kind: str, name: str, limit: float) -> str:
    return f"{_KINDS[kind]} {_shown(name, limit)} {_BUDGET_NAMES.get(name) or _LABELS[name]}"


def _shown(name: str, value: Any) -> str:
    if value is None:
        return ""
    if name == "logic_share":
        return f"{100 * value:.3g} %"
    if isinstance(value, Mapping):
        return ", ".join(f"`{key}` {item}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(f"{item:.1f}" for item in value)
    return f"{value:,}" if isinstance(value, int | float) else str(value)
