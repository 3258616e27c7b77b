"""What was read, and what about it looks unmeant.

Doubts name no file and no layout, so that a run's stored scenario raises the same ones.
"""

import math
from collections.abc import Iterator

import numpy as np

from mihlab.scenario.inputs.tracks import Trace
from mihlab.scenario.model import Scenario
from networks.radio import Floats

_SAMPLES = 1000
_FASTEST_MPS = 350
_FLAT_M = 500_000
"""Within this distance of the origin, the plane stretches no length by more than 0.1 %."""


def findings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """A label and a sentence each."""
    if scenario.origin:
        yield "origin", "latitude {:.8g}, longitude {:.9g}".format(*scenario.origin)
    for layout in scenario.layouts:
        yield "layout", f"{layout.id}: {layout.outcome}"
    if scenario.layouts:
        yield "", _extent(_cells(scenario)[:, :2])
    for id, trace in _traces(scenario):
        count, unit = len(trace.tracks), "degrees" if trace.in_degrees else "metres"
        yield "trace", f"{id}: {count:,} track{'s' * (count != 1)}, {trace.format} in {unit}"
        if len(places := _whereabouts(trace, scenario.duration_s)):
            points = np.concatenate([track.points for track in trace.tracks])
            start_s, end_s = points[:, 0].min(), points[:, 0].max()
            span = f"{max(start_s, 0):,.10g} to {np.clip(end_s, 0, scenario.duration_s):,.10g} s"
            covered = (_gaps(np.tile(places, 2), scenario) <= 0).mean()
            yield "", f"{span}; {_extent(points[:, 1:])}; in coverage {covered:.0%} of the time"
        first_s, last_s = trace.span_s or (0, 0)
        if first_s < 0 or last_s > scenario.duration_s:
            used_s = max(min(last_s, scenario.duration_s) - max(first_s, 0), 0)
            lasts = f"the file lasts {round(last_s - first_s, 3):,.10g} s"
            yield "", f"{lasts}, of which the run uses {round(used_s, 3):,.10g} s"
        yield from (("", remark) for remark in trace.remarks)


def doubts(scenario: Scenario) -> Iterator[str]:
    for name, (from_s, to_s) in scenario.spans.items():
        if from_s == to_s:
            yield f"window {name} is empty, since it lies in the warm-up or after the run's end"
        elif [from_s, to_s] != scenario.windows[name]:
            yield f"window {name} is cut to the measured time, {from_s:,.10g} to {to_s:,.10g} s"
    for id, trace in _traces(scenario):
        found = (*trace.notes, *_timing(trace, scenario.duration_s), *_places(trace, scenario))
        yield from (f"group {id}: {doubt}" for doubt in found)
    areas = {f"group {x.id} is": [x.area] for x in scenario.groups if x.area and x.count}
    if scenario.terminals:
        ways = (np.array(x.path or [x.position or []])[:, -2:] for x in scenario.terminals)
        areas["the terminals are"] = [[*way.min(0), *way.max(0)] for way in ways]
    for who, boxes in areas.items():
        # Those just out of reach may be meant, as a test of coverage.
        if (gap := _gaps(np.array(boxes), scenario).min()) > _cells(scenario)[:, 2].max():
            yield f"{who} nowhere near the cells: the nearest coverage is {_far(gap)} away"
    if scenario.origin and (reach := np.hypot(*_cells(scenario)[:, :2].T).max()) > _FLAT_M:
        yield f"a cell is {_far(reach)} from the origin, where the plane distorts distances"


def _traces(scenario: Scenario) -> Iterator[tuple[str, Trace]]:
    for group in scenario.groups:
        if group.mobility and group.mobility.loaded and group.count:
            yield group.id, group.mobility.loaded


def _timing(trace: Trace, end_s: float) -> Iterator[str]:
    late = [track.joins_s for track in trace.tracks if track.joins_s >= end_s]
    if len(late) == len(trace.tracks):
        first = f"the first at {min(late):,.10g} s"
        yield f"every track starts after the run ends, {first}. Set from_s to skip ahead"
    elif late:
        yield f"{len(late):,} of {len(trace.tracks):,} tracks start after the run ends"
    if (last_s := max(track.leaves_s for track in trace.tracks)) < 0.9 * end_s:
        yield f"the last track ends at {last_s:,.10g} s, but the run goes on to {end_s:,.10g} s"


def _places(trace: Trace, scenario: Scenario) -> Iterator[str]:
    legs = np.concatenate([np.diff(track.points, axis=0) for track in trace.tracks])
    # A jump takes no time, and a short leg's time may be mostly rounding.
    speeds = np.hypot(*legs[:, 1:].T) / np.maximum(legs[:, 0], 0.001) * (legs[:, 0] > 0)
    if (speed := speeds.max(initial=0)) > _FASTEST_MPS:
        line = np.concatenate([track.lines[1:] for track in trace.tracks])[speeds.argmax()]
        usual = np.median(speeds[speeds > 0]) > _FASTEST_MPS
        mend = "the units of time and place" if usual else "that position and the one before it"
        yield f"a track moves at {speed:,.0f} m/s to reach line {line:.0f}. Check {mend}"
    if not len(places := _whereabouts(trace, scenario.duration_s)):
        return
    gaps = _gaps(np.tile(places, 2), scenario)
    if gaps.min() > 0:
        nearest = f"the nearest coverage is about {_far(gaps.min())} away"
        yield f"its terminals are nowhere near the cells: {nearest}. Check the coordinates"
    elif (share := (gaps > 0).mean()) > 0.9:
        yield f"its terminals are out of coverage {share:.0%} of the time"


def _whereabouts(trace: Trace, end_s: float) -> Floats:
    """Positions at even steps through the time that the members spend in the run."""
    stays = np.array([max(min(t.leaves_s, end_s) - t.joins_s, 0.0) for t in trace.tracks])
    if not stays.any():
        return np.empty((0, 2))
    ends = np.cumsum(stays)
    moments = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * ends[-1]
    owners, places = np.searchsorted(ends, moments), []
    for i in np.unique(owners).tolist():
        track = trace.tracks[i]
        times = track.joins_s + moments[owners == i] - (ends[i] - stays[i])
        t, x, y = track.points.T
        places.append(np.column_stack([np.interp(times, t, x), np.interp(times, t, y)]))
    return np.concatenate(places)


def _cells(scenario: Scenario) -> Floats:
    radio = scenario.radio
    cells = [
        [*cell.position, cell.radius_m or cell.spec(radio).radius_m] for cell in scenario.cells
    ]
    beyond_m = 1e8 if radio.wrap_m else 2000 * bool(scenario.failure)  # links outlast the radius
    return np.add(cells, [0, 0, beyond_m])


def _gaps(boxes: Floats, scenario: Scenario) -> Floats:
    """From each rectangle to the nearest coverage. Not above 0 where they meet."""
    gaps = np.full(len(boxes), math.inf)
    for x, y, radius in _cells(scenario).tolist():
        nearest = np.clip((x, y), boxes[:, :2], boxes[:, 2:])
        np.minimum(gaps, np.hypot(nearest[:, 0] - x, nearest[:, 1] - y) - radius, out=gaps)
    return gaps


def _extent(xy: Floats) -> str:
    (x0, y0), (x1, y1) = np.round([xy.min(0), xy.max(0)]).astype(int).tolist()
    return f"x {x0:,} to {x1:,} m, y {y0:,} to {y1:,} m"


def _far(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.0f} km"
