"""The paper's baseline (section 3.1.1)."""

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers.problem import PROBLEM, Problem, Solution, arrays
from networks.jit import kernel


def solve(problem: Problem) -> Solution:
    """Each terminal in turn takes its most profitable cell that has room."""
    return Solution(_in_turn(*arrays(problem)))


@kernel(PROBLEM)
def _in_turn(profit: Floats, weight: Ints, capacity: Ints, _: Floats) -> Ints:
    free = capacity.copy()
    assignment = np.full(len(profit), NONE, np.int64)
    for m in range(len(profit)):
        best = 0.0
        for n in range(len(free)):
            if profit[m, n] > best and weight[m, n] <= free[n]:
                assignment[m], best = n, profit[m, n]
        if best > 0:
            free[assignment[m]] -= weight[m, assignment[m]]
    return assignment
