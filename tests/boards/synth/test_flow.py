import json

import pytest

from symlock.boards.synth.devices import ECP5, ICE40
from symlock.boards.synth.flow import placer_flags
from symlock.boards.synth.netlist import Netlist


@pytest.mark.parametrize(
    ("family", "cell", "count", "flags"),
    [
        (ECP5, "TRELLIS_FF", 19_000, []),
        (ECP5, "TRELLIS_FF", 35_000, ["--placer", "static"]),
        (ICE40, "SB_DFF", 35_000, []),
    ],
)
def test_only_a_crowded_ecp5_gets_the_other_placer(family, cell, count, flags, tmp_path):
    cells = {f"ff{n}": {"type": cell} for n in range(count)}
    path = tmp_path / "top.json"
    path.write_text(json.dumps({"modules": {"top": {"cells": cells, "netnames": {}}}}))
    assert placer_flags(Netlist(path, family)) == flags
