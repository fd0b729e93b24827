import numpy as np
import pytest

from support.block_bench import play, rails
from support.phasors import as_rows, extremes, in_beats, running
from symlock.hw.oerder_meyr.serial.detector import SerialSquareDetector
from symlock.hw.oerder_meyr.square_detector import SquareDetector
from symlock.model.oerder_meyr import square_detector


@pytest.mark.parametrize(
    ("length", "width", "skip", "spacing"),
    [(1, 1, 0, 4), (3, 1, 5, 3), (8, 2, 6, 2), (1, 4, 0, 1), (4, 8, 10, 1), (8, 16, 3, 1)],
)
def test_hardware_equals_the_model(length, width, skip, spacing):
    dut = SquareDetector(length, blocks=2, width=width, skip=skip, spacing=spacing)
    codes = extremes(384, 16)
    codes[-120:-60] *= np.array([1, 0, 0, 0] * 15)[:, None]  # the longest phasor that there is
    expected = square_detector.SquareDetector(length).process(codes[skip:])
    assert play(dut, in_beats(codes, width), dut.o.payload) == running(2, *expected)


@pytest.mark.parametrize(("blocks", "bits"), [(1, 16), (4, 11)])
def test_one_multiplier_gives_the_same_sums(blocks, bits):
    dut, codes = SerialSquareDetector(4, blocks=blocks, bits=bits, skip=5), extremes(200, bits)
    expected = square_detector.SquareDetector(4).process(codes[5:])
    assert play(dut, in_beats(codes, 1), dut.o.payload, fold=3) == running(blocks, *expected)


def test_beats_may_hold_one_sample_or_two():
    dut = SquareDetector(2, width=2, spacing=2, ragged=True)
    beats = extremes(300, 16).reshape(-1, 2, 2)
    counts = np.random.default_rng(0).integers(1, 3, len(beats)).tolist()
    inputs = [
        {"i": [rails(pair) for pair in beat], "single": count == 1}
        for beat, count in zip(beats, counts, strict=True)
    ]
    codes = np.vstack([beat[:count] for beat, count in zip(beats, counts, strict=True)])
    expected = square_detector.SquareDetector(2).process(codes)
    assert play(dut, inputs, dut.o.payload) == as_rows(*expected)
