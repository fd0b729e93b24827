"""Recover the symbols of a recording, and say how it went."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symlock.cli import options, output
from symlock.cli.input import Input, add_recording_arguments, open_input
from symlock.cli.run_report import design_facts, lock_rows
from symlock.cli.stopping import finished_by_signals
from symlock.model.design.options import Option

if TYPE_CHECKING:
    from symlock.sim.inspection.diagnosis import Diagnostician
    from symlock.sim.receiver import Receiver
    from symlock.sim.recordings.encoding import Signal
    from symlock.sim.recordings.outputs import Outputs
    from symlock.sim.recovery import Recovery
    from symlock.sim.report.bursts import BurstList

    Sink = Callable[[Signal, Recovery], object]

OUT_FORMAT = {
    "out_format": Option(
        str,
        "of the symbols, if --out is a pipe; default: cf32",
        choices=("cf32", "cs8", "cs16", "rs8", "rs16"),
    )
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    files = parser.add_argument_group("output")
    files.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="symbols: .cf32, .npy, SigMF, .cs8, .cs16; - for stdout",
    )
    options.add_flags(files, OUT_FORMAT)
    files.add_argument("--trace", type=Path, metavar="CSV", help="timing, error and lock by symbol")
    files.add_argument("--plot", type=Path, metavar="IMAGE", help="a picture: .png, .svg or .pdf")
    engine = parser.add_mutually_exclusive_group()
    options.add_flags(engine, options.ENGINE)
    engine.add_argument("--port", metavar="DEVICE", help="run on the FPGA at this serial port")
    options.add_link_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    from symlock.sim.recordings.live import is_live, is_stdout

    live = is_live(args.out)
    if options.given_flags(args, OUT_FORMAT) and not live:
        raise ValueError(
            "--out-format is for --out - or a named pipe; a file's suffix tells its own"
        )
    with redirect_stdout(sys.stderr if live and is_stdout(args.out) else sys.stdout):
        return _run(args, live)


def _run(args: argparse.Namespace, live: bool) -> int:
    from symlock.sim.inspection.diagnosis import Diagnostician
    from symlock.sim.recordings.outputs import Outputs
    from symlock.sim.report.bursts import BurstList
    from symlock.sim.report.summary import Summary

    engine = "port" if args.port else options.settings(args).get("engine", "model")
    with (
        open_input(args, args.port, live) as signal,
        Outputs(signal.paths) as outputs,
        ExitStack() as stack,
    ):
        summary = Summary(signal.config, signal.is_real)
        diagnostician = Diagnostician(signal.conditioner, signal.config, signal.sample_rate)
        bursts = BurstList(signal.conditioner.start, signal.conditioner.decimation)
        sinks = list(_sinks(args, signal, outputs, bursts, live))
        if live:
            sinks.insert(0, _live_sink(args, signal, stack))
        if args.out:
            _warn_of_turning_symbols(args, signal, live)
        with _receiver(signal, engine, args.port) as receiver:
            for samples, part in _recovered(signal, receiver, diagnostician):
                summary.add(part)
                for sink in sinks:
                    sink(samples, part)
        facts = summary.facts(signal.symbol_rate)
        # The gaps between bursts are no sign of a poor lock.
        in_bursts = {"locked_share": 1.0, "carrier_locked_share": None} if bursts.count else {}
        facts |= diagnostician.facts(facts | in_bursts)
    if signal.config.burst_length:
        facts |= {"burst_count": bursts.count, "bursts": bursts.listed}

    if facts["likely_cause"] and (args.json or not sys.stdout.isatty()):  # it might go unread
        verdict = "poor lock" if facts["locked"] else "no lock"
        warnings.warn(f"{verdict}: {facts['likely_cause']}", RuntimeWarning, stacklevel=1)
    design = design_facts(signal.config)
    written = [args.out] * live + outputs.paths
    result = {**signal.facts(), **design, "engine": engine, **facts, "written": written}
    rows = signal.rows() | lock_rows(result) | {"written": written or None}
    output.report(args, result | {"warnings": args.warnings}, rows)
    return 0


def _receiver(signal: Input, engine: str, port: str | None) -> Receiver:
    from symlock.sim.receiver import Receiver

    if not port:
        return Receiver(engine=engine, **signal.config.stated())
    from symlock.boards.serial.host import PortEngine

    return Receiver(engine=PortEngine(signal.config, port), **signal.config.stated())


def _recovered(
    signal: Input, receiver: Receiver, diagnostician: Diagnostician
) -> Iterator[tuple[Signal, Recovery]]:
    """Each chunk of the core's input, with the symbols that it completed."""
    import numpy as np

    for samples in signal.chunks(diagnostician.watch):
        yield samples, receiver.process(samples)
    yield np.empty(0, np.complex64), receiver.finish()


