"""Changing single keys of a scenario by dotted name, as ``--set`` does."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

from mihlab.scenario.faults import Fault, Place, is_list, show, suggest
from mihlab.support.errors import InputError

_MOST_PARTS = 32


def parse(setting: str) -> tuple[str, Any]:
    """KEY=VALUE. The value is TOML, and text needs no quotes."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(
            f"--set {setting}: this is not KEY=VALUE. Write it like hoe.solver=profit."
        )
    return key.strip(), value_of(text.strip())


def parse_all(settings: Iterable[str]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for key, value in map(parse, settings):
        changes.pop(key, None)  # a repeated key takes its turn after those in between
        changes[key] = value
    return changes


def value_of(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    # TOML is stricter than a command line: it refuses .5, 5. and the 007 of a padded counter.
    if re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return int(text)
    if re.fullmatch(r"[+-]?([0-9]+\.[0-9]*|\.[0-9]+)", text):
        return float(text)
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text
    return value


def apply(data: dict[str, Any], key: str, value: Any) -> Place:
    """Set a key and return its place. A list's entry goes by its id, or its number from 1."""
    parts, place = key.split("."), list[str | int]()
    if len(parts) > _MOST_PARTS or not all(parts):
        raise Fault((), "this is not a key. Write it like hoe.solver.")
    node: Any = data
    while True:
        part: str | int = _entry(node, parts, place) if isinstance(node, list) else parts.pop(0)
        place.append(part)
        if not parts:
            node[part] = value
            return tuple(place)
        if isinstance(node, dict) and part not in node:
            node[part] = [] if is_list(tuple(place)) else {}
        node = node[part]
        if not isinstance(node, dict | list):
            outer = key.removesuffix(f".{'.'.join(parts)}")
            raise Fault(tuple(place), f"{outer} has no keys inside it. Set {outer} itself.")


def _entry(entries: list[Any], parts: list[str], place: list[str | int]) -> int:
    """Take the name of an entry off ``parts``. An id may have dots of its own."""
    names = entry_names(entries)
    for size in range(len(parts), 0, -1):
        if (index := names.get(".".join(parts[:size]))) is not None:
            del parts[:size]
            return index
    raise Fault(tuple(place), no_entry(parts[0], entries, tuple(place)))


def entry_names(entries: list[Any]) -> dict[str, int]:
    return {str(i + 1): i for i in range(len(entries))} | _ids(entries)


def no_entry(name: str, entries: list[Any], place: Place) -> str:
    known = _ids(entries) or entry_names(entries)
    mend = suggest(name, known) if entries else f"Set {place[-1]} as a whole list."
    return f"there is no entry {show(name)}. {mend}"


def _ids(entries: list[Any]) -> dict[str, int]:
    return {
        e["id"]: i
        for i, e in enumerate(entries)
        if isinstance(e, dict) and isinstance(e.get("id"), str)
    }
