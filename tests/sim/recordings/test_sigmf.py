import io
import tarfile

import numpy as np
import pytest
import sigmf

from support.recordings import RATE, metadata, packed, read, saved, sigmf_pair, signal
from symlock.sim.recordings.sigmf_metadata import LARGEST_BYTES

DATA = packed(signal(), "<f4")
TYPES = ["i8", "u8"] + [
    f"{number}_{order}"
    for number in ("f32", "f64", "i32", "i16", "u32", "u16")
    for order in ("le", "be")
]


def tar_of(members):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as tar:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return file.getvalue()


@pytest.mark.parametrize("field", "cr")
@pytest.mark.parametrize("number", TYPES)
def test_every_datatype(tmp_path, field, number):
    original = signal() if field == "c" else signal().real
    bits = int(number[1:].partition("_")[0])
    dtype = f"{'>' if number.endswith('be') else '<'}{number[0]}{bits // 8}"
    samples, recording = read(sigmf_pair(tmp_path, packed(original, dtype), field + number))
    np.testing.assert_allclose(samples, original, atol=max(0.71 / 2 ** (bits - 1), 3e-7))
    assert (recording.encoding.datatype, recording.sample_rate) == (field + number, RATE)


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf-data", "x"])
def test_either_file_or_their_stem_names_the_pair(tmp_path, name):
    sigmf_pair(tmp_path, DATA, captures=[])
    samples, recording = read(tmp_path / name)
    np.testing.assert_array_equal(samples, signal())
    assert {"x.sigmf-meta", "x.sigmf-data"} <= {path.name for path in recording.paths}


@pytest.mark.parametrize("name", ["X.SIGMF-META", "X.Sigmf-Data"])
@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_pair_from_windows(tmp_path, name, codec):
    text = metadata(author="Zo?").replace("?", "ë").replace(", ", ",\r\n")
    saved(tmp_path / "X.SIGMF-META", text.encode(codec))
    saved(tmp_path / "X.Sigmf-Data", DATA)
    np.testing.assert_array_equal(read(tmp_path / name)[0], signal())


@pytest.mark.parametrize(("offset", "base"), [(0, 0), (7000, 7000), (7000, 0)])
def test_headers_before_each_capture_and_a_trailer(tmp_path, offset, base):
    saved(tmp_path / "other.dat", b"head!" + DATA[:800] + b"two" + DATA[800:] + b"the end")
    captures = [
        {"core:sample_start": base, "core:header_bytes": 5},
        {"core:sample_start": base + 50},
        {"core:sample_start": base + 100, "core:header_bytes": 3},
    ]
    text = metadata(captures=captures, trailing_bytes=7, dataset="other.dat", offset=offset)
    path = saved(tmp_path / "x.sigmf-meta", text)
    np.testing.assert_array_equal(read(path)[0], signal())
    np.testing.assert_array_equal(read(path, start=90, count=20, size=7)[0], signal()[90:110])
    np.testing.assert_array_equal(read(path, start=150)[0], signal()[150:])


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_made_by_the_sigmf_library(tmp_path, suffix):
    sigmf.fromfile(sigmf_pair(tmp_path, DATA)).archive(tmp_path / f"y{suffix}")
    samples, recording = read(tmp_path / f"y{suffix}", start=10)
    np.testing.assert_array_equal(samples, signal()[10:])
    assert recording.sample_rate == RATE


def test_an_archive_is_read_in_place(tmp_path):
    members = {"../x.sigmf-meta": metadata().encode(), "../x.sigmf-data": DATA}
    (tmp_path / "inner").mkdir()
    path = saved(tmp_path / "inner/x.sigmf", tar_of(members | {"._x.sigmf-meta": b"\0\5"}))
    np.testing.assert_array_equal(read(path)[0], signal())
    assert sorted(tmp_path.rglob("*")) == [path.parent, path]


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        (["a.sigmf-meta", "b.sigmf-meta"], "2 SigMF recordings"),
        (["a.sigmf-meta"], "lacks its member a.sigmf-data"),
        (list(map(str, range(1001))), "over 1000 members"),
    ],
)
def test_archives_refused(tmp_path, members, cause):
    with pytest.raises(ValueError, match=cause):
        read(saved(tmp_path / "x.sigmf", tar_of(dict.fromkeys(members, metadata().encode()))))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"num_channels": 2}, "core:num_channels is 2"),
        ({"datatype": "ci12_le"}, 'core:datatype is "ci12_le"'),
        ({"datatype": None}, "core:datatype is missing"),
        ({"metadata_only": True}, "core:metadata_only"),
        ({"dataset": "../x.sigmf-data"}, "same folder"),
        ({"trailing_bytes": -1}, "core:trailing_bytes is -1"),
        ({"extensions": [{"name": "packed", "optional": False}]}, 'extension is "packed"'),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, fields, cause):
    with pytest.raises(ValueError, match=cause):
        read(sigmf_pair(tmp_path, DATA, **fields))


@pytest.mark.parametrize("rate", [0, -1, float("nan"), "fast", [1], True, 10**400])
def test_a_senseless_rate_is_no_rate(tmp_path, rate):
    _, recording = read(sigmf_pair(tmp_path, DATA, sample_rate=rate))
    assert recording.sample_rate is None
    assert "core:sample_rate" in recording.notes[0]


def test_an_archive_whose_header_is_out_of_all_proportion(tmp_path):
    with pytest.raises(ValueError, match="a header claims"):
        read(saved(tmp_path / "x.sigmf", tar_of({"x" * 100_000: b""})))


def test_numbers_in_quotes(tmp_path):
    _, recording = read(sigmf_pair(tmp_path, DATA, sample_rate="48000", trailing_bytes="8"))
    assert (recording.sample_rate, recording.length) == (RATE, len(signal()) - 1)


def test_limits_of_metadata(tmp_path):
    path = sigmf_pair(tmp_path, DATA)
    with pytest.raises(ValueError, match="not JSON"):
        read(saved(path, "[" * 100_000))
    with path.open("wb") as file:
        file.truncate(LARGEST_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 32 MiB"):
        read(path)


def test_data_without_its_metadata_needs_a_format(tmp_path):
    path = saved(tmp_path / "x.sigmf-data", DATA)
    with pytest.raises(ValueError, match=r"x\.sigmf-meta is missing; give --format"):
        read(path)
    np.testing.assert_array_equal(read(path, "cf32")[0], signal())
