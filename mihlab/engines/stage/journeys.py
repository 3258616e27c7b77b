"""Where a group's members go."""

import math
from collections.abc import Iterable
from random import Random
from typing import NamedTuple

from mihlab.scenario.callers import Group
from mihlab.scenario.mobility import MODELS
from mihlab.scenario.model import Scenario
from mihlab.support.streams import stream
from terminals.gauss_markov import gauss_markov
from terminals.mobility import Waypoint, point_in, random_waypoint
from terminals.street_grid import street_grid


class Journey(NamedTuple):
    waypoints: Iterable[Waypoint]
    joins_s: float = 0.0
    leaves_s: float = math.inf
    track: str = ""
    """Its name in a trace."""


def journey(scenario: Scenario, group: Group, number: int, id: str, random: Random) -> Journey:
    """Of the member with this index and id. ``random`` is for where it starts."""
    if group.mobility and group.mobility.loaded:
        track = group.mobility.loaded.tracks[number]
        waypoints = (tuple(point.tolist()) for point in track.points)
        return Journey(waypoints, track.joins_s, track.leaves_s, track.name)
    x0, y0, x1, y1 = group.area or (0, 0, 0, 0)
    area = x0, y0, x1, y1
    start = point_in(area, random)
    if not (mobility := group.mobility):
        return Journey([(0.0, *start)])
    assert mobility.model and mobility.speed_mps
    slowest, fastest = mobility.speed_mps
    keys = {key: getattr(mobility, key) for key in MODELS[mobility.model]}
    own = stream(scenario.seed, "mobility", id)
    if mobility.model == "random-waypoint":
        return Journey(random_waypoint(start, area, (slowest, fastest), random=own, **keys))
    keys["speed_mps"] = slowest + (fastest - slowest) * own.random()
    if mobility.model == "gauss-markov":
        return Journey(gauss_markov(start, area, own, **keys))
    return Journey(street_grid(area, own, **keys))
