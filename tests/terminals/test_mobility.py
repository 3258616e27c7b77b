from itertools import islice, pairwise
from math import dist
from random import Random

import pytest

from terminals.mobility import Motion, random_waypoint


@pytest.mark.parametrize(
    ("time", "place"), [(0, [0, 0]), (2, [0, 0]), (7, [50, 0]), (13, [100, 10]), (99, [100, 20])]
)
def test_a_terminal_waits_then_follows_its_path_then_stays(time, place):
    motion = Motion([[(2, 0, 0), (12, 100, 0), (14, 100, 20)]])
    motion.advance(time)
    assert motion.position[0].tolist() == pytest.approx(place)


def test_random_waypoints_keep_to_their_area_speeds_and_pauses():
    points = list(islice(random_waypoint((0, 0), (0, 0, 300, 100), (2, 5), 3, Random(1)), 201))
    assert all(0 <= x <= 300 and 0 <= y <= 100 for _, x, y in points)
    legs = [(dist(a[1:], b[1:]), b[0] - a[0]) for a, b in pairwise(points)]
    assert all(2 <= metres / seconds <= 5 for metres, seconds in legs[::2])
    assert all(leg == pytest.approx((0, 3)) for leg in legs[1::2])


def test_still_terminals_drop_out_of_the_step():
    motion = Motion([[(0, 5, 5)], [(0, 0, 0), (10, 10, 0)]])
    assert motion.advance(1).tolist() == [1]
    motion.advance(10)
    assert motion.advance(11).tolist() == []


def test_a_terminal_too_slow_ever_to_arrive_stays():
    motion = Motion([[(0, 1, 2), (float("inf"), 9, 9)]])
    assert motion.advance(5).tolist() == []
    assert motion.position.tolist() == [[1, 2]]
