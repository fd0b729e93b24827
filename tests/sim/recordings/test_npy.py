import numpy as np
import pytest

from support.recordings import columns, npy_bytes, read, saved, signal

LAYOUTS = {
    "vector": lambda x: x,
    "double, big-endian": lambda x: x.astype(">c16"),
    "row": lambda x: x[None],
    "column": lambda x: x[:, None],
    "pairs": columns,
    "half-precision pairs": lambda x: columns(x).astype("f2"),
    "integer pairs": lambda x: np.rint(columns(x) * 2**15).astype("i2"),
    "two rows": lambda x: np.array([x.real, x.imag]),
    "two rows, transposed": lambda x: np.array([x.real, x.imag]).T,
    "pairs, transposed": lambda x: columns(x).T,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    path = saved(tmp_path / "x.npy", npy_bytes(LAYOUTS[layout](signal())))
    samples, recording = read(path, start=3)
    np.testing.assert_allclose(samples, signal()[3:], atol=4e-4)
    assert recording.notes == []


def test_a_file_cut_short_gives_what_it_has(tmp_path):
    samples, recording = read(saved(tmp_path / "x.npy", npy_bytes(signal()[:100])[:-80]))
    np.testing.assert_array_equal(samples, signal()[:90])
    assert recording.notes == ["the file is cut short: 90 of 100 samples"]


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{}, 1]), "holds object"),
        (np.array(["a"]), "holds <U1"),
        (np.zeros((5, 3)), r"shape \(5, 3\)"),
        (np.zeros((5, 2), complex), r"shape \(5, 2\)"),
    ],
)
def test_refusals(tmp_path, array, cause):
    with pytest.raises(ValueError, match=cause):
        read(saved(tmp_path / "x.npy", npy_bytes(array)))
