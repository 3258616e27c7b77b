"""Numbers and times as files write them. A ``BadValue`` gets its file and line from the reader."""

import math
import re

_CLOCK = re.compile(r"(?:(\d{1,4})(?::| days?,? ))?(\d{1,6}):(\d\d?):(\d\d?(?:[.,]\d+)?)")
_BLANKS = frozenset({"", "-", "--", "?", "nan", "nat", "na", "n/a", "#n/a", "<na>", "null", "none"})


class BadValue(Exception):
    """A sentence each for the cause and the mend."""


def quoted(text: str) -> str:
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:41])
    return f'"{text}"' if len(text) <= 40 else f'"{text[:37]}..."'


def is_blank(text: str) -> bool:
    """It is how some program writes that it has no value."""
    return text.lower() in _BLANKS


def number(text: str | None, name: str, limit: float = 1e15) -> float:
    if not text:
        raise BadValue(f"{name} is missing. Add it.")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < limit or "_" in text:
        raise BadValue(f"{name} is {quoted(text)}, which is no usable number. Correct it.")
    return value


def clock(text: str) -> float | None:
    """The seconds in ``H:M:S``, ``D:H:M:S`` or ``D days H:M:S``; None for any other text."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    days, hours, minutes, rest = (float(part.replace(",", ".")) for part in found.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + rest


def seconds(text: str) -> float:
    return time if (time := clock(text)) is not None else number(text, "the time")
