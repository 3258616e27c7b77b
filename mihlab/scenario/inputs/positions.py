"""A CSV file of positions: a column each for terminal, time and place."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache

from mihlab.scenario.inputs import dates, owners
from mihlab.scenario.inputs.coordinates import is_marker, zero_is_a_place
from mihlab.scenario.inputs.dates import DAY_S
from mihlab.scenario.inputs.sheet import POSITIONS, Sheet
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.times import NIGHT_GAP_S, Times, midnights
from mihlab.scenario.inputs.tracks import Collector, Options, Trace
from mihlab.scenario.inputs.values import BadValue, is_blank

_ROLES = {
    "id": owners.HEADERS,
    "time": ("t", "time", "timestamp", "datetime", "seconds", "timestep", "timesteptime"),
    "date": ("date", "utcdate", "dateutc", "localdate", "gpsdate"),
    **POSITIONS,
}
_OTHER_TIMES = re.compile(
    "(utc|gps|local|unix|epoch)(time|timestamp)?(s|ms|us|ns)?|ts|timeofday|time(stamp)?local"
)
"""Headers that count only where no other names the time."""
_GEOLIFE = "lat", "lon", "", "", "", "date", "time"
_Point = tuple[str, float, float, float, int]
"""The track's name, time, x, y and line."""


def read(source: Source, options: Options) -> Trace:
    log = _Log(source, options)
    points = log.collect(log.points())
    if log.times.of_day and DAY_S / 2 + log.earliest < log.latest < DAY_S:
        if days := midnights(point[:2] for point in log.points()):
            moved = zip(log.points(), days, strict=True)
            points = log.collect((n, t + day * DAY_S, x, y, i) for (n, t, x, y, i), day in moved)
            if log.latest - log.earliest < DAY_S - NIGHT_GAP_S:
                points.notes.append(
                    "a time that goes far back is read as the next day's. Add dates"
                )
        elif log.gathers_at_midnight():
            points.notes.append("the times may pass midnight, but are read as one day's. Add dates")
    trace = points.finish("CSV", log.sheet.axes[2], stay=1, jumps=True, log=True)
    known = "G-NetTrack" if owners.is_gnettrack(log.sheet) else "CSV"
    return replace(trace, format="GeoLife" if log.geolife else known)


