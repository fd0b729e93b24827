import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile

from support.recordings import RATE, chunk, packed, piped, read, saved, signal, wav_bytes
from symlock.sim.recordings.encoding import Encoding
from symlock.sim.recordings.wav import wav_header

LAYOUT = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, RATE, 4 * RATE, 4, 16))


def by_hand(before=b"", after=b"", stated=None):
    data = packed(signal(), "<i2")
    size = struct.pack("<I", len(data) if stated is None else stated)
    return chunk(b"RIFF", b"WAVE" + before + LAYOUT + before + b"data" + size + data + after)


@pytest.fixture(params=["file", "pipe"])
def read_bytes(request, tmp_path, monkeypatch):
    def reader(content):
        if request.param == "file":
            return read(saved(tmp_path / "x.wav", content))
        with piped(monkeypatch, content):
            return read(Path("-"))

    return reader


@pytest.mark.parametrize("format", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
@pytest.mark.parametrize("stereo", [True, False])
def test_every_sample_type_reads_as_libsndfile_reads_it(tmp_path, format, subtype, stereo):
    original = signal() if stereo else signal().real[:999]
    path = saved(tmp_path / "x.WAV", wav_bytes(original, subtype, format))
    samples, recording = read(path)
    expected, _ = soundfile.read(path)
    np.testing.assert_allclose(samples, expected @ [1, 1j] if stereo else expected, atol=1e-7)
    assert np.iscomplexobj(samples) == stereo
    assert (recording.sample_rate, recording.notes) == (RATE, [])


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_big_endian(read_bytes, subtype):
    samples, _ = read_bytes(wav_bytes(signal(), subtype, endian="BIG"))
    np.testing.assert_allclose(samples, signal(), atol=1e-4)


@pytest.mark.parametrize("tag", [b"JUNK", b"auxi", b"LIST"])
def test_other_chunks_change_nothing(read_bytes, tag):
    extra = chunk(tag, b"data, of odd length")
    samples, recording = read_bytes(by_hand(before=extra, after=extra))
    np.testing.assert_array_equal(samples, read_bytes(by_hand())[0])
    assert recording.notes == []


@pytest.mark.parametrize("stated", [0, 4000, 4001, 10**6, 2**32 - 1])
def test_a_wrong_length_reads_what_the_file_holds(read_bytes, stated):
    samples, recording = read_bytes(by_hand(stated=stated))
    np.testing.assert_allclose(samples, signal(), atol=1e-4)
    assert [f"gives {stated} bytes" in note for note in recording.notes] == [True]


@pytest.mark.parametrize("after", [b"", chunk(b"LIST", b"INFO")])
@pytest.mark.parametrize("rf64", [False, True])
def test_past_four_gibibytes(tmp_path, rf64, after):
    data = packed(signal(), "<i2")
    length = 2**30 + len(signal())
    head = wav_header(Encoding("i", 16, 2), RATE, length) if rf64 else by_hand()[: -len(data)]
    with (tmp_path / "x.wav").open("wb") as file:
        file.write(head)
        file.seek(2**32, 1)  # a hole, which takes no room
        file.write(data + after)
    samples, recording = read(tmp_path / "x.wav", start=2**30)
    np.testing.assert_allclose(samples, signal(), atol=1e-4)
    assert (recording.length, len(recording.notes)) == (length, 0 if rf64 else 1)
    if rf64:
        assert soundfile.info(tmp_path / "x.wav").frames == length
    (tmp_path / "x.wav").unlink()


def test_a_stretch_of_a_pipe_raises_no_doubt_about_its_length(monkeypatch):
    with piped(monkeypatch, by_hand()):
        samples, recording = read(Path("-"), start=100, count=50)
    np.testing.assert_allclose(samples, signal()[100:150], atol=1e-4)
    assert recording.notes == []


@pytest.mark.parametrize(
    ("name", "subtype", "format"),
    [("x.wav", "ULAW", "WAV"), ("x.flac", "PCM_16", "FLAC"), ("x.ogg", "VORBIS", "OGG")],
)
def test_compressed_audio(tmp_path, name, subtype, format):
    path = saved(tmp_path / name, wav_bytes(signal(), subtype, format))
    samples, recording = read(path, start=1234, count=2000)
    np.testing.assert_allclose(samples, soundfile.read(path)[0][1234:3234] @ [1, 1j], atol=1e-6)
    assert recording.sample_rate == RATE


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (wav_bytes(np.zeros((9, 3))), "3 channels"),
        (by_hand()[:30], "no data chunk"),
        (by_hand().replace(b"fmt ", b"fmx "), "no whole fmt chunk"),
        (by_hand(before=chunk(b"JUNK", b"") * 2000), "first 1000 chunks"),
        (bytes(99), "no WAV header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(saved(tmp_path / "x.wav", content))
