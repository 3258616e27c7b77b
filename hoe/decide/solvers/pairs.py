"""The sparse form of a problem, on which solvers work."""

from typing import NamedTuple

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from networks.jit import routine


class Pairs(NamedTuple):
    """The terminal-cell pairs that are in reach and fit the empty cell, by terminal and cell."""

    start: Ints
    """Terminal m has the pairs from ``start[m]`` up to ``start[m + 1]``."""
    terminal: Ints
    cell: Ints
    profit: Floats
    weight: Ints
    desirability: Floats


@routine
def pairs_of(profit: Floats, weight: Ints, capacity: Ints, desirability: Floats) -> Pairs:
    terminals, cells = profit.shape
    size = 0
    for m in range(terminals):
        for n in range(cells):
            size += profit[m, n] > 0
    start = np.zeros(terminals + 1, np.int64)
    terminal, cell, units = (
        np.empty(size, np.int64),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )
    gain, wish = np.empty(size), np.empty(size)
    p = 0
    for m in range(terminals):
        for n in range(cells):
            if profit[m, n] > 0 and weight[m, n] <= capacity[n]:
                terminal[p], cell[p], units[p] = m, n, weight[m, n]
                gain[p], wish[p] = profit[m, n], desirability[m, n]
                p += 1
        start[m + 1] = p
    return Pairs(start, terminal[:p], cell[:p], gain[:p], units[:p], wish[:p])


@routine
def by_cell(cell: Ints, cells: int) -> tuple[Ints, Ints]:
    """The pairs in the order of their cells, and where each cell's begin in that order."""
    start = np.zeros(cells + 2, np.int64)
    for n in cell:
        start[n + 2] += 1
    for n in range(cells):
        start[n + 2] += start[n + 1]
    order = np.empty(len(cell), np.int64)
    for p in range(len(cell)):
        order[start[cell[p] + 1]] = p
        start[cell[p] + 1] += 1
    return order, start[:-1]


@routine
def cells_of(chosen: Ints, cell: Ints) -> Ints:
    """From each terminal's pair to its cell."""
    assignment = np.empty(len(chosen), np.int64)
    for m in range(len(chosen)):
        assignment[m] = NONE if chosen[m] == NONE else cell[chosen[m]]
    return assignment
