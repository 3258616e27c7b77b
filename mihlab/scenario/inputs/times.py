"""A column of times. Its form is settled once, and every row is then read in that form."""

import itertools
import math
import re
import statistics
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from mihlab.scenario.inputs import dates, numeric_times
from mihlab.scenario.inputs.dates import DAY_S
from mihlab.scenario.inputs.values import BadValue, clock, is_blank, quoted

_SAMPLE = 1_000
_UNIX = {1e17: "nanoseconds", 1e14: "microseconds", 1e11: "milliseconds", 1e8: "seconds"}
"""The least value in each unit, which is in 1973."""
_NUMBER = re.compile(r"[-+\u2212]?[\d.,'\u2019\s]+(?:[eE][-+]?\d+)?")
_DOTS = re.compile(r"\d{1,4}[. ]+\d\d?[. ]+\d.*|\d{6,8} \d.*")
"""A date or a clock that has only the signs of a number."""
_TWO_PARTS = re.compile(r"(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")
_SERIAL_DAY = re.compile(r"(?:[345]|7[34]|24[56])\d{4}[.,]\d{5,}")
"""A date of our time as a spreadsheet or MATLAB holds it, or as a Julian day."""
_DAY_FRACTION = re.compile(r"0[.,]\d{5,}")
_YEARLESS = re.compile(r"\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}|[A-Z][a-z]{2} +\d\d? \d\d:\d\d:[\d.]+")
"""As logcat and syslog write them."""
_LEAP_DAY_S, _LEAP_YEAR_S = 1_709_164_800, 366 * DAY_S
_FEW_DAYS = 10
_JITTER_S = 60
"""Loggers step back a little when they set their clocks."""
NIGHT_GAP_S = 7_200
"""A longer step over midnight could as well be a step back within one day."""
_PACKED = (
    r"((?:19|20)\d\d)(\d\d)(\d\d)(\d{6}(?:\d{3}|[.,]\d+)?)",
    r"((?:19|20)\d\d)(\d\d)(\d\d)(\d{4})",
    r"(\d\d)(\d\d)(\d\d)(\d{6})",
    r"(\d\d)(\d\d)((?:19|20)\d\d)(\d{6})",
)
"""Dates and times with no separators."""


