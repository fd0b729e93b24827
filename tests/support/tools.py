"""Marks for tests that need a program which `make test` does not install."""

import shutil

import pytest

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
