"""The episodes of Algorithm 1, and what the searches inside them share."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers.problem import Problem, Solution, arrays
from networks.jit import leaf

KNAPSACK = "float64[::1], int64[::1], int64"
"""The types of a ``Knapsack``."""


class Knapsack(NamedTuple):
    """Its items come by falling profit. Each fits alone, but not all do together."""

    profit: Floats
    weight: Ints
    capacity: int

    def at_random(self, random: np.random.Generator) -> tuple[Ints, int]:
        """The items shuffled, and how many from the front fit."""
        order = random.permutation(len(self.weight))
        return order, int(self.weight[order].cumsum().searchsorted(self.capacity, side="right"))


Search = Callable[[Knapsack, np.random.Generator], Ints]
"""It gives the items to pack."""
Offers = Iterator[tuple[int, Ints]]
"""Cells, each with terminals that fit it alone. The next offer sees what became of the last."""


def in_episodes(problem: Problem, search: Search, seed: int, in_order: int) -> Solution:
    """In an episode, one cell packs those of the terminals offered to it that it does best with."""
    profit, weight, capacity, _ = arrays(problem)
    assignment, free = np.full(len(profit), NONE), capacity.copy()
    random = np.random.default_rng(seed)
    for n, rows in (_in_order if in_order else _in_rounds)(profit, weight, free, assignment):
        if weight[rows, n].sum() > free[n]:
            rows = rows[np.argsort(-profit[rows, n], kind="stable")]
            knapsack = Knapsack(profit[rows, n], weight[rows, n], int(free[n]))
            rows = rows[_topped_up(knapsack, search(knapsack, random))]
        assignment[rows] = n
        free[n] -= weight[rows, n].sum()
    return Solution(assignment)


def _in_order(profit: Floats, weight: Ints, free: Ints, assignment: Ints) -> Offers:
    """The paper's way: each cell is offered all that the cells before it left over."""
    for n, room in enumerate(free.tolist()):
        yield n, np.flatnonzero((assignment == NONE) & (profit[:, n] > 0) & (weight[:, n] <= room))


def _in_rounds(profit: Floats, weight: Ints, free: Ints, assignment: Ints) -> Offers:
    """Each waiting terminal is offered to its best cell with room, until none has one."""
    rows = np.arange(len(profit))
    while (gain := profit[rows] * (weight[rows] <= free)).any():
        hopeful = gain.any(axis=1)
        rows, best = rows[hopeful], gain.argmax(axis=1)[hopeful]
        for n in np.unique(best).tolist():
            yield n, rows[best == n]
        rows = rows[assignment[rows] == NONE]


def _topped_up(knapsack: Knapsack, packed: Ints) -> list[int]:
    """A search can miss an item that still fits, which would then wake a cell or go unserved."""
    items: list[int] = packed.tolist()
    room = knapsack.capacity - knapsack.weight[packed].sum()
    fits = knapsack.weight <= room
    fits[packed] = False
    for item in np.flatnonzero(fits).tolist():
        if knapsack.weight[item] <= room:
            items.append(item)
            room -= knapsack.weight[item]
    return items


def new_state(random: np.random.Generator) -> Ints:
    """For ``uniform``."""
    return random.integers(2**63, size=1)


@leaf
def uniform(state: Ints) -> float:
    """From 0 to just under 1, by the high bits of Knuth's MMIX generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((state[0] >> 24) & (2**40 - 1)) / 2**40


@leaf
def below(state: Ints, end: int) -> int:
    return int(uniform(state) * end)
