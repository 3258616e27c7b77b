"""Collecting a trace's points into tracks, and keeping those that lie within the run."""

import math
import re
import unicodedata
from array import array
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mihlab.scenario.inputs import log_checks, repeats
from mihlab.scenario.inputs.coordinates import QUESTION, Coordinates, could_be_degrees, in_order
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.values import BadValue, quoted
from networks.radio import Floats

MAX_TRACKS = 1_000_000
MAX_POINTS = 20_000_000
MAX_NAME = 200
TOO_MANY_POINTS = f"that makes over {MAX_POINTS:,} points. Use a shorter run, or fewer points."

_SAMPLE = 5_000
_SET_BACK_S = 1_800
_LONG_GAP_DAYS = 30
_MARGIN_S = 3 * repeats.MAX_TICK_S
"""Rows this near the run are held too, so that repeated times are spread alike in any run."""
_Row = tuple[float, float, float, float]
"""Time, x, y and line."""


@dataclass(frozen=True)
class Options:
    """The scenario's answers about a file, and the stretch of it that the run covers."""

    from_s: float = 0.0
    duration_s: float = math.inf
    coordinates: Coordinates | None = None
    decimal: str | None = None
    columns: tuple[tuple[str, str | int], ...] = ()
    speed_mps: float | None = None
    time_format: str | None = None
    activity: Source | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Track:
    name: str
    points: Floats
    """Rows of the run's time, x and y. At most one lies before the run, and one after it."""
    leaves_s: float
    lines: Floats
    """The file's line for each point."""

    @property
    def joins_s(self) -> float:
        return max(self.points.item(0), 0.0)


@dataclass(frozen=True, eq=False)
class Trace:
    format: str
    tracks: list[Track]
    in_degrees: bool
    first: tuple[float, float]
    """The file's first position, with the longitude first."""
    notes: list[str]
    """What looks wrong."""
    remarks: list[str]
    """How the file was read."""
    span_s: tuple[float, float] | None
    """The file's first and last time, on the run's clock, if it was read to its end."""


@dataclass(slots=True)
class _Held:
    name: str
    rows: "array[float]" = field(default_factory=lambda: array("d"))
    before: _Row | None = None
    after: _Row | None = None
    seen: int = 0
    last_s: float = -math.inf
    steps_back: int = 0
    set_back: int = 0
    """A line on which its time goes far back."""
    set_back_s: float = 0.0
    latest_s: float = -math.inf
    repeats: int = 0
    least_step_s: float = math.inf


