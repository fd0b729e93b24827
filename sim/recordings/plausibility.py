"""Signs that a file is not in the format that it was said to be in."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from symlock.sim.recordings.encoding import Signal
from symlock.sim.recordings.recording import Recording

_FEWEST = 64
_MOST = 1 << 14
_LARGEST_STEP = (
    12  # octaves from one float to the next, typically; integers read as floats jump more
)


def doubt_about(rails: Signal, recording: Recording) -> str | None:
    """A warning, if these values from its beginning make the recording's encoding unlikely."""
    encoding = recording.encoding
    if len(rails) < _FEWEST:
        return None
    sizes = np.abs(rails[:: len(rails) // _MOST | 1])
    if encoding.kind == "f":
        octaves = np.frexp(sizes[np.isfinite(sizes) & (sizes > 0)])[1]
        erratic = len(octaves) > 2 and np.median(np.abs(octaves[2:] - octaves[:-2])) > _LARGEST_STEP
        if erratic or np.isnan(sizes).mean() > 0.2:
            return f"the values do not look like {encoding}; check --format"
    # The wrong signedness moves a signal's crowd of small values out to both ends of the range.
    elif recording.container in ("raw", "SigMF") and sizes.mean() > 0.55:
        other = replace(encoding, kind="u" if encoding.kind == "i" else "i")
        return f"the values look like {other}, not {encoding}; if so, give --format {other}"
    return None
