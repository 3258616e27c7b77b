"""The reference of keys and results, and the JSON Schema. Both are made from the code."""

import tomllib
from pathlib import Path
from typing import Any


def meanings(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text("utf-8"))
