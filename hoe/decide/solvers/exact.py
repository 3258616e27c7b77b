"""The optimum of P3, by HiGHS's branch and bound."""

import math
import time

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers import lagrangian, regret
from hoe.decide.solvers.branching import best_by
from hoe.decide.solvers.highs import Draft, Entries, rescaled
from hoe.decide.solvers.problem import Problem, Solution

_DIGIT_BITS = 17  # the paper's cells need one digit


def solve(
    problem: Problem, *, node_limit: int | None = None, time_limit_s: float = math.inf
) -> Solution:
    """The two heuristics run first and to their end, so that no limit leaves it behind them."""
    deadline = time.monotonic() + time_limit_s
    ranked, priced = regret.solve(problem), lagrangian.solve(problem)
    draft, bound = branch_and_bound(problem, node_limit, deadline)
    if (draft.assignment != NONE).any():
        draft.place(*_best_first(draft))  # profits too small for HiGHS to see still count
    best = max(draft.assignment, ranked.assignment, priced.assignment, key=problem.total)
    return problem.bounded(best, min(bound, priced.bound or math.inf))


def branch_and_bound(
    problem: Problem, node_limit: int | None, deadline: float
) -> tuple[Draft, float]:
    """HiGHS's own best assignment, less what does not truly fit, and its bound."""
    draft = Draft(problem)
    terminal, cell = draft.open_pairs()
    if not len(cell):
        return draft, 0.0
    profit, shift = rescaled(problem.profit[terminal, cell], 20)
    matrix, limits, carries = _constraints(problem, terminal, cell)
    gain = np.concatenate([profit, np.zeros(carries)])
    upper = np.concatenate([np.ones(len(cell)), np.full(carries, len(problem.profit))])
    taken, bound = best_by(deadline, (gain, upper, matrix, limits), node_limit)
    taken = taken[taken < len(cell)]
    draft.place(terminal[taken], cell[taken])
    best = np.zeros(len(problem.profit))
    np.maximum.at(best, terminal, profit)
    return draft, math.ldexp(min(best.sum(), bound), -shift)


def _constraints(problem: Problem, terminal: Ints, cell: Ints) -> tuple[list[Entries], Floats, int]:
    """Eqs. 21b and 21c, and the number of carries that follow the pairs as variables.

    Against a large capacity, HiGHS's tolerances are worth many units. So a cell's weights are
    summed as in long addition, with a row for each digit and a whole carry to the next.
    """
    weight, capacity = problem.weight[terminal, cell], problem.capacity
    column, cells = np.arange(len(cell)), np.arange(len(capacity))
    matrix: list[Entries] = [(terminal, column, np.ones(len(cell)))]
    limits = [np.ones(len(problem.profit))]
    base, carries = 2**_DIGIT_BITS, 0
    while True:
        row = sum(map(len, limits))
        matrix.append((row + cell, column, (weight % base).astype(np.float64)))
        limits.append((capacity % base).astype(np.float64))
        weight, capacity = weight // base, capacity // base
        if not capacity.any():
            return matrix, np.concatenate(limits), carries
        carry, ones = len(cell) + carries + cells, np.ones(len(cells))
        matrix += [(row + cells, carry, -base * ones), (row + len(cells) + cells, carry, ones)]
        carries += len(cells)


def _best_first(draft: Draft) -> tuple[Ints, Ints]:
    terminal, cell = draft.open_pairs()
    order = np.argsort(-draft.problem.profit[terminal, cell], kind="stable")
    return terminal[order], cell[order]
