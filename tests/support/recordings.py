"""One test signal, and ways to store it that owe nothing to the project's writers."""

import io
import json
import os
import struct
import threading
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
import soundfile

from symlock.sim.recordings.reader import open_recording
from symlock.sim.recordings.recording import ENDLESS
from symlock.sim.signals import transmit

RATE = 48_000
LINK = "--symbol-rate 12k --core polyphase"
SETTLED = 400  # symbols


@cache
def transmission():
    return transmit(1500, sps=4, esn0_db=22, offset=0.2, ppm=100, level_dbfs=-10)


def signal():
    return transmission().samples.copy()


def columns(samples):
    return np.column_stack([samples.real, samples.imag]) if np.iscomplexobj(samples) else samples


def packed(samples, dtype):
    """The bytes of a raw file, where an unsigned type has its zero in the middle of its range."""
    dtype, rails = np.dtype(dtype), columns(samples).astype(float)
    if dtype.kind != "f":
        one = 2 ** (8 * dtype.itemsize - 1)
        rails = np.floor((rails + 1) * one) if dtype.kind == "u" else np.rint(rails * one)
    return rails.astype(dtype).tobytes()


def wav_bytes(samples, subtype="PCM_16", format="WAV", **more):
    file = io.BytesIO()
    soundfile.write(file, columns(samples), RATE, subtype, format=format, **more)
    return file.getvalue()


def chunk(tag, body):
    return tag + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def npy_bytes(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def metadata(datatype="cf32_le", captures=({"core:sample_start": 0},), **fields):
    fields = {"datatype": datatype, "sample_rate": RATE, "version": "1.2.0"} | fields
    described = {f"core:{key}": value for key, value in fields.items()}
    return json.dumps({"global": described, "captures": list(captures), "annotations": []})


def saved(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def sigmf_pair(folder, data, *args, **fields):
    saved(folder / "x.sigmf-data", data)
    return saved(folder / "x.sigmf-meta", metadata(*args, **fields))


def read(path, format=None, start=0, count=ENDLESS, size=1000):
    """All the samples, and the recording with its notes."""
    with open_recording(path, format) as recording:
        return np.concatenate([np.empty(0), *recording.chunks(start, count, size)]), recording


@contextmanager
def piped(monkeypatch, data):
    """Standard input is a real pipe that carries `data`."""
    reading, writing = os.pipe()

    def feed():
        with suppress(BrokenPipeError), os.fdopen(writing, "wb") as pipe:
            pipe.write(data)

    feeder = threading.Thread(target=feed)
    feeder.start()
    with os.fdopen(reading) as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        yield
    feeder.join()


def decisions(symbols):
    return np.sign(columns(symbols[SETTLED:]))
