"""Dates as loggers and spreadsheets spell them. The order of day and month is fixed per column."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Any

from dateutil import parser

from mihlab.scenario.inputs.values import BadValue, quoted

DAY_S = 86_400
ORDERS = {"day-first": 1, "month-first": 0, "year-first": 1}
"""Each with the place of the month among three numbers."""

_HALF = r"\s*(?:([AP])\.?M\.?)?"
_ZONE = r"\s*((?:Z|UTC|GMT)?\s*[+-]\d\d?(?::?\d\d)?|[A-Z]{1,5}\b)?"
_COLONS = rf"(?<!\d)(\d\d?):(\d\d?)(?::(\d\d?(?:[.,:]\d+)?))?{_HALF}{_ZONE}"
_LOOSE = rf"(\d\d|\d(?!\d))[-.:_H ]?(\d\d)(?:[-.:_M ]?(\d\d(?:[-.,:_]?\d+)?)S?)?{_HALF}{_ZONE}"
_THREE = r"(?:\d{1,4}|[A-Z]{3,9})[-/.:_, ]+(?:\d\d?|[A-Z]{3,9})[-/.:_, ]+\d{1,4}(?!\d)\.?"
_DATE = rf"\d{{8}}|\d{{6}}(?=[T_ ])|{_THREE}"
_STAMPS = re.compile(rf"({_DATE})[-T_,:/@ ]*{_LOOSE}()"), re.compile(rf"(.*?)T?{_COLONS}(.*)")
"""The date or its start, five parts of the time of day, and the rest of the date."""
_TIME_OF_DAY = re.compile(
    rf"(?=\d\d?\D\d\d(?:\D\d\d)?(?!\d)|\d{{6}}(?!\d))(?!\d\d?\D\d\d\D\d{{3}}){_LOOSE}"
)
_NUMBERS = re.compile(r"(\d+)\D+(\d+)\D+(\d+)")
_DOTTED = re.compile(r"\d\d?\.\s?\d\d?\.\s?\d{4}")
_UNIX_DAY, _SPREADSHEET_DAY = date(1970, 1, 1).toordinal(), date(1899, 12, 30).toordinal()
_Y2000_S = 946_684_800
_SUMMER = {"BST": "UTC", "CEST": "CET", "EEST": "EET", "WEST": "WET", "MESZ": "MEZ"} | {
    f"{zone}DT": f"{zone}ST" for zone in ("A", "E", "C", "M", "P", "AK", "AE", "AC", "NZ")
}
"""Zones that are an hour ahead of another."""
_MAX_LENGTH = 80
_MAX_DATES = 5_000

Parts = tuple[str | None, ...]


def is_unset(time_s: Any, latest_s: float) -> Any:
    """A clock that has not been set counts from 1970, GPS's 1980 or earlier, or from 2000."""
    early = (time_s < 11 * 365 * DAY_S) & (latest_s > 20 * 365 * DAY_S)
    return early | ((abs(time_s - _Y2000_S) < DAY_S) & (latest_s > _Y2000_S + 365 * DAY_S))


def split(text: str) -> tuple[str, Parts | None]:
    """The date, and the parts of the time of day if it has one."""
    text = text[:_MAX_LENGTH].upper()
    if " (" in text:  # JavaScript names the zone after its offset
        text = re.sub(r"(?<=[+-]\d{4}) \(.*", "", text)
    for form in _STAMPS:
        if found := form.fullmatch(text):
            day, *parts, rest = found.groups()
            return day + rest, tuple(parts)
    return text, None


def time_of_day(text: str) -> tuple[float, str] | None:
    """The seconds since midnight in a text such as ``8.05.00 PM``, and its zone."""
    found = _TIME_OF_DAY.fullmatch(text[:_MAX_LENGTH].upper())
    return _since_midnight(found.groups()) if found else None


def moment(text: str, order: str) -> tuple[float, str]:
    """Seconds since 1970, and the zone that it names. With no offset, it is taken for UTC.

    With an empty ``order``, only a date that shows its own is read.
    """
    if text[4:5] == "-" and text[10:11] in "T " and text[13:14] == ":":
        try:  # the usual form, at ten times the speed
            found = datetime.fromisoformat(text)
        except ValueError:
            pass
        else:
            if found.tzinfo:
                return found.timestamp(), "UTC"
            return found.replace(tzinfo=UTC).timestamp(), ""
    day, parts = split(text)
    days, clock = day_number(day, order), _since_midnight(parts) if parts else (0.0, "")
    if days is None or clock is None:
        mend = "Write seconds, H:MM:SS, or a date like 2024-05-31T08:00:00Z."
        if order and days is None and any(day_number(day, other) is not None for other in ORDERS):
            mend = f"The column is read as {order}. Write all dates in one way."
        raise BadValue(f"the time {quoted(text)} is unclear. {mend}")
    seconds, zone = clock
    return days * DAY_S + seconds - 3600 * (zone in _SUMMER), _SUMMER.get(zone, zone)


