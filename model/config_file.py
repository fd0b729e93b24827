"""A configuration as it is stored beside what was made from it."""

from __future__ import annotations

import json
from typing import Any

from symlock.model.config import Config


def stored_options(config: Config) -> dict[str, Any]:
    """Those stated, and the core, since a later release may prefer another."""
    options = config.stated() | {"core": config.core_name}
    return {name: options[name] for name in vars(config) if name in options}


def as_toml(config: Config) -> str:
    options = stored_options(config).items()
    return "\n".join(f"{name} = {json.dumps(value)}" for name, value in options)