def _format_of_pipe(args: argparse.Namespace) -> str:
    from symlock.sim.recordings.names import format_in_name
    from symlock.sim.recordings.writer import SOFT_FORMATS

    format = (
        options.given_flags(args, OUT_FORMAT).get("out_format")
        or format_in_name(args.out.name)
        or "cf32"
    )
    if format not in ("cf32", "cf64", *SOFT_FORMATS):
        raise ValueError(f"{args.out} is a pipe, and only raw symbols can be written to one")
    return format


def _warn_of_turning_symbols(args: argparse.Namespace, signal: Input, live: bool) -> None:
    """Soft symbols are for a decoder, which as a rule wants the carrier removed."""
    from symlock.sim.recordings.names import format_in_name
    from symlock.sim.recordings.writer import SOFT_FORMATS

    format = _format_of_pipe(args) if live else format_in_name(args.out.name)
    meant = signal.config.is_coherent or signal.is_real or "coherent" in options.settings(args)
    if format in SOFT_FORMATS and not meant:
        warnings.warn(
            f"the {format} symbols still turn with the carrier; add --coherent, or --no-coherent "
            "if the decoder removes it",
            RuntimeWarning,
            stacklevel=1,
        )


def _live_sink(args: argparse.Namespace, signal: Input, stack: ExitStack) -> Sink:
    """Ctrl-C, a kill and the reader's leaving all end the run as the recording's end would."""
    from symlock.sim.recordings.encoding import CF32, Encoding
    from symlock.sim.recordings.live import LiveOutput
    from symlock.sim.recordings.writer import symbol_scaler

    format = _format_of_pipe(args)
    scaled, stop = symbol_scaler(format, signal.config.link.points), signal.conditioner.stop
    pipe = stack.enter_context(LiveOutput(args.out, Encoding.named(format) or CF32, stop))
    stack.enter_context(finished_by_signals(stop))
    return lambda _, part: pipe.write(scaled(part.symbols))


def _sinks(
    args: argparse.Namespace, signal: Input, outputs: Outputs, bursts: BurstList, live: bool
) -> Iterator[Sink]:
    """Opens every file asked for, so that a bad name is refused before any work."""
    from symlock.sim.recordings.trace import TraceWriter
    from symlock.sim.recordings.writer import symbol_writer

    if signal.config.burst_length:
        yield lambda _, part: bursts.add(part)
    if args.out and not live:
        about: dict[str, Any] = design_facts(signal.config)
        about["source"] = Path(signal.recording.name).name
        points = signal.config.link.points
        write = symbol_writer(
            outputs, args.out, signal.symbol_rate, about, points, bursts.annotations
        )
        yield lambda _, part: write(part.symbols)
    if args.trace:
        done = signal.conditioner
        trace = TraceWriter(outputs.create(args.trace), signal.config, done.start, done.decimation)
        yield lambda _, part: trace.write(part)
    if args.plot:
        yield _plot_sink(args.plot, signal, outputs)


def _plot_sink(path: Path, signal: Input, outputs: Outputs) -> Sink:
    format = output.plot_format(path)
    from symlock.sim.report.plot import draw_run, save_figure
    from symlock.sim.report.plot_data import Excerpts

    file, config = outputs.create(path), signal.config
    excerpts = Excerpts(config)
    title = f"{Path(signal.recording.name).name}: {config.modulation}, {config.core_name} core"
    outputs.at_the_end(
        lambda: save_figure(draw_run(excerpts, title, signal.symbol_rate), file, format)
    )
    return excerpts.add
