import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hoe.decide.solvers import NAMES, Problem, solver
from tests.support.data import ASSIGNMENTS

references = pytest.mark.parametrize("case", ASSIGNMENTS, ids=range(len(ASSIGNMENTS)))


def problem_of(case):
    return Problem(*(np.array(case[k]) for k in ("profit", "weight", "capacity", "desirability")))


def posed(profit, weight, capacity):
    profit, weight = np.array(profit, dtype=float), np.array(weight)
    return Problem(profit, weight, np.array(capacity), profit / np.maximum(weight, 1))


@st.composite
def problems(draw, terminals=6, cells=3):
    """With ties, unreachable terminals, full cells, and the HOE's extremes of scale."""
    shape = draw(st.integers(0, terminals)), draw(st.integers(0, cells))
    gains = draw(st.sampled_from([(0, 1, 2, 3), (0, 1e-12, 3e-12), (0, 1e-12, 0.3, 7, 1200)]))
    unit = draw(st.sampled_from([1, 2**15, 2**37]))
    units = st.builds(lambda many, odd: many * unit + odd, st.integers(0, 4), st.integers(0, 2))
    profit = draw(arrays(float, shape, elements=st.sampled_from(gains), fill=st.nothing()))
    weight = draw(arrays(np.int64, shape, elements=units, fill=st.nothing()))
    return posed(profit, weight, draw(arrays(np.int64, shape[1], elements=units)))


