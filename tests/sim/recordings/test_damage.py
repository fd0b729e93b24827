"""Whatever is done to a file, `run` ends in a result or in one line."""

import gzip
import io
import json
import lzma
import zipfile
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support.commands import symlock
from support.recordings import metadata, npy_bytes, packed, piped, saved, signal, wav_bytes
from symlock.sim.recordings.sigmf_files import archive_ending, archive_header

SHORT = signal()[:300]
SHARED_FOLDER = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def zipped():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr(zipfile.ZipInfo("x.sigmf-meta"), metadata("ci8"), zipfile.ZIP_DEFLATED)
        bundle.writestr(zipfile.ZipInfo("x.sigmf-data"), packed(SHORT[:40], "i1"))
    return file.getvalue()


@cache
def archive():
    data = packed(SHORT, "i1")
    ending = archive_ending(len(data), "x.sigmf-meta", metadata("ci8").encode())
    return archive_header("x.sigmf-data", len(data)) + data + ending


# For each kind of file: a sound one, and how far into it the headers reach.
FILES = {
    "plain.wav": (wav_bytes(SHORT), 44),
    "extensible.wav": (wav_bytes(SHORT, "PCM_24", "WAVEX"), 80),
    "rf64.wav": (wav_bytes(SHORT, "FLOAT", "RF64"), 110),
    "x.flac": (wav_bytes(SHORT, format="FLAC"), 100),
    "x.npy": (npy_bytes(SHORT), 80),
    "x.sigmf-meta": (metadata().encode(), 150),
    "x.sigmf": (archive(), 1700),
    "x.sigmf.gz": (gzip.compress(archive(), mtime=0), 900),
    "x.sigmf.xz": (lzma.compress(archive()), 900),
    "x.sigmf.zip": (zipped(), 400),
    "link.toml": (b'version = 1\nrolloff = 0.35\nmodulation = "qpsk"\nengine = "model"\n', 60),
}
PATCHES = st.binary(min_size=1, max_size=4) | st.sampled_from([bytes(4), b"\xff" * 8, b"9", b"-"])


@st.composite
def damaged(draw, name):
    content, reach = FILES[name]
    altered = bytearray(content)
    for at, patch in draw(st.lists(st.tuples(st.integers(0, reach), PATCHES), max_size=3)):
        altered[at : at + len(patch)] = patch
    return bytes(altered[: draw(st.none() | st.integers(0, reach) | st.integers(0, len(content)))])


def assert_result_or_one_line(*words):
    status, out, err = symlock("run", *words, "--sps 4 --core polyphase --json")
    lines = err.splitlines()
    if status == 0:
        assert json.loads(out)["samples"] > 0
        assert all(line.startswith("symlock: warning: ") for line in lines)
        assert "encountered in" not in err  # numpy's own complaints
    else:
        assert (status, out, len(lines)) == (2, "", 1)
        assert ("standard input" if words[-1] == Path("-") else str(words[-1].parent)) in err


@pytest.mark.parametrize("name", FILES)
@SHARED_FOLDER
@given(data=st.data())
def test_cut_and_altered_files(tmp_path, name, data):
    samples = saved(tmp_path / "x.sigmf-data", packed(SHORT, "<f4"))
    path = saved(tmp_path / name, data.draw(damaged(name)))
    before = (samples, "--format cf32 --config") if name == "link.toml" else ()
    assert_result_or_one_line(*before, path)


@SHARED_FOLDER
@given(content=damaged("rf64.wav") | damaged("x.npy"))
def test_cut_and_altered_pipes(monkeypatch, content):
    with piped(monkeypatch, content):
        assert_result_or_one_line(Path("-"))


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("optional"), inner),
    max_leaves=3,
)
GLOBAL = ["datatype", "sample_rate", "dataset", "offset", "trailing_bytes", "extensions"]
CAPTURE = ["core:sample_start", "core:header_bytes", "core:frequency"]


@SHARED_FOLDER
@given(
    fields=st.dictionaries(st.sampled_from(GLOBAL), JSON, max_size=2),
    captures=st.lists(st.dictionaries(st.sampled_from(CAPTURE), st.integers(0, 400) | JSON)),
)
def test_any_value_in_any_field_of_sigmf(tmp_path, fields, captures):
    saved(tmp_path / "x.sigmf-data", packed(SHORT, "<f4"))
    assert_result_or_one_line(
        saved(tmp_path / "x.sigmf-meta", metadata(captures=captures, **fields))
    )
