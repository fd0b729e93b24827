"""Signs that a file is not in the format that it was said to be in."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from symlock.sim.recordings.encoding import Signal
from symlock.sim.recordings.recording import Recording

_FEWEST = 64
_LEAP = 40  # octaves from one sample to the next, which no radio signal often makes


def doubt_about(rails: Signal, recording: Recording) -> str | None:
    """A warning, if these values from its beginning make the recording's encoding unlikely."""
    encoding = recording.encoding
    if len(rails) < _FEWEST or recording.container not in ("raw", "SigMF"):
        return None
    if encoding.kind == "f":
        # Other types, read as floats, put their signal into the exponent.
        now, then = rails[2:], rails[:-2]
        usable = np.isfinite(now) & np.isfinite(then) & (now != 0) & (then != 0)
        leaps = np.abs(np.frexp(now[usable])[1] - np.frexp(then[usable])[1]) > _LEAP
        if np.count_nonzero(leaps) > 0.05 * len(rails) or np.isnan(rails).mean() > 0.2:
            return f"the values do not look like {encoding}; check --format"
    # The wrong signedness moves a signal's crowd of small values out to both ends of the range,
    # and empties the middle, through which even an overdriven signal passes.
    elif np.abs(rails).mean() > 0.55 and np.mean(np.abs(rails) < 0.25) < 0.05:
        other = replace(encoding, kind="u" if encoding.kind == "i" else "i")
        return f"the values look like {other}, not {encoding}; if so, give --format {other}"
    return None
