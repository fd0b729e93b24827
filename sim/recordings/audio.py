"""Compressed audio, through libsndfile: FLAC, Ogg, and WAV with a codec."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import soundfile

from symlock.sim.recordings.encoding import Encoding, Signal
from symlock.sim.recordings.recording import Recording
from symlock.sim.recordings.source import damage_reported


class AudioRecording(Recording):
    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._path = os.fsencode(path)
        try:
            file = stack.enter_context(soundfile.SoundFile(self._path))
        except soundfile.LibsndfileError as error:
            raise ValueError(f"{path} cannot be decoded: {error.error_string}") from None
        if file.channels > 2:
            raise ValueError(f"{path} has {file.channels} channels; only 1 or 2 are read")
        super().__init__(str(path), file.format, Encoding("f", 32, file.channels), file.frames)
        self.sample_rate = float(file.samplerate)

    def chunks(self, start: int, count: int, size: int) -> Iterator[Signal]:
        # Not every codec can seek, so each pass decodes from the top.
        with damage_reported(self.name, RuntimeError), soundfile.SoundFile(self._path) as file:
            while start and (skipped := len(file.read(min(start, size), "float32"))):
                start -= skipped
            while count and len(frames := file.read(min(count, size), "float32")):
                count -= len(frames)
                yield frames.view(np.complex64)[:, 0] if frames.ndim == 2 else frames
