import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hoe.decide.solvers import Problem, solver
from hoe.decide.solvers.episodes.annealing import Schedule
from mihlab.experiments.studies.priority.layout import Stack, draw
from mihlab.experiments.studies.priority.solving import FEW_SIZES
from tests.hoe.test_solvers import brute_force, posed, problems, tight, worth

SEARCHES = ("dsa", "rs3a", "pirs3a", "genetic")
searches = pytest.mark.parametrize("name", SEARCHES)
seeds = st.sampled_from([0, 1, 2**32, 2**63 - 1])


@searches
def test_the_papers_episodes_worked_by_hand(name):
    # The macro cell does best with B and C, for 18 against 13 with A and D, although C earns more
    # on a femto cell. The first femto cell then takes A and D, and the second is not needed.
    profit = [[12, 1, 5], [9, 1, 5], [9, 50, 5], [1, 2, 5]]
    weight = [[6, 2, 1], [5, 2, 1], [5, 2, 1], [1, 2, 1]]
    problem = posed(profit, weight, [10, 4, 4])
    assert solver(name, in_order=1)(problem).assignment.tolist() == [1, 0, 0, 1]


@searches
def test_rounds_worked_by_hand(name):
    # A, B and C ask the last cell, which does best with B and C. D fits only the first. In the
    # second round A would like that too, but it is full, so A takes the middle one.
    profit = [[5, 1, 8], [5, 1, 9], [5, 1, 9], [2, 0, 99]]
    weight = [[2, 1, 6], [2, 1, 5], [2, 1, 5], [2, 1, 11]]
    assert solver(name)(posed(profit, weight, [3, 9, 10])).assignment.tolist() == [1, 2, 2, 0]


@searches
def test_the_priority_studys_levels_get_nearly_the_profit_of_regret(name):
    stacks = [Stack(draw(1, number), FEW_SIZES) for number in range(10)]
    ours, regrets = np.zeros((2, len(FEW_SIZES), 3))
    for stack, at in itertools.product(stacks, range(len(FEW_SIZES))):
        free, wish = stack.capacity.copy(), stack.desirability("efficiency")
        for level, rows in enumerate(reversed(stack.rows[at])):
            problem = Problem(stack.profit[rows], stack.weight[rows], free, wish[rows])
            chosen = solver("regret")(problem).assignment
            regrets[at, level] += worth(problem, chosen)
            ours[at, level] += worth(problem, solver(name)(problem).assignment)
            free -= (problem.weight * (chosen[:, None] == np.arange(len(free)))).sum(axis=0)
    assert (ours >= 0.95 * regrets).all()


def test_the_single_cell_baseline_admits_in_turn_and_uses_no_other_cell():
    problem = posed([[1, 9], [5, 9], [0, 9], [1, 9]], [[6, 1], [6, 1], [1, 1], [4, 1]], [10, 10])
    assert solver("single-cell")(problem).assignment.tolist() == [0, -1, -1, 0]


def test_the_cut_can_lose_the_optimum_when_weights_differ():
    # At most 10 // 5 items fit, so PIRS3A looks only at the two of highest profit.
    problem = posed([[10], [9], [8], [7]], [[10], [10], [5], [5]], [10])
    assert solver("pirs3a")(problem).assignment.tolist() == [0, -1, -1, -1]
    assert solver("rs3a")(problem).assignment.tolist() == [-1, -1, 0, 0]


@given(st.lists(st.integers(1, 1000), min_size=1, max_size=60), st.integers(0, 400), seeds)
def test_the_cut_gives_the_optimum_when_weights_are_equal(profit, capacity, seed):
    problem = posed(np.c_[profit], np.full((len(profit), 1), 7), [capacity])
    found = solver("pirs3a", seed=seed)(problem).assignment
    assert worth(problem, found) == sum(sorted(profit, reverse=True)[: capacity // 7])


def test_cooling_stops_below_the_final_temperature():
    schedule = Schedule(heat=0.5, cooling=0.5, final_temperature=0.9, repetitions=1)
    assert schedule.temperatures(8).tolist() == [4, 2, 1]
    assert schedule.temperatures(1e-12).tolist() == [5e-13]
    assert schedule.temperatures(0).tolist() == [0]
    assert len(schedule.temperatures(1e18)) == 59


@searches
@given(problem=problems(terminals=14, cells=4), seed=seeds, in_order=st.integers(0, 1))
def test_no_cell_is_overfilled_or_passed_over_while_it_has_room(name, problem, seed, in_order):
    few = {"generations": 3, "population": 4} if name == "genetic" else {}
    found = solver(name, seed=seed, in_order=in_order, **few)(problem).assignment
    assert worth(problem, found) >= 0
    for m, n in np.ndindex(problem.profit.shape):
        better = found[m] >= 0 and problem.profit[m, n] > problem.profit[m, found[m]]
        if found[m] == -1 or (n < found[m] if in_order else better):
            assert worth(problem, [*found[:m], n, *found[m + 1 :]]) == -1


@pytest.mark.parametrize("name", ["dsa", "rs3a", "genetic"])
def test_a_long_search_finds_the_optimum_of_a_small_knapsack(name):
    effort = {} if name == "genetic" else {"repetitions": 1000, "cooling": 0.9}
    for seed in range(5):
        problem = tight(seed, 9, 1)
        found = solver(name, **effort)(problem).assignment
        assert worth(problem, found) == pytest.approx(brute_force(problem))


@searches
def test_a_seed_repeats_and_the_search_beats_its_random_start(name):
    random = np.random.default_rng(0)
    problem = posed(random.random((200, 1)), random.integers(10, 100, (200, 1)), [3000])
    idle = {"generations": 0} if name == "genetic" else {"heat": 0, "repetitions": 1}

    def run(**options):
        return solver(name, **options)(problem).assignment.tolist()

    assert run(seed=2**63 - 1) == run(seed=2**63 - 1) != run(seed=2**32 - 1)
    assert worth(problem, run()) > 1.3 * worth(problem, run(**idle))


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("dsa", "cooling", 1),
        ("dsa", "heat", math.nan),
        ("rs3a", "final_temperature", 0),
        ("rs3a", "repetitions", 2.5),
        ("pirs3a", "seed", 2**63),
        ("pirs3a", "in_order", 2),
        ("genetic", "seed", -1),
        ("genetic", "population", 1),
        ("genetic", "mutation", True),
    ],
)
def test_a_bad_option_is_refused(name, key, value):
    with pytest.raises(ValueError, match=f"{key} {value}: it is out of range. Use a"):
        solver(name, **{key: value})(tight(0, 4, 1))