def tight(seed, terminals, cells):
    """Profits that follow the weights, which makes the best packing hard to find."""
    random = np.random.default_rng(seed)
    weight = random.integers(10, 100, (terminals, cells))
    return posed(weight + 10 * random.random(weight.shape), weight, weight.sum(0) // (2 * cells))


def worth(problem, assignment):
    """The profit, or -1 if the assignment is not feasible."""
    pairs = [(m, n) for m, n in enumerate(assignment) if n != -1]
    free = problem.capacity.tolist()
    for pair in pairs:
        free[pair[1]] -= int(problem.weight[pair])
    feasible = min(free, default=0) >= 0 and all(problem.profit[pair] > 0 for pair in pairs)
    return sum(problem.profit[pair] for pair in pairs) if feasible else -1


def brute_force(problem):
    terminals, cells = problem.profit.shape
    return max(worth(problem, a) for a in itertools.product(range(-1, cells), repeat=terminals))


def as_printed(problem, urgency):
    """Algorithms 2 and 3 with no data structures: look at everything again for each choice."""
    free, assignment = problem.capacity.copy(), [-1] * len(problem.profit)
    while True:
        offers = []
        for m, wish in enumerate(problem.desirability):
            fits = np.flatnonzero((problem.profit[m] > 0) & (problem.weight[m] <= free))
            if assignment[m] == -1 and len(fits):
                offers.append((urgency(sorted(wish[fits])), -m, fits[wish[fits].argmax()]))
        if not offers:
            return assignment
        _, m, n = max(offers)
        assignment[-m] = n
        free[n] -= problem.weight[-m, n]


@references
def test_algorithms_2_and_3_match_the_reference(case):
    for name in ("regret", "greedy"):
        chosen = solver(name)(problem_of(case)).assignment
        assert [None if n < 0 else n for n in chosen] == case["expected"][name]


@references
def test_exact_proves_the_reference_optimum(case):
    found = solver("exact")(problem_of(case))
    assert found.optimal
    assert worth(problem_of(case), found.assignment) == pytest.approx(
        case["expected"]["optimum"], abs=1e-5
    )


def test_hybrid_comes_close_to_the_reference_optima():
    gaps = []
    for case in ASSIGNMENTS:
        problem, optimum = problem_of(case), case["expected"]["optimum"]
        found = solver("hybrid")(problem)
        assert optimum - 1e-5 <= found.bound <= 1.1 * optimum
        gaps.append(1 - worth(problem, found.assignment) / optimum)
    assert np.mean(gaps) < 0.001
    assert max(gaps) < 0.02


@given(problems(terminals=14, cells=5))
def test_algorithms_2_and_3_break_ties_as_printed(problem):
    def by_regret(wishes):
        return (1, wishes[0]) if len(wishes) == 1 else (0, wishes[-1] - wishes[-2])

    assert solver("regret")(problem).assignment.tolist() == as_printed(problem, by_regret)
    assert solver("greedy")(problem).assignment.tolist() == as_printed(problem, max)


@settings(max_examples=150)
@given(problems())
def test_every_solver_is_feasible_and_claims_only_what_brute_force_confirms(problem):
    optimum, before = brute_force(problem), repr(problem)
    found = {name: solver(name)(problem) for name in NAMES}
    for solution in found.values():
        profit = worth(problem, solution.assignment)
        assert len(solution.assignment) == len(problem.profit)
        assert profit >= 0
        assert solution.bound is None or solution.bound >= optimum * (1 - 2e-9)
        assert not solution.optimal or profit >= optimum * (1 - 2e-9)
    assert found["exact"].optimal
    assert problem.total(found["hybrid"].assignment) >= problem.total(found["regret"].assignment)
    assert repr(problem) == before


@pytest.mark.parametrize("name", NAMES)
def test_a_tiny_profit_is_served_beside_a_large_one(name):
    problem = posed([[1e6], [9e5], [1e-12]], [[6], [6], [1]], [10])
    assert solver(name)(problem).assignment.tolist() == [0, -1, 0]


@pytest.mark.parametrize("name", NAMES)
def test_one_unit_too_many_is_too_many_at_any_scale(name):
    problem = posed([[3], [2]], [[2**39], [2**39 + 1]], [2**40])
    assert solver(name)(problem).assignment.tolist() == [0, -1]


@pytest.mark.parametrize("name", NAMES)
def test_the_layout_of_the_arrays_is_no_matter(name):
    problem = tight(0, 8, 3)
    profit = problem.profit.copy()
    profit.flags.writeable = False
    weight = np.asfortranarray(problem.weight, dtype=np.int32)
    other = Problem(profit, weight, problem.capacity.repeat(2)[::2], problem.desirability)
    assert solver(name)(other).assignment.tolist() == solver(name)(problem).assignment.tolist()


def test_the_baseline_serves_in_turn_on_the_best_cell_with_room():
    problem = posed([[1, 2], [1, 9], [0, 9]], np.ones((3, 2), int), [5, 1])
    assert solver("profit")(problem).assignment.tolist() == [1, 0, -1]


def test_relaxation_keeps_whole_terminals_and_drops_what_no_longer_fits():
    # P4 takes the first whole and 4/5 of the second, which then cannot fit. The third can.
    found = solver("relaxation")(posed([[12], [9], [5]], [[6], [5], [4]], [10]))
    assert found.assignment.tolist() == [0, -1, 0]
    assert (found.bound, found.optimal) == (pytest.approx(12 + 9 * 4 / 5), False)


def test_exact_tells_apart_what_the_default_gap_would_not():
    random = np.random.default_rng(5)
    for _ in range(10):
        weight = random.integers(10, 100, (7, 2))
        problem = posed(1 + 1e-6 * random.random((7, 2)), weight, [90, 90])
        found = solver("exact")(problem).assignment
        assert worth(problem, found) == pytest.approx(brute_force(problem), rel=1e-9)


def test_exact_proves_the_optimum_when_one_more_terminal_all_but_fits():
    weight = [[2**33 - 1], [2**33], [3 * 2**33 - 1], [3 * 2**33 + 2], [3 * 2**33 + 2]]
    problem = posed(np.ones((5, 1)), weight, [2**36 - 1])
    found = solver("exact")(problem)
    assert (worth(problem, found.assignment), found.optimal) == (brute_force(problem), True)


@pytest.mark.parametrize("limit", [{"node_limit": 0}, {"time_limit_s": 0}])
def test_exact_under_a_limit_gives_a_bound_and_claims_no_optimum(limit):
    problem = tight(1, 24, 3)
    found = solver("exact", **limit)(problem)
    profit = problem.total(found.assignment)
    assert worth(problem, found.assignment) > 0
    assert not found.optimal
    assert problem.total(solver("regret")(problem).assignment) <= profit < found.bound < np.inf
    assert found.bound >= problem.total(solver("hybrid")(problem).assignment)


def test_hybrid_repeats_for_a_seed_and_gains_from_effort():
    problem = tight(2, 300, 5)  # with cells too crowded to try every ejection

    def run(**options):
        return solver("hybrid", **options)(problem).assignment.tolist()

    assert run(seed=1) == run(seed=1) != run(seed=2)
    assert 0 < worth(problem, run(iterations=0)) < worth(problem, run(iterations=4000))


def test_an_unknown_option_is_refused_before_any_problem():
    with pytest.raises(TypeError, match="regret has no option seed"):
        solver("regret", seed=1)
