"""NumPy's .npy files. Only the header is given to NumPy, so nothing is ever unpickled."""

from __future__ import annotations

import io
import math
import tokenize
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib import format as npy_format

from symlock.sim.recordings.encoding import Encoding, Signal
from symlock.sim.recordings.recording import Extent, PackedRecording, Recording
from symlock.sim.recordings.source import Source, damage_reported

LONGEST_HEADER = 10_000
_BAD_HEADER = (ValueError, TypeError, SyntaxError, RecursionError, IndexError, tokenize.TokenError)


def is_npy(head: bytes) -> bool:
    return head.startswith(npy_format.MAGIC_PREFIX)


def read_npy(source: Source) -> Recording:
    head = io.BytesIO(source.peek(LONGEST_HEADER))
    with damage_reported(source.name, *_BAD_HEADER), warnings.catch_warnings(action="ignore"):
        if npy_format.read_magic(head) == (1, 0):
            shape, column_major, dtype = npy_format.read_array_header_1_0(head)
        else:
            shape, column_major, dtype = npy_format.read_array_header_2_0(head)
    rails = 2 if dtype.kind == "c" else 1
    bits = 8 * dtype.itemsize // rails
    if dtype.kind not in "iufc" or bits > 64:
        raise ValueError(f"{source.name} holds {str(dtype)[:40]}, not real or complex samples")
    encoding = Encoding(dtype.kind.replace("c", "f"), bits, rails, dtype.str[0].replace("|", "<"))
    offset, size = head.tell(), math.prod(shape) * dtype.itemsize

    axes = [n for n in (shape[::-1] if column_major else shape) if n != 1]
    paired = len(axes) == 2 and rails == 1 and 2 in axes
    if (len(axes) > 1 and not paired) or min(shape, default=0) < 0:
        raise ValueError(f"{source.name} has shape {shape}; one vector, or I and Q, is needed")
    if paired and axes[1] != 2:
        recording: Recording = _SplitRails(source, encoding, offset, size // 2)
    else:
        encoding = replace(encoding, rails=2) if paired else encoding
        recording = PackedRecording(source, "NumPy", encoding, [Extent(offset, size)])
    if recording.length is not None and recording.length < (
        stated := size // recording.encoding.size
    ):
        recording.notes.append(f"the file is cut short: {recording.length} of {stated} samples")
    return recording


class _SplitRails(Recording):
    """All of I, and then all of Q."""

    def __init__(self, source: Source, rail: Encoding, offset: int, size: int) -> None:
        if source.size is None:
            raise ValueError(f"{source.name} has all of I before Q, so it must be a file")
        self._i, self._q = (
            PackedRecording(source, "NumPy", rail, [Extent(at, size)])
            for at in (offset, offset + size)
        )
        super().__init__(source.name, "NumPy", replace(rail, rails=2), self._q.length)

    def chunks(self, start: int, count: int, size: int) -> Iterator[Signal]:
        stop = min(start + count, self.length or 0)
        for at in range(start, stop, size):
            i, q = (next(r.chunks(at, min(size, stop - at), size)) for r in (self._i, self._q))
            yield np.stack([i, q], axis=1).view(f"c{2 * i.itemsize}")[:, 0]


def npy_header(encoding: Encoding, samples: int) -> bytes:
    """A header whose length does not depend on `samples`. Integer I and Q are two columns."""
    kind, width, shape = encoding.kind, encoding.bits // 8, (samples, 2)[: encoding.rails]
    if kind == "f" and encoding.rails == 2:
        kind, width, shape = "c", 2 * width, (samples,)
    header = io.BytesIO()
    fields = {"descr": f"{encoding.order}{kind}{width}", "fortran_order": False, "shape": shape}
    npy_format.write_array_header_1_0(header, fields)
    return header.getvalue()
