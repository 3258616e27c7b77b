"""Columns that complete a log's time, or say that a row has no fix."""

import itertools
import re
from collections.abc import Callable, Iterator

from mihlab.scenario.inputs.sheet import Sheet
from mihlab.scenario.inputs.values import is_blank

_SAMPLE = 1_000
_NO_FIX = re.compile(r"(?i)0(\.0)?|no[ _-]?fix|no|none|false|invalid|v")
_PLACEHOLDER_DAY = re.compile(r"^(?:(?:1899|190[04])\D\d+\D\d+|\d+\D\d+\D(?:1899|190[04]))[T ]+")
"""What spreadsheets put before a bare time of day."""


def time_text(sheet: Sheet) -> Callable[[list[str]], str]:
    """A row's time with its milliseconds, AM or PM and offset, where these have columns."""
    at = sheet.at["time"]
    first = next(_texts(sheet, at), "")
    undated = "date" in sheet.at and bool(_PLACEHOLDER_DAY.match(first))
    if re.search(r":\d\d:\d\d$|^\d+$", first):
        _claim(sheet, "ms", "ms|msecs?|millis|milliseconds?", lambda i: _is_milliseconds(sheet, i))
    if re.search(r":[\d.,]+$", first) and not re.search(r"[+-]\d\d:\d\d$", first):
        _claim(sheet, "half", ".*", lambda i: _is_half(sheet, i))
        zones = "(utc|gmt|tz|timezone)?offset|tz|(time)?zone"
        _claim(sheet, "zone", zones, lambda i: _is_offset(sheet, i))
    if not undated and not {"ms", "half", "zone"} & sheet.at.keys():
        return lambda row: row[at].strip()

    def text(row: list[str]) -> str:
        if is_blank(time := row[at].strip()):
            return ""
        if (ms := sheet.text(row, "ms")).isdigit():
            time += f".{ms:0>3}"
        parts = _PLACEHOLDER_DAY.sub("", time) if undated else time, sheet.text(row, "half")
        return " ".join(x for x in (*parts, sheet.text(row, "zone")) if not is_blank(x))

    return text


def lacks_fix(sheet: Sheet) -> Callable[[list[str]], object] | None:
    """A test for a row, if a column tells. One that denies every fix was never filled in."""
    names = "(gps|gnss)?(fix(type|quality|status)?|valid)"
    _claim(sheet, "fix", names, lambda i: not all(map(_NO_FIX.fullmatch, _texts(sheet, i))))
    return (lambda row: _NO_FIX.fullmatch(sheet.text(row, "fix"))) if "fix" in sheet.at else None


def _claim(sheet: Sheet, role: str, header: str, fits: Callable[[int], bool]) -> None:
    for i, word in enumerate(sheet.words):
        if i not in sheet.at.values() and re.fullmatch(header, word) and fits(i):
            sheet.assign(role, i)
            return


def _texts(sheet: Sheet, column: int, rows: int | None = None) -> Iterator[str]:
    texts = (row[column].strip() for _, row in itertools.islice(sheet.rows(), rows))
    return (text for text in texts if not is_blank(text))


def _is_half(sheet: Sheet, column: int) -> bool:
    if not re.fullmatch(r"(?i)[AP]\.?M\.?", next(_texts(sheet, column, 20), "")):
        return False
    late = re.compile(r"(?<![\d:])(1[3-9]|2\d):\d\d")
    return not any(map(late.search, _texts(sheet, sheet.at["time"])))


def _is_offset(sheet: Sheet, column: int) -> bool:
    """Only one that changes matters."""
    texts = _texts(sheet, column)
    first = next(texts, "")
    form = r"(UTC|GMT)?[+-]\d\d:?\d\d|(UTC|GMT)[+-]\d\d?|[A-Z]{2,3}T"
    return bool(re.fullmatch(form, first)) and any(text != first for text in texts)


def _is_milliseconds(sheet: Sheet, column: int) -> bool:
    """``ms`` could as well be a delay or a mobile station, unless it climbs through each second."""
    rows = [row for _, row in itertools.islice(sheet.rows(), _SAMPLE)]
    if not all(re.fullmatch(r"[0-9]{1,3}", row[column].strip()) for row in rows):
        return False
    stamps = [(row[sheet.at["time"]], int(row[column])) for row in rows]
    steps = [b[1] - a[1] for a, b in itertools.pairwise(stamps) if a[0] == b[0]]
    climbs = (
        min(steps, default=0) > 0 and max(x[1] for x in stamps) - min(x[1] for x in stamps) > 400
    )
    return climbs or sheet.words[column].startswith("milli")