class Times:
    """``texts`` streams the column, ``number`` reads a number in the sheet's own way, and
    ``answer`` is the scenario's ``time_format``. ``scale`` is that of a unit in the header."""

    def __init__(
        self,
        texts: Callable[[], Iterator[str]],
        number: Callable[[str], float],
        answer: str | None,
        scale: float,
    ) -> None:
        self._texts, self._number, self._answer = texts, number, answer
        self._scale = scale
        if answer != "seconds" and (unit := numeric_times.UNITS.get(answer or "")):
            self._number, self._scale = lambda text: number(text) / scale * unit, unit
        self.hhmmss = False
        self.period_s = DAY_S
        """After this long, they may start again from 0."""
        self.dated = False
        """Times count from the earliest."""
        self.of_day = False
        """They are on a clock, which starts again at midnight."""
        self._zone: str | None = None
        self._order, self._latest_s, self._unix = "year-first", 0.0, 0.0
        self._sample = list(itertools.islice(self._given(), _SAMPLE)) or ["0"]
        self.read = self._form(self._sample[0])
        """The seconds in a text, or NaN if the logger's clock had not been set."""
        if self.dated:
            self._latest_s = max(_readable(self._in_any_zone, self._sample), default=0.0)
            self._zone = None

    @property
    def zoneless(self) -> bool:
        """The rows read so far are on a local clock."""
        return self.of_day or self._zone == ""

    def _in_any_zone(self, text: str) -> float:
        self._zone = None
        return self.read(text)

    def _given(self) -> Iterator[str]:
        return (text for text in self._texts() if not is_blank(text))

    def _form(self, first: str) -> Callable[[str], float]:
        if _NUMBER.fullmatch(first) and not _DOTS.fullmatch(first):
            return self._packed_form() or self._number_form()
        if _TWO_PARTS.fullmatch(first):
            return self._two_part_form()
        if clock(first) is not None or dates.time_of_day(first):
            self.of_day = True
            return self._clock
        if _YEARLESS.fullmatch(first):
            return self._yearless_form(first)
        self._settle_order(self._given())
        return self._date

    def _settle_order(self, texts: Iterable[str]) -> None:
        self.dated, answer = True, self._answer or ""
        self._order = answer if answer in dates.ORDERS else dates.order_of(texts)

    def _yearless_form(self, first: str) -> Callable[[str], float]:
        """Each date is taken in the year that puts it nearest to the first."""

        def in_leap_year(text: str) -> float:
            if not _YEARLESS.fullmatch(text) or not _is_date(f"2024-{text}"):
                raise _mixed(text, "dates with a month, a day and no year")
            return self._date(f"2024-{text}")

        def read(text: str) -> float:
            start, half = in_leap_year(first), _LEAP_YEAR_S / 2
            time = start + (in_leap_year(text) - start + half) % _LEAP_YEAR_S - half
            low, high = sorted(x - _LEAP_DAY_S for x in (start, time))
            if any(low < x and high >= x + DAY_S for x in (0, _LEAP_YEAR_S)):
                raise BadValue(f"is {quoted(text)} in a leap year? Add the year to each date.")
            return time

        self.dated = True
        return read

    def _packed_form(self) -> Callable[[str], float] | None:
        def apart(form: str, text: str) -> str:
            return re.sub(f"^{form}$", r"\1/\2/\3 \4", text)

        texts = [text for text in self._sample if text != "0"]
        if not texts or self._answer in numeric_times.UNITS or self._scale != 1:
            return None
        fitting = (form for form in _PACKED if all(re.fullmatch(form, x) for x in texts))
        orders = {
            form: [x for x in dates.ORDERS if all(_is_date(apart(form, y), x) for y in texts)]
            for form in fitting
        }
        forms = [form for form in orders if "year-first" in orders[form]]
        if len(forms) > 1:
            mend = "Write the times like 2024-05-31 08:00:00."
            raise BadValue(f"does the year in {quoted(texts[0])} have two digits or four? {mend}")
        if not (form := next(iter(forms or filter(orders.get, orders)), "")):
            return None
        self._settle_order(apart(form, text) for text in self._given() if text != "0")
        return lambda text: math.nan if text == "0" else self._date(apart(form, text))

    def _number_form(self) -> Callable[[str], float]:
        if self._answer == "days":
            self.dated = True
            return lambda text: round(self._number(text) * DAY_S, 3)
        unsaid = self._answer not in numeric_times.UNITS and self._scale == 1
        if self._answer == "hhmmss" or (unsaid and numeric_times.is_hhmmss(self._given())):
            self.of_day = self.hhmmss = True
            return self._hhmmss
        serial = next(filter(_SERIAL_DAY.fullmatch, self._sample), None)
        if serial and not _within(self._number, self._given(), _FEW_DAYS):
            serial = None
        if unsaid and (serial := serial or day_fraction(self._given())):
            mend = 'Add time_format = "days" if they are, or time_format = "seconds".'
            raise BadValue(f"times like {quoted(serial)} look like a spreadsheet's days. {mend}")
        values = list(_readable(self._number, self._sample))
        middle = statistics.median_high([value for value in values if value] or [0.0])
        self._unix = next((least for least in _UNIX if middle >= least), 0.0)
        self.dated = bool(self._unix)
        if unit := _UNIX.get(self._unix):
            numeric_times.refuse_rounded(self._sample, numeric_times.UNITS[unit] * self._scale)
            if unsaid or unit != "seconds":
                example = self._sample[len(self._sample) // 2]
                numeric_times.refuse_odd_epoch(example, middle, unit)
        return self._seconds

    def _hhmmss(self, text: str) -> float:
        if (seconds := numeric_times.hhmmss(text)) is None:
            raise _mixed(text, "times written HHMMSS")
        return seconds

    def _two_part_form(self) -> Callable[[str], float]:
        found = [each for each in map(_TWO_PARTS.fullmatch, self._sample) if each]
        if self._answer == "minutes:seconds" or (
            not self._answer and any(int(x[1]) > 24 or len(x[2]) > 2 for x in found)
        ):
            self.period_s = 3_600
            return self._stopwatch
        if self._answer != "hours:minutes" and len(found) == len(self._sample):
            mend = 'Add time_format = "hours:minutes" or time_format = "minutes:seconds".'
            raise BadValue(f"does {quoted(found[-1][0])} start with hours or minutes? {mend}")
        self.of_day = True
        return self._clock

    def _seconds(self, text: str) -> float:
        if ":" in text and not self._unix:
            return self._clock(text)
        value = self._number(text)
        if self._unix <= value < self._unix * 1000:
            return value / (self._unix / 1e8)
        if not self._unix and -1e15 < value < 1e8:
            return value
        if value == 0:
            return math.nan
        unit = _UNIX.get(self._unix)
        raise _mixed(text, f"Unix time in {unit}" if unit else "plain seconds")

    def _stopwatch(self, text: str) -> float:
        found = _TWO_PARTS.fullmatch(text)
        return (
            int(found[1]) * 60 + float(found[2].replace(",", ".")) if found else self._clock(text)
        )

    def _clock(self, text: str) -> float:
        if (seconds := clock(text)) is not None:
            return seconds
        if _NUMBER.fullmatch(text) and not _DOTS.fullmatch(text):
            return self._seconds(text)
        if not (found := dates.time_of_day(text)):
            raise _mixed(text, "seconds or times of day")
        return found[0]

    def _date(self, text: str) -> float:
        seconds, zone = dates.moment(text, self._order)
        if dates.is_unset(seconds, self._latest_s):
            return math.nan
        if zone != self._zone:
            if self._zone is not None:
                raise _mixed(text, f"dates in {self._zone}" if self._zone else "dates with no zone")
            self._zone = zone
        return seconds


def _mixed(text: str, kind: str) -> BadValue:
    return BadValue(f"the time {quoted(text)} is among {kind}. Write all times in one way.")


def _is_date(text: str, order: str = "year-first") -> bool:
    return any(True for _ in _readable(lambda x: dates.moment(x, order)[0], [text]))


def day_fraction(texts: Iterable[str]) -> str | None:
    """An example, if all are below 1 and as fine as a spreadsheet's time of day."""
    example = None
    for text in texts:
        if not re.fullmatch(r"0(?:[.,]\d+)?|\d[.,]?\d*[eE]-\d+", text):
            return None
        example = example or (text if _DAY_FRACTION.fullmatch(text.rstrip("0")) else None)
    return example


def _readable(read: Callable[[str], float], texts: Iterable[str]) -> Iterator[float]:
    """The others are refused later, with their lines."""
    for text in texts:
        with suppress(BadValue):
            if not math.isnan(value := read(text)):
                yield value


def _within(read: Callable[[str], float], texts: Iterable[str], span: float) -> bool:
    low, high = math.inf, -math.inf
    for value in _readable(read, texts):
        low, high = min(low, value), max(high, value)
        if high - low >= span:
            return False
    return True


def midnights(rows: Iterable[tuple[str, float]]) -> list[int] | None:
    """For rows of a track's name and a time of day, the day of each, counted from 0.

    None unless a track passes midnight and all run one way, forwards or backwards.
    """
    table = list(rows)
    for way in (1, -1):
        if (days := _days_onward(table[::way])) is not None:
            first = min(days, default=0)
            return [day - first for day in days[::way]] or None
    return None


def _days_onward(table: list[tuple[str, float]]) -> list[int] | None:
    """None if the rows do not run onward, and empty if they pass no midnight."""
    last: dict[str, float] = {}
    days, before, passed, balance = [], table[0][1], False, 0
    for name, time in table:
        if name not in last:
            day = round((before - time) / DAY_S)
        else:
            day = math.ceil((last[name] - _JITTER_S - time) / DAY_S)
            step = time + day * DAY_S - last[name]
            if day > last[name] // DAY_S:
                if step > DAY_S / 2:
                    return None
                passed = True
                step = step if step < NIGHT_GAP_S else 0  # a long one may be a step back
            balance += (step > 0) - (step < 0)
        before = last[name] = time + day * DAY_S
        days.append(day)
    if balance < 0:
        return None
    return days if passed and balance else []
