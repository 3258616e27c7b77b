"""An assignment under search, scored by how far it falls short of the bound.

The bound less the profit is the sum of the terminals' reduced costs and of the price of the cells'
unused units. A cell may be overfull for a fine. The last cell stands for not being served.
"""

from typing import NamedTuple

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers.pairs import Pairs, by_cell
from networks.jit import leaf, routine


class Options(NamedTuple):
    """Each terminal's pairs and its not being served, the cheapest first."""

    start: Ints
    cell: Ints
    weight: Ints
    cost: Floats
    """The reduced cost: the profit net of prices that is lost against the terminal's best."""


class State(NamedTuple):
    choice: Ints
    """Each terminal's option."""
    free: Ints
    price: Floats
    fine: Floats
    """Per unit over capacity."""
    members: Ints
    """Cell n holds the terminals from ``first[n]`` up to ``end[n]``."""
    first: Ints
    end: Ints
    place: Ints
    """Where each terminal is in ``members``."""


@routine
def options_at(pairs: Pairs, price: Floats) -> Options:
    terminals = len(pairs.start) - 1
    size = len(pairs.cell) + terminals
    start = pairs.start.copy()
    options = Options(start, np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size))
    for m in range(terminals):
        start[m + 1] += m + 1
        options.cell[start[m]] = len(price)
        for p in range(pairs.start[m], pairs.start[m + 1]):
            n, weight = pairs.cell[p], pairs.weight[p]
            _insert(options, start[m], p + m + 1, n, weight, price[n] * weight - pairs.profit[p])
        for o in range(start[m + 1] - 1, start[m] - 1, -1):
            options.cost[o] -= options.cost[start[m]]
    return options


@leaf
def _insert(options: Options, first: int, o: int, n: int, units: int, value: float) -> None:
    _, cell, weight, cost = options
    while o > first and cost[o - 1] > value:
        cell[o], weight[o], cost[o] = cell[o - 1], weight[o - 1], cost[o - 1]
        o -= 1
    cell[o], weight[o], cost[o] = n, units, value


@routine
def state_of(options: Options, capacity: Ints, price: Floats, assignment: Ints) -> State:
    terminals, cells = len(assignment), len(capacity)
    members, first = by_cell(options.cell, cells + 1)
    choice, place = np.zeros(terminals, np.int64), np.zeros(terminals, np.int64)
    free, prices, fine = np.zeros(cells + 1, np.int64), np.zeros(cells + 1), np.zeros(cells + 1)
    state = State(choice, free, prices, fine, members, first, first.copy(), place)
    for n in range(cells):
        free[n], prices[n] = capacity[n], price[n]
    for m in range(terminals):
        o = options.start[m]
        while options.cell[o] != (cells if assignment[m] == NONE else assignment[m]):
            o += 1
        _enter(options, state, m, o)
    return state


@leaf
def move(options: Options, state: State, m: int, o: int) -> None:
    n = options.cell[state.choice[m]]
    state.free[n] += options.weight[state.choice[m]]
    state.end[n] -= 1
    last = state.members[state.end[n]]
    state.members[state.place[m]], state.place[last] = last, state.place[m]
    _enter(options, state, m, o)


@leaf
def _enter(options: Options, state: State, m: int, o: int) -> None:
    n = options.cell[o]
    state.choice[m], state.place[m], state.members[state.end[n]] = o, state.end[n], m
    state.free[n] -= options.weight[o]
    state.end[n] += 1


@leaf
def waste(state: State, n: int, free: int) -> float:
    """What a cell adds to the shortfall when it has these units free."""
    cost: float = max(state.price[n] * free, -state.fine[n] * free)
    return cost


@leaf
def shortfall(options: Options, state: State) -> float:
    """The bound less the profit, when no cell is overfull."""
    total = 0.0
    for n in range(len(state.free)):
        total += state.price[n] * state.free[n]
    for o in state.choice:
        total += options.cost[o]
    return total
