"""Algorithm 3 of Zalghout et al."""

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers.heaps import heapify, pop
from hoe.decide.solvers.pairs import pairs_of
from hoe.decide.solvers.problem import PROBLEM, Problem, Solution, arrays
from networks.jit import kernel


def solve(problem: Problem) -> Solution:
    """Take the pairs that fit, the most desirable first. Ties go to the lower index."""
    return Solution(_greedy(*arrays(problem)))


@kernel(PROBLEM)
def _greedy(profit: Floats, weight: Ints, capacity: Ints, desirability: Floats) -> Ints:
    pairs = pairs_of(profit, weight, capacity, desirability)
    free = capacity.copy()
    assignment = np.full(len(profit), NONE, np.int64)
    heap = np.arange(len(pairs.cell))
    heapify(heap, pairs.desirability, 0, len(heap))
    waiting = len(profit)
    for end in range(len(heap), 0, -1):
        p = pop(heap, pairs.desirability, 0, end)
        m, n = pairs.terminal[p], pairs.cell[p]
        if assignment[m] == NONE and pairs.weight[p] <= free[n]:
            assignment[m] = n
            free[n] -= pairs.weight[p]
            waiting -= 1
            if not waiting:
                break
    return assignment