def order_of(texts: Iterable[str]) -> str:
    """The order that a column's dates settle. It reads only as far as it must."""
    orders, days, last = list(ORDERS), dict[str, None](), ""
    for text in texts:
        if (last and text.startswith(last)) or (day := split(text)[0]) in days:
            continue
        if not (fitting := [each for each in orders if day_number(day, each) is not None]):
            continue  # it is refused later, with its line
        orders, days[day], last = fitting, None, f"{day} "
        if len(orders) == 1 or len(days) > _MAX_DATES or not _is_open(day):
            return orders[0]
    if all(map(_DOTTED.match, days)) and "day-first" in orders:
        return "day-first"
    readings: dict[tuple[int, ...], str] = {}
    for order in orders:  # times count from the earliest, so only the gaps matter
        numbers = [day_number(day, order) or 0 for day in days]
        readings.setdefault(tuple(number - min(numbers) for number in numbers), order)
    likely = [order for gaps, order in readings.items() if max(gaps, default=0) < 360]
    if len(left := likely or list(readings.values())) > 1:
        one, other = (quoted(day.strip()) for day in list(days)[:2])
        mend = " or ".join(f'time_format = "{order}"' for order in left)
        raise BadValue(f"in {one} and {other}, which is the day and which the month? Add {mend}.")
    return left[0]


@lru_cache(maxsize=4096)
def day_number(text: str, order: str) -> int | None:
    """Days since 1970. A log has few dates, so dateutil's 0.1 ms is spent once on each."""
    dotted, text = text, re.sub(r"[\W_年月日]+", " ", text).strip()
    if re.fullmatch(r"[345]\d{4}", text):
        return int(text) + _SPREADSHEET_DAY - _UNIX_DAY
    if re.fullmatch(r"\d{6}|(?:19|20)\d{6}", text):
        text = f"{text[:-4]} {text[-4:-2]} {text[-2:]}"
    numbers = _NUMBERS.search(text)
    if numbers and not _is_open(text):
        order = "year-first"
    elif not order and _DOTTED.match(dotted):
        order = "day-first"
    elif numbers and (not order or (order == "year-first" and len(numbers[3]) > 2)):
        return None
    keys = {"dayfirst": order == "day-first", "yearfirst": order == "year-first"}
    with suppress(ValueError, ArithmeticError):
        info = parser.parserinfo(**keys) if numbers else None
        # dateutil fills in what is missing, and swaps what does not fit. Neither may pass.
        one, other = (
            parser.parse(text, info, default=default, ignoretz=True)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
        if one != other or one.hour or (numbers and one.month != int(numbers[1 + ORDERS[order]])):
            return None
        if numbers and one.day != int(numbers[list(ORDERS).index(order) + 1]):
            return None
        return one.toordinal() - _UNIX_DAY
    return None


def _is_open(day: str) -> bool:
    """It has neither a month's name nor a full year in front to show its order."""
    numbers = _NUMBERS.search(day)
    return len(numbers[1]) <= 2 if numbers else bool(re.fullmatch(r"\d{6}\s*", day))


def _since_midnight(parts: Parts) -> tuple[float, str] | None:
    hour, minute, second, half, zone = parts
    hours, minutes, seconds = int(hour or 0), int(minute or 0), 0.0
    if second:
        whole = 2 if second[:2].isdigit() else 1
        seconds = float(f"{second[:whole]}.{second[whole:].lstrip('-.,:_')}")
    if hours > (12 if half else 24) or minutes > 59 or seconds >= 61:
        return None
    if half:
        hours = hours % 12 + 12 * (half == "P")
    offset_s, name = _zone(zone) if zone else (0, "")
    return hours * 3600 + minutes * 60 + seconds - offset_s, name


@lru_cache(maxsize=64)
def _zone(text: str) -> tuple[int, str]:
    """A name such as CST means several offsets, but any will do if the whole column has it."""
    if not (found := re.search(r"([+-])(\d\d?):?(\d\d)?$", text)):
        return 0, "UTC" if text in ("Z", "GMT") else text
    return int(f"{found[1]}1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60), "UTC"
