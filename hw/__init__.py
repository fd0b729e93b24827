"""The cores, and the blocks that they are made of, in Amaranth."""

from symlock.hw.cores import make_core
from symlock.hw.ports import Core

__all__ = ["Core", "make_core"]
