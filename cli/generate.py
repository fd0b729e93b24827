"""Write a test signal with chosen impairments, and the symbols sent.

Here --esn0-db, --linewidth and --neighbour-db are the noise, the phase noise and the neighbour that
are added, and without them there are none. Flags that choose a core are accepted and have no
effect, so that one set of flags serves every command.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from symlock.cli import options, output
from symlock.model.design.config import Config
from symlock.model.design.options import Option

SIGNAL = {
    "symbols": Option(int, "how many to send; default: 20k", (1, 1e12)),
    "ppm": Option(float, "clock error; positive for a fast transmitter", (-100_000, 100_000)),
    "offset": Option(float, "delay of the first symbol, in symbols", (-0.5, 1e9)),
    "carrier": Option(float, "carrier offset, in cycles per symbol", (-1e5, 1e5)),
    "phase": Option(float, "carrier phase, in cycles", (-1, 1)),
    "drift": Option(float, "change of the carrier offset per symbol", (-1e-2, 1e-2)),
    "dc_db": Option(float, "the converter's DC, in dB over the signal", (-100, 100)),
    "level_dbfs": Option(float, "RMS level of all that is written; default: -14", (-200, 200)),
    "seed": Option(int, "of the symbols and the noise; default: 0", (0, 2**32 - 1)),
}
DEFAULTS = {"symbols": 20_000, "ppm": 0.0, "offset": 0.0, "carrier": 0.0, "phase": 0.0}
DEFAULTS |= {"level_dbfs": -14.0, "seed": 0}
STORAGE = {"format": Option(str, "sample type, such as cs16, or rs16 for a real signal")}
MOST_SPS = 10_000
_ONLY_IF_STATED = ("bt", "ring_ratio", "outer_ring_ratio", "tuning", "linewidth", "neighbour_db")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "out", type=Path, metavar="OUT", help=".sigmf, .wav, .npy, .cf32, .cu8, ..."
    )
    group = parser.add_argument_group("signal")
    group.add_argument(
        "--sent",
        type=Path,
        metavar="FILE",
        help="the symbols sent; default: OUT's stem + .sent.cf32",
    )
    options.add_flags(group, SIGNAL | STORAGE)
    options.add_link_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    from symlock.sim.long_signals import for_real_part, transmit_in_pieces
    from symlock.sim.recordings.outputs import Outputs
    from symlock.sim.recordings.writer import Writer, encoding_called, is_stream, symbol_writer

    stated = options.settings(args)
    signal, sample_rate = _signal(stated, options.given_flags(args, SIGNAL))
    channel = {name: value for name, value in signal.items() if name not in ("symbols", "seed")}
    _refuse_aliases(channel)
    if args.burst_length or args.burst_gap:  # these alone read as if they shaped the signal
        output.warn("--burst-length and --burst-gap set up a receiver; this signal has no gaps")
    encoding = encoding_called(stated["format"], args.out) if "format" in stated else None
    sent_path = args.sent or (None if is_stream(args.out) else _beside(args.out))
    samples = clipped = 0
    with Outputs([args.config] if args.config else []) as outputs:
        writer = Writer(outputs, args.out, encoding, sample_rate, {"signal": signal})
        write_sent = sent_path and symbol_writer(outputs, sent_path, None, {"sent": signal})
        if writer.encoding.rails == 1:
            channel = for_real_part(channel)
        with output.progress(args.out.name, signal["symbols"]) as advance:
            for piece, sent in transmit_in_pieces(
                signal["symbols"], seed=signal["seed"], **channel
            ):
                writer.write(piece)
                if write_sent:
                    write_sent(sent)
                samples += len(piece)
                clipped += writer.encoding.count_clipped(piece)
                advance(len(sent))
    if clipped:
        output.warn(f"{clipped} of {samples} samples are clipped; lower --level-dbfs")

    stored = {"format": str(writer.encoding), "samples": samples, "sample_rate": sample_rate}
    output.report(args, {"written": outputs.paths, **stored, **signal})
    return 0


def _signal(stated: dict[str, Any], flags: dict[str, Any]) -> tuple[dict[str, Any], float | None]:
    """The arguments of `transmit_in_pieces`, and the sample rate if one is stated."""
    sps = options.required_sps(stated)
    if not (least := options.SPS_LIMITS[0]) <= sps <= MOST_SPS:
        raise ValueError(
            f"generate makes from {least} to {MOST_SPS} samples per symbol, not {sps:g}"
        )
    sample_rate = options.stated_sample_rate(stated)
    link = {
        name: stated.get(name, getattr(Config, name))
        for name in ("modulation", "rolloff", "esn0_db")
    }
    link |= {name: stated[name] for name in _ONLY_IF_STATED if name in stated}
    signal = {"sps": sps, **link, **DEFAULTS, **flags}
    if center := stated.get("center"):
        if not sample_rate:
            raise ValueError("--center is in Hz, so it needs --sample-rate or --symbol-rate")
        options.tuning_in_cycles(stated, sample_rate)
        signal.pop("tuning", None)
        signal["carrier"] += center / sample_rate * sps / (1 + signal["ppm"] * 1e-6)
    return signal, sample_rate


def _refuse_aliases(channel: dict[str, Any]) -> None:
    from symlock.sim.signals import Channel

    path = Channel(**channel)
    if abs(path.carrier + path.tuning * path.sps) > path.sps / 2:
        raise ValueError("--center and --carrier put the signal beyond half the sample rate")
    if path.neighbour_db is not None and not path.neighbour_fits:
        raise ValueError(f"at {path.sps:g} samples per symbol the neighbour folds onto the signal")


def _beside(out: Path) -> Path:
    return out.parent / f"{out.stem}.sent.cf32"
