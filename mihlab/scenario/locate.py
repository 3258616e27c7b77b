"""Finding the line of a key in TOML text, which the parser does not keep."""

import re

from mihlab.scenario.faults import Place

_PART = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_KEY = rf"({_PART}(?:\s*\.\s*{_PART})*)"
_HEADER = re.compile(rf"\s*(\[\[?)\s*{_KEY}\s*\]\]?\s*(#.*)?$")
_PAIR = re.compile(rf"\s*{_KEY}\s*=")


def line_of(text: str, place: Place) -> int | None:
    """The line of the key, or else of the nearest table around it."""
    counts: dict[Place, int] = {}
    table: Place = ()
    best, best_depth, in_text = None, 0, False
    for number, line in enumerate(text.split("\n"), start=1):
        skip, here = in_text, None
        in_text ^= (line.count('"""') + line.count("'''")) % 2 == 1
        if skip:
            continue
        if header := _HEADER.match(line):
            table = ()
            for part in _parts(header[2]):
                table += (counts[table], part) if table in counts else (part,)
            if header[1] == "[[":
                counts[table] = counts.get(table, -1) + 1
                table += (counts[table],)
            here = table
        elif pair := _PAIR.match(line):
            here = table + _parts(pair[1])
        if here and here[: len(place)] == place[: len(here)]:
            depth = min(len(here), len(place))
            if depth > best_depth:
                best, best_depth = number, depth
    return best


def _parts(key: str) -> Place:
    return tuple(part[1:-1] if part[0] in "\"'" else part for part in re.findall(_PART, key))
