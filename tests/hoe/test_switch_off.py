import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from hoe.decide.switchoff import METHODS, Network, evaluate, solver

RIVALS = METHODS[2:]
FAR = math.inf
SEEDS = st.integers(0, 2**32)


def network(signal, demand, coupled=True, optional=None):
    signal = np.array(signal, dtype=float)
    optional = np.ones(signal.shape[1], dtype=bool) if optional is None else np.array(optional)
    return Network(signal, np.broadcast_to(demand, signal.shape), optional, coupled)


def drawn(seed, users, cells):
    random = np.random.default_rng(seed)
    demand = np.where(random.random((users, cells)) < 0.2, FAR, random.uniform(0.1, 2, (users, 1)))
    return network(10 ** random.uniform(-1, 3, (users, cells)), demand)


def interference(net, cell, share, i):
    return sum(share[m] * net.signal[i, k] for m, k in enumerate(cell) if k not in (-1, cell[i]))


def carried(net, cell, share, i):
    """The right side of Eq. 8."""
    sinr = net.signal[i, cell[i]] / (share[i] * (1 + interference(net, cell, share, i)))
    return share[i] * math.log2(1 + sinr)


def feasible(net, cell):
    """Whether any shares serve an assignment. It raises each to its exact need, in turn."""
    share, users = np.zeros(len(cell)), [i for i, j in enumerate(cell) if j >= 0]

    def surplus(mine, i):
        share[i] = mine
        return carried(net, cell, share, i) - net.demand[i, cell[i]]

    while True:
        before = share.copy()
        for i in users:
            if surplus(1, i) < 0:
                return False
            share[i] = brentq(surplus, 1e-9, 1, args=(i,))
        if any(share[np.array(cell) == j].sum() > 1 for j in set(cell)):
            return False
        if np.allclose(share, before, atol=1e-6):
            return True


def merit(found):
    return found.served, -found.active_cells, round(found.profit, 7)


def test_two_cells_that_interfere_by_hand():
    # At shares of 1/4 the interference is 4/4, the SINR 7.5 / (2/4) = 15, and 1/4 log2(16) = 1.
    found = solver("excap-no-off")(network([[7.5, 4], [4, 7.5]], 1.0), 0)
    assert found.cell.tolist() == [0, 1]
    assert found.share == pytest.approx([0.25, 0.25], rel=3e-3)
    assert found.profit == pytest.approx(2 * (1 / 2 - 1 / 4), rel=5e-3)


@pytest.mark.parametrize("method", ["excap", *RIVALS])
def test_turning_off_by_hand(method):
    # Alone, cell 0 carries both: 1/8 log2(1 + 31.875 * 8) = 1 and 1/4 log2(1 + 3.75 * 4) = 1.
    # Cell 1 alone would take 1/2 + 1/4 or so, which is less profit.
    found = solver(method)(network([[31.875, 1.5], [3.75, 4]], 1.0), 1)
    assert (found.cell.tolist(), found.active_cells) == ([0, 0], 1)
    assert found.share == pytest.approx([1 / 8, 1 / 4], rel=2e-3)
    assert found.profit == pytest.approx(2 - 3 / 8, rel=1e-3)


def test_an_overloaded_cell_keeps_its_cheapest_users_and_the_rest_go_where_there_is_room():
    signal = [[9, 1, 1], [9, 1, 1], [9, 2, 3], [9, 1, 1], [1, 9, 1], [1, 1, 9]]
    demand = [[0.3] * 3, [0.4] * 3, [0.5] * 3, [0.6, FAR, FAR], [0.1] * 3, [0.7] * 3]
    found = solver("excap-no-off")(network(signal, demand, coupled=False), 0)
    assert found.cell.tolist() == [0, 0, 1, -1, 1, 2]


def test_excap_counts_its_evaluations_and_keeps_a_cell_that_a_user_needs():
    demand = [[0.1, FAR, FAR], [0.1, 0.1, FAR], [FAR, FAR, 0.1]]
    found = solver("excap")(network([[9, 1, 1], [1, 9, 1], [1, 1, 9]], demand, coupled=False), 0)
    assert found.cell.tolist() == [0, 0, 2]
    assert found.evaluations == 1 + 3 + 2


@pytest.mark.parametrize("method", METHODS)
def test_a_cell_that_cannot_sleep_costs_nothing(method):
    found = solver(method)(network([[1, 9]], 0.5, optional=[False, True]), 0)
    assert (found.cell[0], found.active_cells) == ((1, 1) if method == "excap-no-off" else (0, 0))


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=25, deadline=None)
@given(SEEDS, st.integers(0, 14), st.integers(1, 5))
def test_the_papers_constraints_hold(method, seed, users, cells):
    net = drawn(seed, users, cells)
    found = solver(method)(net, seed)
    cell, share, profit = found.cell, found.share, 0
    assert all(share[cell == j].sum() <= 1 + 1e-9 for j in range(cells))  # Eq. 7
    assert not share[cell == -1].any()
    for i in np.flatnonzero(cell >= 0):
        assert 1 - 1e-9 <= carried(net, cell, share, i) / net.demand[i, cell[i]] <= 1.002  # Eq. 8
        profit += 1 / (1 + interference(net, cell, share, i)) - share[i]
    assert found.profit == pytest.approx(profit)
    assert found.active_cells == len(set(cell) - {-1})


@pytest.mark.parametrize("seed", range(12))
def test_rivals_match_brute_force_over_the_cells_and_excap_lies_between(seed):
    net = drawn(seed, 8, 3)
    best = max(merit(evaluate(net, on)) for on in itertools.product([False, True], repeat=3))
    found = {method: merit(solver(method)(net, seed)) for method in METHODS}
    assert [found[method] for method in RIVALS] == [best] * 3
    assert found["excap-no-off"] <= found["excap"] <= best


def test_excap_seldom_serves_fewer_than_brute_force_over_all_assignments():
    short = []
    for seed in range(20):
        net, every = drawn(seed, 4, 2), itertools.product([-1, 0, 1], repeat=4)
        most = next(c for c in sorted(every, key=lambda c: c.count(-1)) if feasible(net, c))
        short.append(4 - most.count(-1) - solver("excap")(net, 0).served)
    assert min(short) == 0
    assert short.count(0) > len(short) / 2


@pytest.mark.parametrize("method", RIVALS)
def test_a_rival_follows_its_seed_and_beats_as_many_blind_guesses(method):
    # Each user has a cell of its own, and all fit the first one: the fewer cells on, the better.
    signal = 1 + np.eye(30)
    demand = np.where(np.eye(30, dtype=bool) | (np.arange(30) == 0), 0.01, FAR)
    net = network(signal, demand, coupled=False)
    guesses = np.random.default_rng(0).random((1000, 30)) < 0.5
    found = solver(method)(net, 5)
    assert merit(found) > max(merit(evaluate(net, on)) for on in guesses)
    assert found.cell.tolist() == solver(method)(net, 5).cell.tolist()
