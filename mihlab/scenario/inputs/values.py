"""Numbers and times as files write them. A ``BadValue`` gets its file and line from the reader."""

import math
import re
from datetime import UTC, datetime

_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,6}):(\d\d?):(\d\d?(?:[.,]\d+)?)")
_DOTTED_DATE = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})\b")
_YEAR_FIRST = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]\s*(\d\d?)(?=:)")


class BadValue(Exception):
    """A sentence each for the cause and the mend."""


def quoted(text: str) -> str:
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:41])
    return f'"{text}"' if len(text) <= 40 else f'"{text[:37]}..."'


def number(text: str | None, name: str) -> float:
    if not text:
        raise BadValue(f"{name} is missing. Add it.")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15 or "_" in text:
        raise BadValue(f"{name} is {quoted(text)}, which is no usable number. Correct it.")
    return value


def clock(text: str) -> float | None:
    """The seconds in ``H:M:S`` or ``D:H:M:S``; None for any other text."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    days, hours, minutes, rest = (float(part.replace(",", ".")) for part in found.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + rest


def seconds(text: str) -> float:
    return time if (time := clock(text)) is not None else number(text, "the time")


def date(text: str) -> tuple[float, bool]:
    """Seconds since 1970, and whether it names its zone. One that does not is in UTC."""
    iso = text.upper().removesuffix(" UTC") + ("Z" if text.upper().endswith(" UTC") else "")
    if found := _DOTTED_DATE.match(iso):
        iso = f"{found[3]}-{found[2]}-{found[1]}{iso[found.end() :]}"
    if found := _YEAR_FIRST.match(iso):
        iso = "{}-{:0>2}-{:0>2}T{:0>2}".format(*found.groups()) + iso[found.end() :]
    try:
        moment = datetime.fromisoformat(iso)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), bool(moment.tzinfo)
    except (ValueError, OverflowError):
        mend = "Write seconds, H:MM:SS, or a date like 2024-05-31T08:00:00Z."
        raise BadValue(f"the time {quoted(text)} is unclear. {mend}") from None
