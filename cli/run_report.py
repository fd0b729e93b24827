"""The wording of the summary that `run` prints."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

from symlock.cli.output import as_text
from symlock.model.design.config import Config, stored_options
from symlock.model.design.link import CONTINUOUS_PHASE

_BURSTS_SHOWN = 10


def design_facts(config: Config) -> dict[str, Any]:
    """The link, the options that rebuild the design, and the choices made."""
    return {
        "link": asdict(config.link),
        "options": stored_options(config),
        "core": config.core_name,
        "design": config.design.describe(),
        "latency_symbols": math.ceil(config.design.latency / config.sps),
    }


def lock_rows(facts: dict[str, Any]) -> dict[str, Any]:
    link, design = facts["link"], facts["design"]
    rows = {
        "link": (
            f"{link['modulation']}, {_pulse(link)}{link['sps']:.6g} samples per "
            f"symbol, designed for {link['esn0_db']:g} dB and ±{link['max_ppm']:g} ppm"
        ),
        "core": f"{facts['core']} ({facts['engine']}), latency {facts['latency_symbols']} symbols",
        "design": as_text({name: value for name, value in design.items() if name != "core"}),
        "symbols": facts["symbols"],
    }
    share, first, seconds = facts["locked_share"], facts["first_lock_symbol"], facts["first_lock_s"]
    if not facts["locked"]:
        rows["lock"] = f"no lock, but for {share:.2%} of the time" if share else "no lock"
    else:
        when = "" if seconds is None else f" ({seconds:.3g} s)"
        rows["lock"] = f"first at symbol {first}{when}; locked {share:.1%} of the time"
        if facts["clock_ppm"] is not None:
            rows["clock error"] = f"{round(facts['clock_ppm']):+d} ppm"
        rows["carrier error"] = _carrier_error(facts)
        rows["quality"] = _quality(facts)
    if (share := facts["carrier_locked_share"]) is not None:
        rows["carrier lock"] = f"{share:.1%} of the time"
        if share >= 0.01 and not facts["locked"]:
            rows["carrier lock"] += ", but with no symbol timing, as on a bare carrier"
    return rows | _burst_rows(facts) | {"likely cause": facts["likely_cause"]}


def _burst_rows(facts: dict[str, Any]) -> dict[str, Any]:
    if "bursts" not in facts:
        return {}
    count, rate = facts["burst_count"], facts["sample_rate"]
    rows = {"bursts": f"{count}; --json lists the rest" if count > _BURSTS_SHOWN else count}
    for number, burst in enumerate(facts["bursts"][:_BURSTS_SHOWN], 1):
        start = burst["first_sample"]
        when = f"{start / rate:.6g} s" if rate else f"sample {start}"
        line = f"{burst['symbols']} symbols from {when}, at {burst['level_dbfs']:.1f} dBFS"
        carrier = burst["carrier"]
        rows[f"  {number}"] = (
            line if carrier is None else f"{line}, carrier {_frequency(carrier, facts)}"
        )
    return rows


def _frequency(symbol_rates: float, facts: dict[str, Any]) -> str:
    """To a part in 10,000 of the symbol rate."""
    scale, unit = (facts["symbol_rate"], "Hz") if facts["symbol_rate"] else (1, "symbol rates")
    return f"{symbol_rates * scale:+.{max(4 - math.floor(math.log10(scale)), 0)}f} {unit}"


def _pulse(link: dict[str, Any]) -> str:
    if link["modulation"] not in CONTINUOUS_PHASE:
        return f"roll-off {link['rolloff']:g}, "
    return f"BT {link['bt']:g}, " if link["bt"] else ""


def _carrier_error(facts: dict[str, Any]) -> str | None:
    if facts["carrier"] is None:
        return None
    mean, low, high = (_frequency(at, facts) for at in (facts["carrier"], *facts["carrier_range"]))
    return f"{mean} on average, from {low} to {high}"


def _quality(facts: dict[str, Any]) -> str | None:
    if facts["snr_db"] is None:
        return None
    if facts["mer_db"] is None:
        return f"SNR {facts['snr_db']:.1f} dB, from the locked symbols' magnitudes"
    return "SNR {snr_db:.1f} dB, MER {mer_db:.1f} dB, EVM {evm_percent:.1f}%".format(**facts)