class _Log:
    def __init__(self, source: Source, options: Options) -> None:
        self.source, self.options = source, options
        self.geolife = source.head.lstrip()[:18].lower() == "geolife trajectory"
        self.sheet = sheet = Sheet(source, options, _ROLES, self._implied, ("id", "date"))
        self._find_time()
        self._notes = [] if "id" in dict(options.columns) else owners.choose(sheet)
        self._skipped: dict[str, list[int]] = {}
        """For each lack, how many rows have it, and the first one's line."""
        self.earliest, self.latest = math.inf, -math.inf
        self._text: Callable[[list[str]], str] = lambda row: row[sheet.at["time"]].strip()
        if "date" in sheet.at:
            self._join_date()
        self.times = self._times()

    def _implied(self, row: list[str]) -> tuple[str, ...]:
        return _GEOLIFE if self.geolife and len(row) == len(_GEOLIFE) and ":" in row[-1] else ()

    def _find_time(self) -> None:
        sheet = self.sheet
        if "time" in sheet.at:
            return
        found = [i for i, word in enumerate(sheet.words) if _OTHER_TIMES.fullmatch(word)]
        if len(found) > 1:
            raise sheet.which("time", found)
        if found:
            sheet.assign("time", found[0])
        elif "date" in sheet.at and dates.split(next(self._column("date"), ""))[1]:
            sheet.assign("time", sheet.at.pop("date"))
        else:
            raise self.source.error('which column has the time? Add columns = { time = "NAME" }.')

    def _column(self, role: str) -> Iterator[str]:
        texts = (self.sheet.text(row, role) for _, row in self.sheet.rows())
        return (text for text in texts if not is_blank(text))

    def _times(self) -> Times:
        sheet = self.sheet
        return Times(
            lambda: (self._text(row) for _, row in sheet.rows()),
            lambda text: sheet.value(text, "time"),
            self.options.time_format,
        )

    def _join_date(self) -> None:
        """Put the date before each time, unless the time has no need of it."""
        sheet, alone = self.sheet, self._text
        day = dates.split(next(self._column("date"), ""))[0]
        if all(dates.day_number(day, order) is None for order in dates.ORDERS):
            return
        sample = list(itertools.islice(self._column("time"), 1_000))
        first = dates.time_of_day(sample[0]) if sample else None
        # A number is a clock only if all are written HHMMSS, as receivers do.
        if first and (
            not re.fullmatch(r"\d+[.,]?\d*", sample[0])
            or all(re.match(r"\d{6}", x) and dates.time_of_day(x) for x in sample)
        ):
            if self._from_s_is_a_time_of_day(first[0]):
                return
            text = alone
        elif not self._times().dated and self._seconds_restart():
            text = self._as_clock
        else:
            return
        date_at, day_of = sheet.at["date"], lru_cache(64)(lambda x: dates.split(x.strip())[0])

        def joined(row: list[str]) -> str:
            if is_blank(row[date_at].strip()) or is_blank(alone(row)):
                return ""
            return f"{day_of(row[date_at])} {text(row)}"

        self._text = joined

    def _as_clock(self, row: list[str]) -> str:
        minutes, seconds = divmod(self.sheet.number(row, "time"), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"

    def _from_s_is_a_time_of_day(self, first_s: float) -> bool:
        """Scenarios that were written when the date was ignored skip ahead to the first row."""
        from_s = self.options.from_s
        if self.geolife or from_s <= 0 or from_s + self.options.duration_s < first_s:
            return False
        if len(list(itertools.islice(itertools.groupby(self._column("date")), 2))) > 1:
            return False
        self._notes.append("from_s is taken as a time of day, since the log has only one date")
        return True

    def _seconds_restart(self) -> bool:
        """The seconds of two dates overlap, so they count from each midnight."""
        spans: dict[str, tuple[float, float]] = {}
        for _, row in self.sheet.rows():
            if is_blank(text := self.sheet.text(row, "time")):
                continue
            try:
                time = self.sheet.value(text, "time")
            except BadValue:
                return False
            if not 0 <= time < DAY_S:
                return False
            if not is_blank(day := self.sheet.text(row, "date")):
                low, high = spans.get(day, (time, time))
                spans[day] = min(low, time), max(high, time)
        with suppress(BadValue):
            order = self.options.time_format or ""
            order = order if order in dates.ORDERS else dates.order_of(spans)
            days = sorted(spans, key=lambda x: dates.day_number(dates.split(x)[0], order) or 0)
            return any(spans[a][1] > spans[b][0] for a, b in itertools.pairwise(days))
        return True

    def collect(self, found: Iterable[_Point]) -> Collector:
        points = Collector(self.source, self.options)
        points.dated = self.times.dated
        for name, time, x, y, line in found:
            try:
                points.add(name, name, time, x, y, line)
            except BadValue as error:
                raise self.source.error(str(error), line) from None
        for lack, (count, line) in self._skipped.items():
            points.skipped(count, "row", lack, line)
        points.notes += self._notes
        return points

    def points(self) -> Iterator[_Point]:
        sheet, self._skipped = self.sheet, {}
        named, text_of, read = "id" in sheet.at, self._text, self.times.read
        last, time = None, math.nan
        for line, row in sheet.rows():
            try:
                name, text = sheet.name(row) if named else "1", text_of(row)
                if not (place := self._place(row)):
                    if name:  # or it is an empty timestep, as SUMO's converter writes it
                        self._skipped.setdefault("fix", [0, line])[0] += 1
                    continue
                if text != last:
                    last, time = text, math.nan if is_blank(text) else read(text)
                    self.earliest, self.latest = min(self.earliest, time), max(self.latest, time)
                if math.isnan(time):
                    self._skipped.setdefault("time", [0, line])[0] += 1
                    continue
                if not name:
                    raise BadValue("the terminal's id is missing. Add it.")
            except BadValue as error:
                raise self.source.error(str(error), line) from None
            yield name, time, place[0], place[1], line

    def _place(self, row: list[str], zero: bool = False) -> tuple[float, float] | None:
        """None if the row has no fix. ``zero`` takes latitude and longitude 0 for one."""
        sheet = self.sheet
        across, up, coordinates = sheet.axes
        try:
            x, y = sheet.value(row[sheet.at[across]], across), sheet.value(row[sheet.at[up]], up)
        except BadValue:
            for role in (across, up):
                if not is_blank(sheet.text(row, role)):
                    sheet.number(row, role)  # garbage is refused, even beside a blank
            return None
        if coordinates and coordinates != "metres":
            if is_marker(x if coordinates == "lat-lon" else y):
                return None
            if not (x or y or zero or self._zero_is_a_place):
                return None
        return x, y

    @cached_property
    def _zero_is_a_place(self) -> bool:
        with suppress(BadValue):
            places = (self._place(row, zero=True) for _, row in self.sheet.rows())
            return zero_is_a_place(filter(None, places))
        return False

    def gathers_at_midnight(self) -> bool:
        hours = {int(point[1] // 3600) for point in self.points()}
        return {0, 23} <= hours and not hours & set(range(6, 18))
