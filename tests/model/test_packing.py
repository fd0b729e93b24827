"""The packing, against Amaranth's layouts of the ports."""

import numpy as np
import pytest
from amaranth.lib import data

from symlock.hw.ports import CONTROL_LAYOUT, SYMBOL_LAYOUT, complex_layout
from symlock.model import packing
from symlock.model.formats import SYMBOL, SYMBOL_FORMATS, Control


def number(word):
    return int.from_bytes(word.tobytes(), "little")


@pytest.mark.parametrize(("bits", "per_word"), [(16, 1), (16, 4), (8, 1), (11, 1), (13, 5)])
def test_samples(bits, per_word):
    samples = np.random.default_rng(0).integers(-(1 << bits - 1), 1 << bits - 1, (20, 2), np.int16)
    layout = data.ArrayLayout(complex_layout(bits), per_word)
    beats = [layout.from_bits(number(w)) for w in packing.pack_samples(samples, bits, per_word)]
    assert [[sample.re, sample.im] for beat in beats for sample in beat] == samples.tolist()


def test_symbols_there_and_back():
    symbols = np.zeros(20, SYMBOL)
    for name, form in SYMBOL_FORMATS.items():
        others = np.random.default_rng(form.bits).integers(form.lowest, form.highest + 1, 18)
        symbols[name] = [form.lowest, form.highest, *others]
    words = packing.pack_symbols(symbols)
    for symbol, word in zip(symbols, words, strict=True):
        fields = SYMBOL_LAYOUT.from_bits(number(word))
        assert tuple(fields[name] for name in SYMBOL_FORMATS) == symbol.item()
    assert np.array_equal(packing.unpack_symbols(words), symbols)


def test_controls():
    control = Control(4095, 1, -5, 1)
    assert packing.pack_control(control) == CONTROL_LAYOUT.const(control._asdict()).as_bits()
    with pytest.raises(ValueError, match="proportional must be from 0 to 4095"):
        packing.pack_control(Control(4096))
