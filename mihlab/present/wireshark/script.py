"""The dissector's text, and its place in a user's plug-in folder."""

import hashlib
import json
import os
import sys
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

from mihlab.present.wireshark.tables import tables
from mihlab.support.errors import InputError

_FIRST_LINE = "-- Written by `mihlab wireshark`, which replaces it only if it is unchanged: {}\n"
_PARTS = "values.lua", "extension.lua", "frames.lua"  # each uses those before it
_MOST_BYTES = 2**24
_WIDTH = 100
_KEYS = ("path", "read", "size", "type", "members", "names", "of")  # common, and no Lua keywords


def script(declared: dict[str, Any] | None = None) -> str:
    code = "\n".join(files(__package__).joinpath(part).read_text("utf-8") for part in _PARTS)
    return _signed(f"local DECLARED = {_lua(declared or tables())}\n\n{code}")


def _signed(body: str) -> str:
    return _FIRST_LINE.format(hashlib.sha256(body.encode()).hexdigest()[:16]) + body


def _lua(value: Any, margin: str = "") -> str:
    inner = f"{margin} "
    if isinstance(value, dict):
        given = (
            (key, item) for key, item in value.items() if item is not None and item is not False
        )
        items = [f"{_key(key)}={_lua(item, inner)}" for key, item in given]
    elif isinstance(value, list):
        items = [_lua(item, inner) for item in value]
    else:
        return json.dumps(value)  # the names are ASCII, for which Lua reads JSON's strings
    if len(line := ", ".join(items)) <= _WIDTH:
        return f"{{{line}}}"
    return f"{{\n{inner}" + f",\n{inner}".join(items) + "}"


def _key(key: Any) -> str:
    return key if key in _KEYS else f"[{json.dumps(key)}]"


def plugin_folder() -> Path:
    """Wireshark's "Personal Lua Plugins"."""
    if sys.platform == "win32" and (settings := os.environ.get("APPDATA")):
        return Path(settings, "Wireshark", "plugins")
    return Path("~/.local/lib/wireshark/plugins").expanduser()


def install() -> Path:
    path = plugin_folder() / "mihlab.lua"
    try:
        if os.path.lexists(path) and not _is_ours(path):
            raise InputError(
                f"{path}: mihlab did not write this file, or it was changed since, so it is not "
                "replaced. Move it out of that folder."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".mihlab-", dir=path.parent) as scratch:
            (draft := Path(scratch, "draft")).write_bytes(script().encode())
            draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it: {error.strerror}. "
            "Save the output of `mihlab wireshark` elsewhere, and load it with -X lua_script:FILE."
        ) from None
    return path


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file() or path.stat().st_size > _MOST_BYTES:
        return False
    text = path.read_text("utf-8", "replace")
    return text == _signed(text.partition("\n")[2])
