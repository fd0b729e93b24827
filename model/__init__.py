"""Link configuration, core design and the bit-accurate models."""

from symlock.model.config import Config

__all__ = ["Config"]
