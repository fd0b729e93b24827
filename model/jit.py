"""Compilation with Numba, cached by the source of every model."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., object])


@cache
def _cache_folder() -> str:
    """Numba watches only a function's own file, and would run stale code after a callee changed."""
    models = Path(__file__).parent
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(models.glob("*.py"))))
    return str(Path(numba.config.CACHE_DIR or models / "__pycache__", digest.hexdigest()[:16]))


def jit(function: Function, **options: Any) -> Function:
    """With NUMBA_DISABLE_JIT=1 the source runs as it is, to the same bits."""
    ours, theirs = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = ours
    try:
        return numba.njit(cache=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = theirs
