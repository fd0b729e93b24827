import shutil
import subprocess
import sys
from pathlib import Path

import symlock.model

SCRIPT = "from symlock.model.caller import caller; print(caller(), len(caller.stats.cache_hits))"
CALLEE = "from symlock.model.jit import jit\n@jit\ndef callee():\n    return {}\n"
CALLER = "from symlock.model.callee import callee, jit\n@jit\ndef caller():\n    return callee()\n"


def test_compiled_code_is_reused_until_a_callee_in_another_file_changes(tmp_path):
    folder = tmp_path / "symlock" / "model"
    folder.mkdir(parents=True)
    shutil.copy(Path(symlock.model.__file__).with_name("jit.py"), folder)
    for package in (folder, folder.parent):
        (package / "__init__.py").touch()
    (folder / "caller.py").write_text(CALLER)

    def run():
        return subprocess.check_output([sys.executable, "-Bc", SCRIPT], cwd=tmp_path, text=True)

    (folder / "callee.py").write_text(CALLEE.format(1))
    assert (run(), run()) == ("1 0\n", "1 1\n")
    (folder / "callee.py").write_text(CALLEE.format(2))
    assert run() == "2 0\n"
