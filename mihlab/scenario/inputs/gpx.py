"""GPX 1.0 and 1.1."""

import math
import re
from array import array

import numpy as np

from mihlab.scenario.inputs import dates
from mihlab.scenario.inputs.coordinates import (
    first_fix,
    in_order,
    is_marker,
    is_place,
    is_placeholder,
)
from mihlab.scenario.inputs.markup import Markup
from mihlab.scenario.inputs.projection import project
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.tracks import (
    MAX_NAME,
    MAX_POINTS,
    TOO_MANY_POINTS,
    Collector,
    Options,
    Trace,
)
from mihlab.scenario.inputs.values import BadValue, number, seconds
from networks.radio import Floats

_Way = tuple[str, "array[float]"]
_POINTS = {"trkpt": ["gpx", "trk", "trkseg"], "rtept": ["gpx", "rte"]}
_TEXTS = (
    ["gpx", "trk", "name"],
    ["gpx", "rte", "name"],
    *([*around, point, "time"] for point, around in _POINTS.items()),
)


def read(source: Source, options: Options) -> Trace:
    reader, points = _Reader(source), Collector(source, options, log=True)
    reader.parse()
    # A file that has tracks often repeats them as routes.
    ways = reader.ways["trk"] or reader.ways["rte"]
    if not ways:
        raise source.error("this GPX file has no track or route with points. Name another.")
    names, tables = _with_fixes(ways, points)
    if not tables:
        raise source.error("no point of this GPX file has a fix. Name another.")
    _forget_unset_times(tables)
    zero = min((np.nanmin(t[:, 0]) for t in tables if np.isfinite(t[:, 0]).any()), default=0.0)
    left_out = 0
    for rows in tables:
        in_order(source, rows[:, 1:3], rows[:, 3], "lon-lat")
        rows[:, 0] -= zero
        _fill_times(source, rows, options.speed_mps)
        left_out += int(np.isnan(rows[:, 0]).sum())
    start = min(np.nanmin(rows[:, 0]) for rows in tables)
    for index, (name, rows) in enumerate(zip(names, tables, strict=True), 1):
        for time, lon, lat, line in rows[np.isfinite(rows[:, 0])].tolist():
            points.add(index, name, time - start, lon, lat, int(line))
    if left_out:
        note = f"untimed points at the ends of tracks are left out, {left_out:,} in all"
        points.notes.append(f"{note}. Give speed_mps to keep them")
    return points.finish("GPX", "lon-lat", stay=1, jumps=True)


def _with_fixes(ways: list[_Way], points: Collector) -> tuple[list[str], list[Floats]]:
    tables = [np.array(rows).reshape(-1, 4) for _, rows in ways]
    fix = first_fix(row[1:3].tolist() for rows in tables for row in rows)
    names, kept, lines = [], [], []
    for index, ((name, _), rows) in enumerate(zip(ways, tables, strict=True), 1):
        lost = np.array(
            [
                is_marker(lat) or (is_placeholder(lon, lat) and not is_place(lon, lat, fix))
                for lon, lat in rows[:, 1:3].tolist()
            ]
        )
        lines += rows[lost, 3].tolist()
        if not lost.all():
            names.append(name or str(index))
            kept.append(rows[~lost])
    points.skipped(len(lines), "point", "fix", int(min(lines, default=0)))
    return names, kept


def _forget_unset_times(tables: list[Floats]) -> None:
    """A device with no clock yet writes a time in 1970, or the same time at every point."""
    latest_s = max(np.nan_to_num(rows[:, 0]).max() for rows in tables)
    for rows in tables:
        times = rows[:, 0]
        times[dates.is_unset(times, latest_s)] = math.nan
        timed = rows[np.isfinite(times)]
        if len(timed) > 1 and not np.ptp(timed[:, 0]) and np.ptp(timed[:, 1:3], axis=0).any():
            times[:] = math.nan


def _fill_times(source: Source, rows: Floats, speed_mps: float | None) -> None:
    """By distance between timed points, and by the given speed beyond them."""
    times = rows[:, 0]
    timed = np.flatnonzero(np.isfinite(times))
    if len(timed) == len(rows):
        return
    if len(timed) < 2 <= len(rows) and not speed_mps:
        text = (
            "this track lacks times. How fast does it move? Add speed_mps, as in speed_mps = 1.4."
        )
        raise source.error(text, int(rows[0, 3]))
    if not len(timed):
        times[0], timed = 0.0, np.zeros(1, dtype=np.intp)
    plane = project((rows[0, 2], rows[0, 1]), rows[:, 1:3])
    # The micrometre keeps a point that repeats its neighbour in its turn.
    along = np.cumsum(np.hypot(*np.diff(plane, axis=0, prepend=plane[:1]).T) + 1e-6)
    beyond = along - along.clip(along[timed[0]], along[timed[-1]])
    extra = beyond / speed_mps if speed_mps else np.where(beyond == 0, 0, math.nan)
    times[:] = np.interp(along, along[timed], times[timed]) + extra


class _Reader(Markup):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.ways: dict[str, list[_Way]] = {"trk": [], "rte": []}
        """Each one's name, and its rows of time, longitude, latitude and line."""
        self._name, self._text, self._rows, self._count = "", "", array("d"), 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self._text = ""
        if name in _POINTS:
            if self.open != _POINTS[name]:
                raise BadValue(f"this {name} is misplaced. Put it inside a {_POINTS[name][-1]}.")
            lon, lat = (number(attributes.get(key), key) for key in ("lon", "lat"))
            self._rows.extend((math.nan, lon, lat, self.line))
            self._count += 1
            if self._count > MAX_POINTS:
                raise BadValue(TOO_MANY_POINTS)

    def text(self, text: str) -> None:
        if len(self._text) < 10 * MAX_NAME:
            self._text += text

    def end(self, name: str) -> None:
        if name in self.ways and len(self.open) == 1:
            if self._rows:
                self.ways[name].append((self._name, self._rows))
            self._name, self._rows = "", array("d")
        elif [*self.open, name] in _TEXTS and (text := self._text.strip()):
            if name == "name":
                self._name = text[:MAX_NAME]
            else:
                plain = re.fullmatch(r"[\d.:]+", text)  # as SUMO's exporter writes it
                self._rows[-4] = seconds(text) if plain else dates.moment(text, "")[0]
