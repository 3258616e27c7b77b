"""ns-2 movement files, in which a time is a departure."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.tracks import MAX_POINTS, MAX_TRACKS, Collector, Options, Trace
from mihlab.scenario.inputs.values import BadValue, number, quoted

_Waypoint = tuple[float, float, float, float]
"""Time, x, y and line."""
_ORDER = re.compile(
    r"""(?:\$ns_?\s+at\s+(\S+)\s+["{]\s*)?\\?\$node_?\(([^)\s]+)\)\s+"""
    r"""(?:set\s+([XYZ])_\s+([^\s";}]+)|setdest\s+(\S+)\s+(\S+)\s+([^\s";}]+))"""
    r"""\s*(?(1)["}])\s*;?\s*(?:#.*)?"""
)
_ACTIVITY = re.compile(
    r"""\$ns_?\s+at\s+(\S+)\s+["{]\s*\\?\$g\(([^)\s]+)\)\s+(start|stop)\s*["}]"""
    r"""\s*;?\s*(?:#\s*SUMO-ID:\s*(.*)|#.*)?"""
)
_NO_ACTIVITY = (
    "the trace looks like SUMO's export, whose vehicles here make calls before they depart and "
    'after they arrive. Export it with --ns2activity-output too, and add activity = "FILE"'
)
_GOD = re.compile(r"""(?:\$ns_?\s+at\s+\S+\s+["{]\s*|set\s+)?\\?\$?god_""")


@dataclass(slots=True)
class _Node:
    line: int
    start: list[float] = field(default_factory=lambda: [math.nan, math.nan])
    orders: "array[float]" = field(default_factory=lambda: array("d"))
    """Time, x, y, speed and line. A timed ``set`` has one coordinate and no speed."""
    first_goal: list[float] | None = None


@dataclass(slots=True)
class _Stay:
    name: str
    line: int
    start: float = math.inf
    stop: float = -math.inf
    """Negative if it never stops."""


def read(source: Source, options: Options) -> Trace:
    points, nodes = Collector(source, options), _nodes(source, options)
    stays = _stays(options.activity, nodes) if options.activity else {}
    # SUMO's exporter first sends each vehicle to where it already is.
    if not stays and nodes and all(node.first_goal == node.start for node in nodes.values()):
        points.notes.append(_NO_ACTIVITY)
    for name in sorted(nodes, key=lambda name: (len(name), name)):
        waypoints, stay = _waypoints(nodes[name]), stays.get(name)
        if not stay or stay.stop < 0:
            points.staying.add(name)
        for time, x, y, line in _during(stay, waypoints) if stay else waypoints:
            if math.isnan(x + y):
                text = f"node {quoted(name)} has no start. Add its set X_ and set Y_ lines."
                raise source.error(text, nodes[name].line)
            points.add(name, stay.name if stay else name, time, x, y, int(line))
    # Orders after the run are dropped as they are read, so the file's end is not known.
    return replace(points.finish("ns-2", "metres", stay=0, jumps=True), span_s=None)


def _stays(source: Source, nodes: dict[str, _Node]) -> dict[str, _Stay]:
    """From the activity file of SUMO's exporter: when each node is on the road."""
    stays: dict[str, _Stay] = {}
    for line, text in enumerate(map(str.strip, source.lines()), 1):
        if not text or text.startswith("#"):
            continue
        try:
            if not (found := _ACTIVITY.fullmatch(text)):
                mend = "Name the file that SUMO's --ns2activity-output wrote."
                raise BadValue(f"{quoted(text)} is no start or stop. {mend}")
            if found[2] not in nodes:
                raise BadValue(f"the trace has no node {quoted(found[2])}. Export both at once.")
            if (time := number(found[1], "the time")) < 0:
                raise BadValue("the time is negative. Use 0 or more.")
        except BadValue as error:
            raise source.error(str(error), line) from None
        stay = stays.setdefault(found[2], _Stay(found[4] or found[2], line))
        if found[3] == "start":
            stay.start = min(stay.start, time)
        else:
            stay.stop = max(stay.stop, time)
    for name in nodes:
        stay = stays.get(name, _Stay(name, 0))
        if stay.start == math.inf or 0 <= stay.stop < stay.start:
            text = f"node {quoted(name)} has no start, or stops before it. Export both at once."
            raise source.error(text, stay.line)
    return stays


def _during(stay: _Stay, waypoints: Iterator[_Waypoint]) -> Iterator[_Waypoint]:
    rows = list(waypoints)
    times, xs, ys, lines = np.array(rows).T

    def at(time: float) -> _Waypoint:
        return time, float(np.interp(time, times, xs)), float(np.interp(time, times, ys)), lines[0]

    stop = stay.stop if stay.stop >= 0 else math.inf
    yield at(stay.start)
    yield from (row for row in rows if stay.start < row[0] < stop)
    if stop < math.inf:
        yield at(stop)


def _nodes(source: Source, options: Options) -> dict[str, _Node]:
    nodes: dict[str, _Node] = {}
    end_s, count = options.from_s + options.duration_s, 0
    for line, text in enumerate(map(str.strip, source.lines()), 1):
        if not text or text.startswith("#") or _GOD.match(text):
            continue
        try:
            if not (found := _ORDER.fullmatch(text)):
                mend = 'Write $node_(0) set X_ 1, or $ns_ at 1 "$node_(0) setdest X Y SPEED".'
                if _ACTIVITY.fullmatch(text):
                    mend = "Name SUMO's activity file with activity, and its mobility with trace."
                raise BadValue(f"{quoted(text)} is no movement. {mend}")
            node = nodes.get(found[2]) or nodes.setdefault(found[2], _Node(line))
            count += _note(node, found, line, end_s)
            if count > MAX_POINTS or len(nodes) > MAX_TRACKS:
                raise BadValue(
                    f"that is over {MAX_POINTS:,} orders or {MAX_TRACKS:,} nodes. Cut it."
                )
        except BadValue as error:
            raise source.error(str(error), line) from None
    return nodes


def _note(node: _Node, found: re.Match[str], line: int, end_s: float) -> bool:
    """Returns whether it kept an order."""
    at, _, axis, value, *goal = found.groups()
    time, order = number(at or "0", "the time"), [math.nan] * 3
    if not axis:
        order = [number(*each) for each in zip(goal, ("x", "y", "the speed"), strict=True)]
        node.first_goal = node.first_goal or order[:2]
    elif axis == "Z":
        return False
    else:
        (order if time else node.start)["XY".index(axis)] = number(value, f"{axis}_")
    if time < 0 or order[2] < 0:
        raise BadValue("a time or a speed is negative. Use 0 or more.")
    if keep := time <= end_s and bool(time or not axis):
        node.orders.extend((time, *order, line))
    return keep


def _waypoints(node: _Node) -> Iterator[_Waypoint]:
    """Each order cuts the leg that is under way short."""
    orders = np.array(node.orders).reshape(-1, 5)
    now = arrival = 0.0
    (x, y), (to_x, to_y), line = node.start, node.start, float(node.line)
    yield now, x, y, line
    for time, new_x, new_y, speed, line in orders[np.argsort(orders[:, 0], kind="stable")].tolist():
        if now < arrival < time:
            yield arrival, to_x, to_y, line
        left = (arrival - time) / (arrival - now) if time < arrival else 0.0
        now, x, y = time, to_x - (to_x - x) * left, to_y - (to_y - y) * left
        yield now, x, y, line
        if math.isnan(speed):
            x, y = (x, new_y) if math.isnan(new_x) else (new_x, y)
            yield now, x, y, line
        to_x, to_y = (new_x, new_y) if speed > 1e-12 else (x, y)
        arrival = now + (math.hypot(to_x - x, to_y - y) / speed if speed > 1e-12 else 0.0)
    if (to_x, to_y) != (x, y):
        yield arrival, to_x, to_y, line
