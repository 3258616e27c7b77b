"""Collecting a trace's points into tracks, and keeping those that lie within the run."""

import math
import re
import unicodedata
from array import array
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from mihlab.scenario.inputs.coordinates import QUESTION, Coordinates, could_be_degrees, in_order
from mihlab.scenario.inputs.projection import east_of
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


class Collector:
    """Takes points in any order."""

    def __init__(self, source: Source, options: Options) -> None:
        self.source, self.options = source, options
        self.dated = False
        """Times count from the earliest, which is known only at the end."""
        self.notes: list[str] = []
        self.staying: set[Hashable] = set()
        """Tracks that never leave, however many points they have."""
        self._doubts: dict[str, str] = {}
        """The first of each kind."""
        self._held: dict[Hashable, _Held] = {}
        self._sample: list[tuple[Hashable, float, float, float]] = []
        self._earliest, self._points = math.inf, 0

    def add(self, key: Hashable, name: str, time: float, x: float, y: float, line: int) -> None:
        held = self._held.get(key) or self._new(key, name)
        held.seen += 1
        if time < held.last_s:
            held.steps_back += 1
            if held.last_s - time > _SET_BACK_S:
                held.set_back = line
        held.last_s = time
        if len(self._sample) < _SAMPLE:
            self._sample.append((key, time, x, y))
        row, start = (time, x, y, line), self.options.from_s
        if self.dated:
            self._earliest = min(self._earliest, time)
            start += self._earliest
        elif time < start:
            if not held.before or time >= held.before[0]:
                held.before = row
            return
        if time <= start + self.options.duration_s:
            held.rows.extend(row)
            self._points += 1
            if self._points > MAX_POINTS:
                raise BadValue(TOO_MANY_POINTS)
        elif not held.after or time < held.after[0]:
            held.after = row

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
        self,
        format: str,
        coordinates: Coordinates | None,
        *,
        stay: float,
        jumps: bool,
        log: bool = False,
    ) -> Trace:
        """A track of up to ``stay`` points never leaves. With ``jumps``, a time may repeat.

        A ``log`` is a device's record, and is checked for readings that make no sense.
        """
        if not self._held:
            cause = "".join(f": {note}" for note in self.notes[:1])
            raise self.source.error(f"this {format} file has no positions{cause}. Name another.")
        if not coordinates and self.looks_geographic():
            raise self.source.error(QUESTION)
        coordinates = coordinates or "metres"
        tracks = []
        for key, held in self._held.items():
            rows = self._sorted(held, jumps)
            rows[:, 1:3] = in_order(self.source, rows[:, 1:3], rows[:, 3], coordinates).copy()
            if log and len(rows) > 1:
                self._check(held, rows, coordinates != "metres", format == "CSV")
            leaves_s = math.inf if held.seen <= stay or key in self.staying else rows.item(-1, 0)
            if leaves_s >= 0:
                first = max(int(np.searchsorted(rows[:, 0], 0, "right")) - 1, 0)
                if format == "CSV" and rows.item(first, 0) == 0:  # keep a repeated first time
                    first = int(np.searchsorted(rows[:, 0], 0))
                last = np.searchsorted(rows[:, 0], self.options.duration_s, "right")
                tracks.append(Track(held.name, rows[first : last + 1, :3].copy(), leaves_s))
        if not tracks:
            raise self.source.error("every track is over before from_s. Lower it.")
        if log and len(self._held) > 1:
            self._check_names()
        self.notes += self._doubts.values()
        xy = np.array([self._sample[0][2:]])
        x, y = in_order(self.source, xy, np.zeros(1), coordinates)[0].tolist()
        return Trace(format, tracks, coordinates != "metres", (x, y), self.notes)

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

    def _check(self, held: _Held, rows: Floats, in_degrees: bool, strict: bool) -> None:
        name, gaps = quoted(held.name), rows[1:, 0] - rows[:-1, 0]
        if (days := gaps.max() / 86_400) > _LONG_GAP_DAYS:
            span = f"{days / 365.25:,.0f} years" if days > 730 else f"{days:,.0f} days"
            text = f"{name} has a gap of {span} after line {rows[gaps.argmax(), 3]:.0f}"
            self._doubts.setdefault("gap", f"{text}, in which it hardly moves. Check the times")
        if not held.steps_back and gaps.all():
            return
        xy = rows[:, 1:3]
        if in_degrees:
            xy = np.column_stack([east_of(xy[0, 0], xy[:, 0]), xy[:, 1]])
            xy *= 111_000 * np.array([math.cos(math.radians(xy[0, 1])), 1])
        length_m = _length(xy)
        if strict and not gaps.all():
            # A repeated time is a coarse clock, unless the track keeps returning from afar.
            ends = (xy[np.insert(gaps > 0, at, True)] for at in (0, len(gaps)))
            returns = length_m > 2 * max(map(_length, ends)) + 5 * len(rows)
            at_once = not gaps.any() and len(rows) == held.seen and length_m > 0
            if at_once or (returns and (gaps == 0).mean() > 0.4 and gaps.any()):
                self._refuse_clash(held, rows)
        if held.steps_back and length_m > 1.5 * _length(xy[np.argsort(rows[:, 3])]) + 10:
            text = f"{name} jumps to and fro once its rows are in order of time"
            self._doubts.setdefault("order", f"{text}. Do several days or terminals interleave?")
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
        zero = self._earliest if self.dated else 0.0
        rows[:, 0] = np.round(rows[:, 0] - zero - self.options.from_s, 6)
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


def _length(xy: Floats) -> float:
    return float(np.hypot(*np.diff(xy, axis=0).T).sum())
