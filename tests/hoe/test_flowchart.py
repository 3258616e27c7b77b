"""The pure decision, on small networks and against brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from hoe.decide.plan import decide
from hoe.decide.situation import Claim, Rules, Table
from mihlab.experiments.studies.priority.tabled import Tabled
from networks.ledger import Ledger
from networks.quota import Quota


def arrival(capacity, *terminals, rules=None):
    """Each terminal is its level, its cell, its weight anywhere, and its profit per cell."""
    _, cell, weight, profit = (np.array(each) for each in zip(*terminals, strict=True))
    weights = np.repeat(weight[:, None], len(capacity), axis=1)
    table = Table([*range(len(capacity))], 1.0 * profit, weights, profit / weights)
    situation = Tabled([Ledger(Quota(each)) for each in capacity])
    for m, (k, n, units, _) in enumerate(terminals):
        situation.join(call := Claim(("", m), m, k, n, n >= 0), table, np.arange(len(cell)))
        if n >= 0:
            situation.ledgers[n].hold(call.key, k, units, units)
    board = decide(situation, [call], rules or Rules())
    steps = [
        (each.age, step.cell, step.number, tuple(v.age for v in step.displaced))
        for each, own in board.steps.items()
        for step in own
    ]
    return steps, list(map(board.cell_of, situation.claims.values()))


def test_a_terminal_takes_its_best_cell_when_that_has_room():
    assert arrival([5, 5], (1, -1, 5, [1, 2])) == ([(0, 1, 3, ())], [1])


def test_the_lowest_level_is_displaced_first_and_then_looks_elsewhere():
    steps, cells = arrival([10, 5], (2, 0, 5, [9, 1]), (1, 0, 5, [9, 1]), (3, -1, 5, [9, 1]))
    assert steps == [(2, 0, 7, (1,)), (1, 0, 11, ()), (1, 1, 3, ())]
    assert cells == [0, 1, 0]


def test_no_more_terminals_are_displaced_than_needed():
    held = [(1, 0, units, [1]) for units in (1, 1, 1, 3, 4)]
    assert arrival([10], *held, (2, -1, 3, [1]), rules=Rules("profit"))[1] == [0, 0, 0, -1, 0, 0]


def test_a_level_is_solved_again_when_its_own_members_are_in_the_way():
    crowded = [5, 5], (1, 0, 5, [3, 2]), (1, -1, 5, [3, 0])
    assert arrival(*crowded) == ([(1, 0, 10, ())], [1, 0])
    assert arrival(*crowded, rules=Rules("profit"))[0] == [(1, 0, 11, ()), (1, -1, 13, ())]


def test_the_global_strategy_revisits_what_the_flowchart_leaves():
    misplaced = [9, 9], (2, 0, 1, [1, 5]), (1, -1, 1, [5, 1])
    assert arrival(*misplaced)[1] == [0, 0]
    assert arrival(*misplaced, rules=Rules(strategy="global"))[1] == [1, 0]


@pytest.mark.parametrize(("gain", "cells"), [(1.5, [0, 1]), (3, [1, 0])])
def test_a_bystander_is_moved_only_for_a_gain_that_pays_for_the_move(gain, cells):
    crowded = [5, 5], (1, 0, 5, [1, 1]), (1, -1, 5, [1 + gain / 2, 1])
    assert arrival(*crowded, rules=Rules("exact", stickiness=0.05))[1] == cells
    assert arrival(*crowded, rules=Rules("exact"))[1] == [1, 0]


class Network:
    """Random calls that arrive one by one."""

    def __init__(self, seed, count=9, levels=3, limits=True):
        random = self.random = np.random.default_rng(seed)
        cells = int(random.integers(1, 4))
        self.level = random.integers(1, levels + 1, count)
        self.profit = random.random((count, cells)) * (random.random((count, cells)) < 0.75)
        self.weight = random.integers(1, 6, (count, cells))
        self.quotas = [Quota(int(each)) for each in random.integers(3, 13, cells)]
        if limits:
            guard, reserve, cap = (random.integers(1, 6, 3) * (random.random(3) < 0.4)).tolist()
            caps = {int(random.integers(1, 4)): cap} if cap else {}
            own = {"guard": guard // 2, "reserve": reserve // 2, "caps": caps}
            self.quotas = [replace(quota, **own) for quota in self.quotas]
        self.rules = Rules(
            str(random.choice(["regret", "greedy", "profit", "lagrangian", "exact"])),
            str(random.choice(["flowchart", "global"])),
            *(random.random(3) < [0.75, 0.5, 0.25]).tolist(),
            stickiness=float(random.choice([0, 0.05])),
        )

    def arrivals(self, calls=None):
        """Each newcomer, and all cells before and after it."""
        situation, cell = Tabled([*map(Ledger, self.quotas)]), np.full(len(self.level), -1)
        table = Table(
            [*range(len(self.quotas))], self.profit, self.weight, self.profit / self.weight
        )
        for m in range(len(cell)) if calls is None else calls:
            situation.join(
                call := Claim(("", m), m, int(self.level[m])), table, np.arange(len(cell))
            )
            situation.adopt(board := decide(situation, [call], self.rules))
            before = cell.copy()
            for each, n in board.places.items():
                cell[each.age] = n
            yield m, before, cell.copy()

    def allowed(self, cell, guarded=-1):
        for n, quota in enumerate(self.quotas):
            held = self.weight[:, n] * (cell == n)
            if (
                (self.profit[cell == n, n] == 0).any()
                or held.sum() > quota.capacity - quota.guard * (n == guarded)
                or held[self.level > 1].sum() > quota.capacity - quota.reserve
                or any(held[self.level == k].sum() > cap for k, cap in quota.caps.items())
            ):
                return False
        return True

    def profits(self, cell):
        gain = self.profit[np.arange(len(cell)), cell] * (cell >= 0)
        return [round(gain[self.level == k].sum(), 7) for k in (3, 2, 1)]

    def every_assignment(self, calls):
        for choice in itertools.product(range(-1, len(self.quotas)), repeat=len(calls)):
            cell = np.full(len(self.level), -1)
            cell[calls] = choice
            if self.allowed(cell):
                yield cell


@pytest.mark.parametrize("seed", range(300))
def test_plans_keep_the_limits_and_lose_no_call_needlessly(seed):
    net = Network(seed)
    for m, before, after in net.arrivals():
        assert net.allowed(after, guarded=after[m])
        dropped = ((before >= 0) & (after < 0)).nonzero()[0]
        if not net.rules.preemption:
            assert not len(dropped)
        if net.rules.strategy == "flowchart":
            assert (net.level[dropped] < net.level[m] + net.rules.displace_equals).all()
        for lost in [*dropped, *[m] * int(after[m] < 0)]:
            yielding = (net.level < net.level[lost]) & net.rules.preemption
            for n in range(len(net.quotas)):
                trial = np.where(yielding, -1, after)
                trial[lost] = n
                assert not net.allowed(trial, guarded=n if lost == m else after[m])


@pytest.mark.parametrize("seed", range(80))
def test_exact_admits_a_call_whenever_all_can_be_served(seed):
    net = Network(seed, count=6, levels=1, limits=False)
    net.rules = replace(net.rules, solver="exact", displace_equals=False)
    for m, before, after in net.arrivals():
        calls = [*(before >= 0).nonzero()[0], m]
        possible = any((cell[calls] >= 0).all() for cell in net.every_assignment(calls))
        assert (after[calls] >= 0).tolist() == [True] * (len(calls) - 1) + [possible]


@pytest.mark.parametrize("seed", range(60))
def test_with_no_stickiness_exact_gives_the_paper_s_optimum_level_by_level(seed):
    net = Network(seed, count=6, limits=False)
    net.rules = Rules("exact", "global")
    for m, before, after in net.arrivals():
        calls = [*(before >= 0).nonzero()[0], m]
        assert net.profits(after) == max(map(net.profits, net.every_assignment(calls)))


@pytest.mark.parametrize("seed", range(150))
def test_under_plain_preemption_lower_levels_change_nothing_for_higher_ones(seed):
    net = Network(seed, limits=False)
    net.rules = replace(net.rules, preemption=True, free_cells_first=False)
    high = net.level > 1
    mixed = [after[high].tolist() for m, _, after in net.arrivals() if high[m]]
    assert mixed == [after[high].tolist() for _, _, after in net.arrivals(high.nonzero()[0])]


@pytest.mark.parametrize("seed", range(60))
def test_with_free_cells_first_a_call_that_fits_costs_no_other_its_place(seed):
    net = Network(seed)
    net.rules = replace(net.rules, free_cells_first=True)
    for m, before, after in net.arrivals():
        trials = [(np.where(np.arange(len(before)) == m, n, before), n) for n in range(3)]
        if any(net.allowed(*trial) for trial in trials[: len(net.quotas)]):
            assert (after[before >= 0] >= 0).all() and after[m] >= 0
            if net.rules.strategy == "flowchart":
                assert (after == before).sum() == len(after) - 1
