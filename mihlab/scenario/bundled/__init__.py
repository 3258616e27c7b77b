"""The scenarios that come with mihlab."""

from pathlib import Path

_FOLDER = Path(__file__).parent
STARTER = _FOLDER.parent / "starter.toml"
"""What `mihlab init` writes for a name that is not bundled."""


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}
