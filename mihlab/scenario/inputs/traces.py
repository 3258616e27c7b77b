"""Recognising a trace by its content, and reading it."""

import hashlib
import re
from collections.abc import Callable
from functools import lru_cache

from mihlab.scenario.inputs import bonnmotion, gpx, ns2, positions, sumo
from mihlab.scenario.inputs.markup import Markup
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.tracks import Options, Trace
from mihlab.scenario.inputs.values import BadValue, quoted

Reader = Callable[[Source, Options], Trace]

KEYS = {
    "SUMO": ("coordinates",),
    "GPX": ("speed_mps",),
    "ns-2": ("activity",),
    "BonnMotion": ("coordinates",),
    "CSV": ("coordinates", "decimal", "columns", "time_format"),
}
"""The answers that each format can need."""
_READERS: dict[str, Reader] = {
    "SUMO": sumo.read,
    "GPX": gpx.read,
    "ns-2": ns2.read,
    "BonnMotion": bonnmotion.read,
    "CSV": positions.read,
}
_ROOTS = {"fcd-export": "SUMO", "gpx": "GPX"}


def format_of(source: Source, options: Options) -> str:
    if source.head.lstrip().startswith("<"):
        return _Root(source).format()
    lines = [line for line in map(str.strip, source.head.split("\n")) if line[:1] not in "#"]
    if any(line.startswith(("$node", "$ns", "$god")) for line in lines[:50]):
        return "ns-2"
    return "BonnMotion" if not options.columns and _is_movements(source.head, lines) else "CSV"


def _is_movements(head: str, lines: list[str]) -> bool:
    """Bare numbers, unless each line is one point and the times differ, as in a table."""
    rows = [line.split() for line in lines]
    if not rows or len(rows[0]) < 3 or not re.fullmatch(r"[-+.\deE]+", "".join(rows[0][:3])):
        return False
    table = max(map(len, rows)) <= 4 and len({row[0] for row in rows}) > 1
    return not table or bonnmotion.HEIGHTS in head.upper()


def checksum(source: Source, options: Options) -> str:
    """Of the trace, together with its activity file if it has one."""
    if not options.activity:
        return source.sha256
    return hashlib.sha256((source.sha256 + options.activity.sha256).encode()).hexdigest()


def read(source: Source, format: str, options: Options) -> Trace:
    return _read(source, checksum(source, options), format, options)


@lru_cache(maxsize=4)
def _read(source: Source, sha256: str, format: str, options: Options) -> Trace:
    """A comparison loads its scenario for every run, and parses the file only once."""
    try:
        return _READERS[format](source, options)
    except BadValue as error:
        raise source.error(str(error)) from None


class _Found(Exception):
    pass


class _Root(Markup):
    def format(self) -> str:
        try:
            self.parse()
        except _Found as found:
            return str(found)
        raise AssertionError("valid XML has a root")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name not in _ROOTS:
            mend = "Name a GPX file, or the file that SUMO writes with --fcd-output."
            raise BadValue(f"XML that starts with {quoted(name)} is no trace. {mend}")
        raise _Found(_ROOTS[name])
