import numpy as np
from hoe.flowchart import Rules, decide, first_choices
from hoe.situation import Situation
from hypothesis import given, settings
from hypothesis import strategies as st


def situation(capacity, *terminals):
    """Each terminal is its level, its cell, its weight anywhere, and its profit per cell."""
    level, cell, weight, profit = (np.array(each) for each in zip(*terminals, strict=True))
    weights = np.repeat(weight[:, None], len(capacity), axis=1)
    return Situation(
        level, cell, weight, 1.0 * profit, weights, profit / weights, np.array(capacity)
    )


def steps(plan):
    return [step[:4] for step in plan.steps]


def test_a_terminal_takes_its_best_cell_when_that_has_room():
    plan = decide(situation([5, 5], (1, -1, 5, [1, 2])), [0], Rules())
    assert steps(plan) == [(0, 1, 3, ())]


def test_the_lowest_level_is_displaced_first_and_then_looks_elsewhere():
    full = situation([10, 5], (2, 0, 5, [9, 1]), (1, 0, 5, [9, 1]), (3, -1, 5, [9, 1]))
    plan = decide(full, [2], Rules())
    assert steps(plan) == [(2, 0, 7, (1,)), (1, 0, 11, ()), (1, 1, 3, ())]
    assert plan.cell.tolist() == [0, 1, 0]


def test_no_more_terminals_are_displaced_than_needed():
    held = [(1, 0, units, [1]) for units in (1, 1, 1, 3, 4)]
    plan = decide(situation([10], *held, (2, -1, 3, [1])), [5], Rules("profit"))
    assert plan.cell.tolist() == [0, 0, 0, -1, 0, 0]


def test_a_level_is_solved_again_when_its_own_members_are_in_the_way():
    crowded = situation([5, 5], (1, 0, 5, [3, 2]), (1, -1, 5, [3, 0]))
    plan = decide(crowded, [1], Rules())
    assert (steps(plan), plan.cell.tolist()) == ([(1, 0, 10, ())], [1, 0])
    assert steps(decide(crowded, [1], Rules("profit"))) == [(1, 0, 11, ()), (1, -1, 13, ())]


def test_the_global_strategy_revisits_what_the_flowchart_leaves():
    misplaced = situation([9, 9], (2, 0, 1, [1, 5]), (1, -1, 1, [5, 1]))
    assert decide(misplaced, [1], Rules()).cell.tolist() == [0, 0]
    assert decide(misplaced, [1], Rules(strategy="global")).cell.tolist() == [1, 0]


RULES = st.builds(
    Rules,
    solver=st.sampled_from(["regret", "profit"]),
    strategy=st.sampled_from(["flowchart", "global"]),
    preemption=st.booleans(),
)


@settings(max_examples=200)
@given(st.integers(0, 2**32), RULES)
def test_arrivals_keep_within_capacity_and_never_cost_a_higher_level(seed, rules):
    random = np.random.default_rng(seed)
    count, cells = 12, random.integers(1, 4)
    level, capacity = random.integers(1, 4, count), random.integers(0, 15, cells)
    profit = random.integers(0, 5, (count, cells)).astype(float)
    weight = random.integers(1, 7, (count, cells))
    cell, units = np.full(count, -1), np.zeros(count, int)
    for m in range(count):
        rows = np.append((cell >= 0).nonzero()[0], m)
        arrays = (level, cell, units, profit, weight)
        known = Situation(*(a[rows] for a in arrays), (profit / weight)[rows], capacity)
        plan = decide(known, [len(rows) - 1], rules)
        lost = rows[:-1][plan.cell[:-1] < 0]
        cell[rows], units[rows] = plan.cell, plan.units
        served = (cell >= 0).nonzero()[0]
        assert (np.bincount(cell[served], units[served], cells) <= capacity).all()
        assert (profit[served, cell[served]] > 0).all()
        assert (units[served] == weight[served, cell[served]]).all()
        if not rules.preemption:
            assert not len(lost)
        elif rules.strategy == "flowchart":
            assert (level[lost] <= level[m]).all()
        for victim in lost:  # no cell of its would have had room without the lower levels
            above = served[level[served] >= level[victim]]
            room = capacity - np.bincount(cell[above], units[above], cells)
            assert not ((profit[victim] > 0) & (weight[victim] <= room)).any()


@settings(max_examples=200)
@given(st.integers(0, 2**32))
def test_the_short_cut_for_first_choices_gives_the_flowchart_s_plan(seed):
    random = np.random.default_rng(seed)
    profit, weight = random.integers(0, 4, (4, 3)).astype(float), random.integers(1, 4, (4, 3))
    cell = random.integers(-1, 3, 4)
    units = random.integers(1, 4, 4) * (cell >= 0)
    known = Situation(
        random.integers(1, 3, 4), cell, units, profit, weight, profit, random.integers(3, 14, 3)
    )
    if quick := first_choices(known):
        plan = decide(known, range(4), Rules())
        assert (quick.cell.tolist(), quick.units.tolist()) == (
            plan.cell.tolist(),
            plan.units.tolist(),
        )
        assert sorted(steps(quick)) == sorted(steps(plan))