class Collector:
    """Takes points in any order. A ``log`` is a device's record: its repeated times are spread,
    and it is checked for readings that make no sense."""

    def __init__(self, source: Source, options: Options, log: bool = False) -> None:
        self.source, self.options, self._log = source, options, log
        self.dated = False
        """Times count from the earliest, which is known only at the end."""
        self.zoneless = False
        """Times are on a local clock."""
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.staying: set[Hashable] = set()
        """Tracks that never leave, however many points they have."""
        self._doubts: dict[str, str] = {}
        """The first of each kind."""
        self._held: dict[Hashable, _Held] = {}
        self._sample: list[log_checks.Point] = []
        self._changes: list[log_checks.Point] = []
        """The points before and after each change of track."""
        self._previous: log_checks.Point | None = None
        self._earliest, self._points, self._spare = math.inf, 0, MAX_POINTS * log
        self._tick_s = 0.0
        """The longest time over which rows were spread."""

    def add(self, key: Hashable, name: str, time: float, x: float, y: float, line: int) -> None:
        held = self._held.get(key) or self._new(key, name)
        held.seen += 1
        step, held.last_s = time - held.last_s, time
        if time > held.latest_s:
            held.latest_s = time
        if time < self._earliest:
            self._earliest = time
        if step < 0:
            held.steps_back += 1
            if -step > _SET_BACK_S:
                held.set_back, held.set_back_s = line, -step
        if not step:
            held.repeats += 1
        elif abs(step) < held.least_step_s:
            held.least_step_s = abs(step)
        point, previous = (key, time, x, y), self._previous
        if len(self._sample) < _SAMPLE:
            self._sample.append(point)
        if previous and len(self._changes) < _SAMPLE and previous[0] != key:
            self._changes += previous, point
        self._previous = point
        row, start = (time, x, y, line), self.options.from_s + (self._earliest if self.dated else 0)
        end = start + self.options.duration_s
        if time <= end and (self.dated or time >= start):
            held.rows.extend(row)
            self._points += 1
            if self._points > MAX_POINTS:
                raise BadValue(TOO_MANY_POINTS)
        elif self._spare and start - _MARGIN_S <= time <= end + _MARGIN_S:
            held.rows.extend(row)
            self._spare -= 1
        elif time < start:
            if not held.before or time >= held.before[0]:
                held.before = row
        elif not held.after or time < held.after[0]:
            held.after = row

    @property
    def steps_back(self) -> bool:
        return any(held.steps_back for held in self._held.values())

    def follow_on(self, coordinates: Coordinates) -> bool:
        """The tracks look like the pieces of one."""
        return "twins" not in self._doubts and log_checks.follow_on(
            self._sample, self._changes, coordinates
        )

    def _new(self, key: Hashable, name: str) -> _Held:
        if len(self._held) >= MAX_TRACKS:
            raise BadValue(f"that makes over {MAX_TRACKS:,} tracks. Use a part of the trace.")
        if len(name) > MAX_NAME:
            raise BadValue(f"the name {quoted(name)} is over {MAX_NAME} characters. Shorten it.")
        held = self._held[key] = _Held(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", name))
        return held

    def skipped(self, count: int, what: str, lack: str, line: int) -> None:
        if count:
            text = f"{count:,} {what}{'s' * (count > 1)} with no {lack}"
            self.notes.append(f"skipped {text}, {'the first ' * (count > 1)}on line {line}")

    def finish(
        self, format: str, coordinates: Coordinates | None, *, stay: float, jumps: bool
    ) -> Trace:
        """A track of up to ``stay`` points never leaves. With ``jumps``, a time may repeat."""
        if not self._held:
            cause = "".join(f": {note}" for note in self.notes[:1])
            raise self.source.error(f"this {format} file has no positions{cause}. Name another.")
        if not coordinates and self.looks_geographic():
            raise self.source.error(QUESTION)
        coordinates = coordinates or "metres"
        tracks = []
        latest = max(held.latest_s for held in self._held.values())
        span_s = float(self._in_run(self._earliest)), float(self._in_run(latest))
        for key, held in self._held.items():
            rows = self._sorted(held, jumps)
            times = self._spread_out(held, rows) if self._log and held.repeats else rows[:, 0]
            first = max(int(np.searchsorted(times, 0, "right")) - 1, 0)
            if self._log and times[first] == 0:  # keep a repeated first time
                first = int(np.searchsorted(times, 0))
            used = slice(first, np.searchsorted(times, self.options.duration_s, "right") + 1)
            xy = in_order(self.source, rows[used, 1:3], rows[used, 3], coordinates)
            if self._log and len(rows) > 1:
                self._check(held, rows, coordinates, format == "CSV")
            stays = held.seen <= stay or key in self.staying
            leaves_s = math.inf if stays else times[used].item(-1)
            if leaves_s >= 0:
                points = np.column_stack([times[used], xy])
                tracks.append(Track(held.name, points, leaves_s, rows[used, 3].copy()))
        if not tracks:
            end = f"{span_s[1] + self.options.from_s:,.10g} s"
            raise self.source.error(f"every track is over before from_s. Lower it to under {end}.")
        if self._log and len(self._held) > 1:
            self._check_names()
        if self._tick_s:
            text = f"rows that share a time are spread over the next {self._tick_s:g} s"
            text += ", or fitted in before it at a track's end"
            if self._tick_s > 1:
                self.notes.append(f"{text}, which raises the speed there. Finer times avoid this")
            else:
                self.remarks.append(text)
        self.notes += self._doubts.values()
        xy = np.array([self._sample[0][2:]])
        x, y = in_order(self.source, xy, np.zeros(1), coordinates)[0].tolist()
        in_degrees = coordinates != "metres"
        return Trace(format, tracks, in_degrees, (x, y), self.notes, self.remarks, span_s)

    def _in_run(self, time: Any) -> Any:
        return np.round(time - (self._earliest if self.dated else 0.0) - self.options.from_s, 6)

    def _spread_out(self, held: _Held, rows: Floats) -> Floats:
        tick_s = repeats.tick_of(round(held.least_step_s, 6), 2 * held.repeats >= held.seen)
        times = repeats.spread(rows, tick_s, self._in_run(held.latest_s))
        if (times != rows[:, 0]).any():
            self._tick_s = max(self._tick_s, tick_s)
        return times

    def _check_names(self) -> None:
        if all(held.seen == 1 for held in self._held.values()):
            text = f"each of the {len(self._held):,} tracks has only one point, so nothing moves"
            self.notes.append(f"{text}. Check what names the terminals")
        names: dict[str, str] = {}
        for name in (held.name for held in self._held.values()):
            plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
            if (twin := names.setdefault(plain, name)) != name:
                text = f"{quoted(twin)} and {quoted(name)} are read as two terminals"
                self._doubts.setdefault("twins", f"{text}. If they are one, spell them alike")

    def _check(self, held: _Held, rows: Floats, coordinates: Coordinates, strict: bool) -> None:
        name, gaps = quoted(held.name), rows[1:, 0] - rows[:-1, 0]
        if (days := gaps.max() / 86_400) > _LONG_GAP_DAYS:
            span = f"{days / 365.25:,.0f} years" if days > 730 else f"{days:,.0f} days"
            text = f"{name} has a gap of {span} after line {rows[gaps.argmax(), 3]:.0f}"
            self._doubts.setdefault("gap", f"{text}, in which it hardly moves. Check the times")
        if not held.steps_back and gaps.all() and gaps.max() < 3_600:
            return
        xy = rows[:, 2:0:-1] if coordinates == "lat-lon" else rows[:, 1:3]
        xy = xy if coordinates == "metres" else log_checks.in_metres(xy)
        if self.zoneless and (i := log_checks.skips_an_hour(gaps, _legs(xy))) is not None:
            text = f"the time of {name} skips an hour on line {rows[i + 1, 3]:.0f}"
            self._doubts.setdefault("hour", f"{text}, {log_checks.SUMMER_TIME}")
        length_m = _length(xy)
        if strict and not gaps.all():
            # A repeated time is a coarse clock, unless the track keeps returning from afar.
            ends = (xy[np.insert(gaps > 0, at, True)] for at in (0, len(gaps)))
            returns = length_m > 2 * max(map(_length, ends)) + 5 * len(rows)
            at_once = not gaps.any() and len(rows) == held.seen and length_m > 0
            if at_once or (returns and (gaps == 0).mean() > 0.4 and gaps.any()):
                self._refuse_clash(held, rows)
        cause = log_checks.set_back_cause(held.set_back_s, held.set_back)
        if cause and held.steps_back * 3 < held.seen:
            self._doubts.setdefault("order", f"the time of {name} goes back {cause}")
        elif held.steps_back and length_m > 1.5 * _length(xy[np.argsort(rows[:, 3])]) + 10:
            text = f"{name} jumps to and fro once its rows are in order of time"
            self._doubts.setdefault(
                "order", f"{text}. If it is several terminals or days, add ids or dates"
            )
        elif held.set_back and held.steps_back * 3 < held.seen:
            text = f"the time of {name} goes far back on line {held.set_back}"
            self._doubts.setdefault("order", f"{text}, and its rows were sorted. Check the times")

    def looks_geographic(self) -> bool:
        """Read as metres, nothing would move as fast as 1 cm/s."""
        last: dict[Hashable, tuple[float, float, float]] = {}
        distance = seconds = 0.0
        for key, time, x, y in self._sample:
            then, *there = last.get(key, (time, x, y))
            distance, seconds = distance + math.dist(there, (x, y)), seconds + abs(time - then)
            last[key] = time, x, y
        xy = np.array([point[2:] for point in self._sample])
        return bool(self._sample) and distance <= 0.01 * seconds and could_be_degrees(xy)

    def _sorted(self, held: _Held, jumps: bool) -> Floats:
        rows = np.concatenate([held.before or (), held.rows, held.after or ()]).reshape(-1, 4)
        del held.rows[:]
        rows[:, 0] = self._in_run(rows[:, 0])
        if self._log and 0 < held.steps_back == held.seen - 1 - held.repeats:
            rows = rows[::-1]  # the newest comes first, also among rows that share a time
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        if not jumps:
            self._refuse_clash(held, rows)
        return rows

    def _refuse_clash(self, held: _Held, rows: Floats) -> None:
        steps = np.diff(rows, axis=0)
        if (clash := (steps[:, 0] == 0) & steps[:, 1:3].any(axis=1)).any():
            one, other = rows[clash.argmax() :][:2, 3].astype(int).tolist()
            text = f"{quoted(held.name)} is elsewhere at the same time on line {one}."
            raise self.source.error(f"{text} Remove one, or give each terminal its own id.", other)


def _legs(xy: Floats) -> Floats:
    lengths: Floats = np.hypot(*np.diff(xy, axis=0).T)
    return lengths


def _length(xy: Floats) -> float:
    return float(_legs(xy).sum())
