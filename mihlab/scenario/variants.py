"""Laying one of a scenario's ``[variants.NAME]`` tables over the rest."""

import copy
import unicodedata
from collections.abc import Iterator
from typing import Any

from mihlab.scenario import overrides
from mihlab.scenario.faults import Fault, Place, is_list, show

KEYS = ("variant", "variants")
MAX_NAME = 100


def choose(data: dict[str, Any]) -> str | None:
    """The name that ``variant`` picks. Raises ``Fault``."""
    tables = data.get("variants", {})
    if not isinstance(tables, dict):
        raise Fault(("variants",), "this is not a table. Head each variant with [variants.NAME].")
    for name, table in tables.items():
        _check(name, table)
    if (wanted := data.get("variant")) is None:
        return None
    # The command line reads a name such as 2030 as a number.
    alike = (name for name in tables if repr(overrides.value_of(name)) == repr(wanted))
    if found := wanted if isinstance(wanted, str) and wanted in tables else next(alike, None):
        data["variant"] = found
        return found
    known = ", ".join(f'"{name}"' for name in tables)
    mend = f"Use one of: {known}." if tables else "Add a [variants.NAME] table."
    raise Fault(("variant",), f"there is no variant {show(wanted)}. {mend}")


def _check(name: str, table: Any) -> None:
    place = ("variants", name)
    breaks = any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in name)
    if breaks or not name.strip() or len(name) > MAX_NAME:
        raise Fault(place, f"this is no name. Use one line of up to {MAX_NAME} characters.")
    if not isinstance(table, dict):
        raise Fault(place, f"{show(table)} is not a table. Head each variant with [variants.NAME].")
    for key in KEYS:
        if key in table:
            mend = "Move it to the top of the file, above the first table."
            raise Fault((*place, key), f"a variant cannot hold or pick another. {mend}")


def apply(data: dict[str, Any], name: str) -> list[tuple[Place, Place]]:
    """Each place that it changed, with the place of the change in the file. Raises ``Fault``."""
    return list(_merge(data, copy.deepcopy(data["variants"][name]), (), ("variants", name)))


def _merge(
    node: Any, changes: dict[str, Any], place: Place, source: Place
) -> Iterator[tuple[Place, Place]]:
    for part, value, written in _targets(node, changes, place, source):
        here = (*place, part)
        absent: list[Any] | None = [] if is_list(here) else None
        old = node.get(part, absent) if isinstance(node, dict) else node[part]
        if not (isinstance(value, dict) and isinstance(old, dict | list)):
            node[part] = value
            yield here, written
        elif old and not value:
            mend = "Move the keys that it should not have out of the base."
            raise Fault(written, f"tables merge, so an empty one removes nothing. {mend}")
        else:
            yield from _merge(old, value, here, written)


def _targets(
    node: Any, changes: dict[str, Any], place: Place, source: Place, prefix: str = ""
) -> Iterator[tuple[str | int, Any, Place]]:
    """Each change's key in a table or index in a list, its value, and its place in the file."""
    names = overrides.entry_names(node) if isinstance(node, list) else {}
    for key, value in changes.items():
        name, written = prefix + key, (*source, key)
        if isinstance(node, dict) or name in names:
            yield names.get(name, key), value, written
        elif isinstance(value, dict) and any(id.startswith(f"{name}.") for id in names):
            yield from _targets(node, value, place, written, f"{name}.")  # TOML split it at a dot
        else:
            raise Fault(written, overrides.no_entry(name, node, place))
