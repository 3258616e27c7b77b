"""Movement. Every model is a stream of waypoints, with straight lines between them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from random import Random

import numpy as np

from networks.radio import Floats, Ints, scalars

Waypoint = tuple[float, float, float]
"""The time of arrival, x and y."""
Area = tuple[float, float, float, float]

_SHORTEST_LEG_S = 0.05  # or a fast terminal in a tiny area would turn without end


def point_in(area: Area, random: Random) -> tuple[float, float]:
    x0, y0, x1, y1 = area
    return x0 + (x1 - x0) * random.random(), y0 + (y1 - y0) * random.random()


def random_waypoint(
    start: tuple[float, float],
    area: Area,
    speed_mps: tuple[float, float],
    pause_s: float,
    random: Random,
) -> Iterator[Waypoint]:
    time, here = 0.0, start
    yield time, *here
    while area[:2] != area[2:]:
        there = point_in(area, random)
        speed = speed_mps[0] + (speed_mps[1] - speed_mps[0]) * random.random()
        if speed == 0:
            return
        time, here = time + max(math.dist(here, there) / speed, _SHORTEST_LEG_S), there
        yield time, *here
        if pause_s:
            time += pause_s
            yield time, *here


class Motion:
    """All terminals' positions. One waits at its first waypoint, and stays at its last."""

    def __init__(self, journeys: Sequence[Iterable[Waypoint]]) -> None:
        self._journeys = [iter(journey) for journey in journeys]
        first = np.array([next(journey) for journey in self._journeys]).reshape(-1, 3)
        # Each terminal is on a leg that ends at a time and a place.
        self._arrival, self._goal = first[:, 0].astype(float), first[:, 1:].astype(float)
        self.position: Floats = self._goal.copy()
        self.velocity: Floats = np.zeros_like(self.position)
        self._scalars = scalars(self._goal), scalars(self.velocity)
        self.present = np.ones(len(first), dtype=np.bool_)
        """Those that have joined, and not left."""
        self.moving: Ints = np.arange(len(first))
        """The terminals that have waypoints left."""
        self.advance(0.0)

    def advance(self, now: float) -> Ints:
        """Move to a time. Returns the terminals that may have moved."""
        moved = self.moving
        rows = slice(None) if len(moved) == len(self.position) else moved  # which is much faster
        arrived = moved[self._arrival[rows] <= now].tolist()
        if ended := [row for row in arrived if not self._next_leg(row, now)]:
            self.moving = np.delete(moved, moved.searchsorted(ended))
        left = self._arrival[rows] - now
        self.position[rows] = self._goal[rows] - self.velocity[rows] * left[:, None]
        return moved

    def _next_leg(self, row: int, now: float) -> bool:
        """False if it has none, and stays."""
        goal, velocity = self._scalars
        time, x, y = self._arrival.item(row), goal[row, 0], goal[row, 1]
        for arrival, to_x, to_y in self._journeys[row]:
            if arrival == math.inf:  # too slow ever to arrive
                break
            if arrival > now:
                velocity[row, 0] = (to_x - x) / (arrival - time)
                velocity[row, 1] = (to_y - y) / (arrival - time)
                self._arrival[row], goal[row, 0], goal[row, 1] = arrival, to_x, to_y
                return True
            time, x, y = arrival, to_x, to_y
        goal[row, 0], goal[row, 1], velocity[row, 0], velocity[row, 1] = x, y, 0.0, 0.0
        return False
