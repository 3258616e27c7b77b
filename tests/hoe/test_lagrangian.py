import numpy as np
import pytest
from hypothesis import given

from hoe.decide.solvers import lagrangian, solver
from tests.hoe.test_solvers import posed, problems, tight, worth


def main_body_as_printed(problem):
    """With scaled weights, dense arrays, and the null station as a last column."""
    u = np.pad(problem.profit, ((0, 0), (0, 1)))
    m = np.pad(problem.weight / problem.capacity, ((0, 0), (0, 1)))
    multiplier, station, left = np.zeros(u.shape[1]), u.argmax(axis=1), set()
    while (load := np.bincount(station, m[range(len(m)), station])).max() > 1 + 1e-9:
        worst = load.argmax()
        net = u - multiplier * m
        rise, i, j = min(
            ((net[i, worst] - net[i, j]) / m[i, worst], i, j)
            for i in np.flatnonzero(station == worst)
            for j in range(u.shape[1])
            if j != worst and (i, j) not in left
        )
        left.add((i, worst))
        station[i] = j
        multiplier[worst] += rise
    return np.where(station == u.shape[1] - 1, -1, station).tolist()


def test_a_case_worked_by_hand():
    # A and B overfill station 0. Per frame, A loses 1 by moving and B 3, so A moves and overfills
    # station 1. That sheds D at a price of 1, then C at 5/3. The improvement finds room for D.
    problem = posed([[10, 7], [8, 2], [0, 5], [0, 1]], [[3, 3], [2, 2], [3, 3], [1, 1]], [4, 4])
    assert lagrangian.solve(problem, improve=False).assignment.tolist() == [1, 0, -1, -1]
    found = solver("lagrangian")(problem)
    assert found.assignment.tolist() == [1, 0, -1, 1]
    assert found.bound == pytest.approx(4 * 1 + 4 * 5 / 3 + (10 - 3) + (8 - 2))


@pytest.mark.parametrize("seed", range(20))
def test_the_main_body_is_the_papers(seed):
    problem = tight(seed, 24, 3)
    found = lagrangian.solve(problem, improve=False)
    assert found.assignment.tolist() == main_body_as_printed(problem)


def test_it_ends_when_a_packet_could_go_to_and_fro_for_nothing():
    problem = posed(np.ones((3, 2)), np.ones((3, 2), int), [1, 1])
    assert sorted(solver("lagrangian")(problem).assignment) == [-1, 0, 1]


@given(problems(terminals=14, cells=5))
def test_both_parts_are_feasible_and_no_gainful_move_is_left(problem):
    found = solver("lagrangian")(problem).assignment
    assert worth(problem, lagrangian.solve(problem, improve=False).assignment) >= 0
    assert worth(problem, found) >= 0
    for m, n in np.ndindex(problem.profit.shape):
        if problem.profit[m, n] > (problem.profit[m, found[m]] if found[m] >= 0 else 0):
            assert worth(problem, [*found[:m], n, *found[m + 1 :]]) == -1
