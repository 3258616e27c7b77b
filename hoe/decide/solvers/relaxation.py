"""Algorithm 1 of Zalghout et al.: round the linear relaxation P4, again and again."""

import math

import numpy as np

from hoe.decide.arrays import Floats, Ints
from hoe.decide.solvers.highs import Draft, maximise, rescaled
from hoe.decide.solvers.problem import Problem, Solution

_WHOLE = 1 - 1e-7


def solve(problem: Problem) -> Solution:
    """Each round drops the pairs that no longer fit, and fixes the terminals that come out whole.

    As printed, the algorithm can loop for ever. So a round with none fixes the largest fraction.
    """
    draft, bounds = Draft(problem), []
    while len((pairs := draft.open_pairs())[0]):
        terminal, cell = pairs
        share, bound = _relax(problem, terminal, cell, draft.free)
        bounds.append(bound)
        if not draft.place(terminal[share > _WHOLE], cell[share > _WHOLE]):
            largest = [int(share.argmax())]
            draft.place(terminal[largest], cell[largest])
    return problem.bounded(draft.assignment, bounds[0] if bounds else 0.0)


def _relax(problem: Problem, terminal: Ints, cell: Ints, free: Ints) -> tuple[Floats, float]:
    """Each pair's share in the optimum of P4, and a bound on the profit."""
    profit, shift = rescaled(problem.profit[terminal, cell], 10)
    load = problem.weight[terminal, cell] / np.maximum(free[cell], 1)
    row = np.unique(terminal, return_inverse=True)[1]
    column, ones = np.arange(len(cell)), np.ones(len(cell))
    matrix = [(cell, column, load), (len(free) + row, column, ones)]
    limits = np.ones(len(free) + row[-1] + 1)
    found = maximise(profit, ones, matrix, limits, whole=False, presolve="off").getSolution()
    # Any prices give a true bound, which HiGHS's own objective is only within its tolerances.
    price = np.abs(found.row_dual[: len(free)])
    surplus = np.zeros(row[-1] + 1)
    np.maximum.at(surplus, row, profit - price[cell] * load)
    return np.array(found.col_value), math.ldexp(price.sum() + surplus.sum(), -shift)
