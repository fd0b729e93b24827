"""Symbol recovery from Python: `recover` for an array, and `Receiver` for a stream of chunks."""

from __future__ import annotations

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from symlock.model.blocks.fixed import compiled, wrap
from symlock.model.cores import make_model
from symlock.model.design.config import Config
from symlock.model.formats import CARRIER, TIMING, CoreModel, Samples, Symbols
from symlock.sim.quantiser import Quantiser, as_signal
from symlock.sim.recovery import Recovery, clock_in_ppm

_BLOCK = 1 << 17  # samples at a time: they stay in the cache, and Ctrl-C is heard
_TIME_TO_LOCK = 4000  # symbols; in fewer, a good signal may not yet have raised the flag
_PINNED = 0.99  # of `max_offset`
_FEWEST_PINNED = 256  # locked symbols; a shorter lock may be chance
_TIMING_BITS = TIMING.bits


def recover(samples: ArrayLike, *, engine: str = "model", **options: Any) -> Recovery:
    """Recover one value per symbol from baseband samples whose full scale is 1.

    `options` are those of `symlock.model.Config`, and only `sps` is required. `engine` is "model"
    for the bit-accurate model or "rtl" to simulate the Verilog. A bad argument raises ValueError.
    Too few samples per symbol, clipping, samples that are not finite, a clock beyond `max_ppm`, a
    carrier at `max_offset` and a long signal that never locks give a RuntimeWarning.
    """
    signal = as_signal(samples)
    with Receiver(engine=engine, **options) as receiver:
        recovery = Recovery(receiver.config, receiver._feed(signal) + receiver._flush())
    if not receiver._locked and len(recovery) >= _TIME_TO_LOCK and signal.any():
        cause = "check sps and rolloff, or raise max_ppm (--max-ppm) or max_offset"
        if not recovery.symbols.any():
            cause = "the samples are too small for the core's input, whose full scale is 1"
        warnings.warn(f"the core never locked: {cause}", RuntimeWarning, stacklevel=2)
    return recovery


class Receiver:
    """`recover` for a signal that comes in chunks, whose sizes change nothing in the output.

    Takes the keywords of `recover`. Call `process` for each chunk and `finish` once at the end.
    As a context manager it stops the RTL simulator on the way out.
    """

    def __init__(self, *, engine: str | CoreModel = "model", **options: Any) -> None:
        self.config = Config.from_options(**options)
        warn_of_aliasing(self.config)
        self._engine: CoreModel | None = _start(engine, self.config)
        self._quantiser = Quantiser(self.config.input_bits)
        self._count = self._open_bursts = 0
        self._timing = 0  # of the latest symbol, as an unwrapped code
        self._locked = self._out_of_range = self._stray_clock_sum = 0
        self._pinned = self._pinned_in_lock = 0  # symbols whose carrier is at `max_offset`

    def process(self, samples: ArrayLike) -> Recovery:
        """The symbols that these samples complete. The rest come out of later calls."""
        before = self._count, self._timing
        return Recovery(self.config, self._feed(samples), *before)

    def finish(self) -> Recovery:
        """The symbols still inside the core. Gives any warnings, and closes the receiver."""
        before = self._count, self._timing
        return Recovery(self.config, self._flush(), *before)

    def close(self) -> None:
        engine, self._engine = self._engine, None
        if engine is not None and hasattr(engine, "close"):
            engine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _run(self, codes: Samples) -> Symbols:
        if self._engine is None:
            raise ValueError("this receiver has finished; make a new one for another signal")
        return self._engine.process(codes)

    def _feed(self, samples: ArrayLike) -> list[Symbols]:
        signal = as_signal(samples)
        chunks = (signal[at : at + _BLOCK] for at in range(0, len(signal), _BLOCK))
        return [self._counted(self._run(self._quantiser(chunk))) for chunk in chunks]

    def _flush(self) -> list[Symbols]:
        consumed = self._quantiser.samples
        tail = self._run(np.zeros((self.config.flush_samples(consumed), 2), np.int16))
        self.close()
        centres = Recovery(self.config, [tail], self._count, self._timing).centres
        tail = self._counted(tail[: np.count_nonzero(centres <= consumed - 1) if consumed else 0])
        if self._open_bursts and len(tail):  # it lasted to the end of the input
            tail["burst_end"][-1] = 1
        for message in self._complaints():
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return [tail]

    def _counted(self, records: Symbols) -> Symbols:
        self._timing, locked, out_of_range, clock_sum = _tally(records, self._timing)
        self._count += len(records)
        self._locked += locked
        self._out_of_range += out_of_range
        self._stray_clock_sum += clock_sum
        if self.config.burst_length:
            self._open_bursts += int(records["burst_start"].sum()) - int(records["burst_end"].sum())
        elif self.config.max_offset:
            pinned = np.abs(records["carrier"]) >= _PINNED * self.config.max_offset * CARRIER.one
            self._pinned += int(np.count_nonzero(pinned))
            self._pinned_in_lock += int(np.count_nonzero(pinned & (records["locked"] != 0)))
        return records

    def _complaints(self) -> list[str]:
        found, seen = [], self._quantiser
        if seen.not_finite:
            found.append(f"{seen.not_finite} samples were NaN or infinite, and were set to zero")
        if seen.clipped:
            found.append(f"{seen.clipped} of {seen.samples} samples were clipped: full scale is 1")
        # A brief false lock on noise may show any clock.
        if 2 * self._out_of_range > max(self._locked, self._count // 10):
            ppm = clock_in_ppm(self._stray_clock_sum / self._out_of_range)
            found.append(
                f"the symbol clock is beyond the design's ±{self.config.max_ppm:g} ppm: it is "
                f"{ppm:+.0f} or further off; check the rates, or raise max_ppm (--max-ppm)"
            )
        if 2 * self._pinned > self._count or 2 * self._pinned_in_lock > max(
            self._locked, _FEWEST_PINNED
        ):
            found.append(
                f"the carrier is at or beyond the design's ±{self.config.max_offset:g} symbol "
                "rates; correct the tuning (--center), or raise max_offset (--max-offset)"
            )
        return found


def warn_of_aliasing(config: Config) -> None:
    if (sps := config.sps_range[0]) < (width := 2 * config.link.band_edge) - 1e-9:
        message = (
            f"{sps:.4g} samples per symbol are fewer than the signal's width of {width:g}, so its "
            "edges are cut or folded, and timing suffers"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _start(engine: str | CoreModel, config: Config) -> CoreModel:
    if not isinstance(engine, str) and hasattr(engine, "process"):
        return engine
    if engine == "model":
        return make_model(config)
    if engine == "rtl":
        from symlock.sim.rtl.engine import RtlEngine

        return RtlEngine(config)
    raise ValueError(f"engine must be model or rtl, not {engine!r}")


@compiled
def _tally(records: Symbols, timing: int) -> tuple[int, int, int, int]:
    """Unwrap the timing, count the symbols locked and out of range, and sum the latter's clock."""
    locked = out_of_range = clock_sum = 0
    for record in records:
        timing += wrap(int(record["timing"]) - timing, _TIMING_BITS)
        locked += 1 if record["locked"] else 0
        if record["out_of_range"]:
            out_of_range += 1
            clock_sum += int(record["clock"])
    return timing, locked, out_of_range, clock_sum
