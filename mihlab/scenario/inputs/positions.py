"""A CSV file of positions: a column each for terminal, time and place."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache, partial

from mihlab.scenario.inputs import dates, numeric_times, owners, side_columns
from mihlab.scenario.inputs.coordinates import first_fix, is_marker, is_place, is_placeholder
from mihlab.scenario.inputs.dates import DAY_S
from mihlab.scenario.inputs.sheet import POSITIONS, Sheet
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.times import NIGHT_GAP_S, Times, day_fraction, midnights
from mihlab.scenario.inputs.tracks import Collector, Options, Trace
from mihlab.scenario.inputs.values import BadValue, is_blank, quoted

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
    points = log.unwrapped(log.collect(log.points()))
    if log.times.hhmmss and options.from_s > log.latest:
        # Scenarios that were written when these times were read as seconds still start there.
        from_s = numeric_times.hhmmss(f"{options.from_s:f}")
        if from_s is not None and log.earliest - options.duration_s < from_s <= log.latest:
            trace = read(source, replace(options, from_s=from_s))
            note = f"from_s is taken as HHMMSS, like the times. In seconds, it is {from_s:.10g}"
            return replace(trace, notes=[note, *trace.notes])
    sheet = log.sheet
    trace = points.finish("CSV", sheet.axes[2], stay=1, jumps=True)
    if log.times.hhmmss:
        trace.remarks.insert(0, "its times are read as HHMMSS")
    if "id" in sheet.at:
        name = sheet.header[sheet.at["id"]].strip()
        column = quoted(name) if name else str(sheet.at["id"] + 1)
        trace.remarks.insert(0, f"the column {column} names the terminals")
        if "id" not in dict(options.columns) and points.follow_on(sheet.axes[2] or "metres"):
            text = f"the column {column} splits the rows into tracks that follow on from each other"
            mend = f'If they are one device, add columns = {{ id = "" }}, or else id = {column}'
            trace.notes.append(f"{text} in time and place. {mend}")
    known = "G-NetTrack" if owners.is_gnettrack(log.sheet) else "CSV"
    return replace(trace, format="GeoLife" if log.geolife else known)


class _Log:
    def __init__(self, source: Source, options: Options) -> None:
        self.source, self.options = source, options
        self.geolife = source.head.lstrip()[:18].lower() == "geolife trajectory"
        self.sheet = sheet = Sheet(source, options, _ROLES, self._implied, ("id", "date"))
        self._find_time()
        self._text = side_columns.time_text(sheet)
        self._lacks_fix = side_columns.lacks_fix(sheet)
        self._notes = [] if "id" in dict(options.columns) else owners.choose(sheet)
        self._skipped: dict[str, list[int]] = {}
        """For each lack, how many rows have it, and the first one's line."""
        self.earliest, self.latest = math.inf, -math.inf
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
            sheet.scale("time"),
        )

    def _join_date(self) -> None:
        """Put the date before each time, unless the time has no need of it."""
        sheet, alone = self.sheet, self._text
        text: Callable[[list[str]], str]
        day = dates.split(next(self._column("date"), ""))[0]
        if all(dates.day_number(day, order) is None for order in dates.ORDERS):
            return
        texts = itertools.filterfalse(is_blank, (alone(row) for _, row in sheet.rows()))
        sample, answer = list(itertools.islice(texts, 1_000)), self.options.time_format
        first = dates.time_of_day(sample[0]) if sample else None
        # A number is a clock only if all are written HHMMSS, as receivers do.
        if answer in (None, "days", *dates.ORDERS) and day_fraction(self._column("time")):
            text = partial(self._as_clock, lambda text: round(sheet.value(text, "time") * DAY_S, 3))
        elif first and (
            not re.fullmatch(r"\d+[.,]?\d*", sample[0])
            or all(re.match(r"\d{6}", x) and dates.time_of_day(x) for x in sample)
        ):
            if self._from_s_is_a_time_of_day(first[0]):
                return
            text = alone
        elif not (times := self._times()).dated and (times.hhmmss or self._seconds_restart()):
            text = partial(self._as_clock, times.read)
        else:
            return
        date_at, day_of = sheet.at["date"], lru_cache(64)(lambda x: dates.split(x.strip())[0])

        def joined(row: list[str]) -> str:
            if is_blank(row[date_at].strip()) or is_blank(alone(row)):
                return ""
            return f"{day_of(row[date_at])} {text(row)}"

        self._text = joined

    def _as_clock(self, read: Callable[[str], float], row: list[str]) -> str:
        minutes, seconds = divmod(read(self.sheet.text(row, "time")), 60)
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

    def unwrapped(self, points: Collector) -> Collector:
        """The points again, if their clock starts anew at midnight or on the hour."""
        times, twelve = self.times, self.options.time_format == "12-hour"
        period = DAY_S / 2 if twelve else times.period_s
        if self.latest < self.earliest:
            return points
        base = self.earliest // period * period if times.dated else 0.0
        low, high = (self.earliest - base) / period, (self.latest - base) / period
        if twelve:
            base = next(self.points())[1] // period * period
        elif times.of_day:
            if not 0.5 + low < high < 1:
                return points
        # Seconds and dates could as well be out of order, unless they reach both ends of the day.
        elif not (0 <= low < 0.02 and 0.98 < high < 1 and points.steps_back):
            return points

        def on_dial(time: float) -> float:
            return time % period if twelve else time - base

        turns = midnights((name, on_dial(t) * DAY_S / period) for name, t, *_ in self.points())
        if not (turns or twelve):
            if times.of_day and self.gathers_at_midnight():
                text = "the times may pass midnight, but are read as one day's. Add dates"
                points.notes.append(text)
            return points
        moved = zip(self.points(), turns or itertools.repeat(0), strict=False)
        points = self.collect(
            (n, base + on_dial(t) + turn * period, x, y, i) for (n, t, x, y, i), turn in moved
        )
        if twelve:
            return points
        if self.latest - self.earliest < period * (1 - NIGHT_GAP_S / DAY_S):
            points.notes.append("a time that goes far back is read as the next day's. Add dates")
        elif not times.of_day:
            text = f"its times start again after {period:,.0f} s, and are read as counting on"
            points.notes.append(text)
        self.latest += max(turns or [0]) * period
        return points

    def collect(self, found: Iterable[_Point]) -> Collector:
        points = Collector(self.source, self.options, log=True)
        points.dated = self.times.dated
        for name, time, x, y, line in found:
            try:
                points.add(name, name, time, x, y, line)
            except BadValue as error:
                raise self.source.error(str(error), line) from None
        for lack, (count, line) in self._skipped.items():
            points.skipped(count, "row", lack, line)
        points.notes += self._notes
        points.zoneless = self.times.zoneless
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

    def _place(self, row: list[str], any_place: bool = False) -> tuple[float, float] | None:
        """None if the row has no fix. ``any_place`` takes a placeholder for one."""
        if self._lacks_fix and self._lacks_fix(row):
            return None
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
            lon, lat = (y, x) if coordinates == "lat-lon" else (x, y)
            if is_marker(lat):
                return None
            if is_placeholder(lon, lat) and not (any_place or is_place(lon, lat, self._first_fix)):
                return None
        return x, y

    @cached_property
    def _first_fix(self) -> Sequence[float] | None:
        way = -1 if self.sheet.axes[2] == "lat-lon" else 1
        with suppress(BadValue):
            places = (self._place(row, any_place=True) for _, row in self.sheet.rows())
            return first_fix(place[::way] for place in places if place)
        return None

    def gathers_at_midnight(self) -> bool:
        hours = {int(point[1] // 3600) for point in self.points()}
        return {0, 23} <= hours and not hours & set(range(6, 18))
