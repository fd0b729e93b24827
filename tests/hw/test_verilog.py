import re
from pathlib import Path

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer

from symlock.hw.verilog import to_verilog


class Nested(wiring.Component):
    i: wiring.In(1)
    o: wiring.Out(1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.synchroniser = FFSynchronizer(self.i, self.o)
        return m


def test_the_text_is_named_as_asked_and_the_same_from_any_cache(tmp_path, monkeypatch):
    text = to_verilog(Nested(), "mine")
    assert re.findall(r"^module \\?([\w.]+)", text, re.MULTILINE) == ["mine", "mine.synchroniser"]
    assert ".py" not in text
    assert str(Path.home()) + "/" not in text
    monkeypatch.setenv("SYMLOCK_CACHE", str(tmp_path))
    assert to_verilog(Nested(), "mine") == text


@pytest.mark.parametrize("name", ["", "2fast", "a b", "a\nwrite_verilog x", "é"])
def test_a_name_that_verilog_cannot_take_is_refused(name):
    with pytest.raises(ValueError, match="cannot name a module"):
        to_verilog(None, name)
