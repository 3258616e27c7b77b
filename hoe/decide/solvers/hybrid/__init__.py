"""Prices on the capacities, then annealing with ejections among the pairs that they favour."""

import math
import time
from functools import partial

import numpy as np

from hoe.decide.solvers import regret
from hoe.decide.solvers.hybrid.search import search
from hoe.decide.solvers.problem import Problem, Solution, arrays
from hoe.decide.solvers.waiting import interruptible

_LONG = 10**6  # moves tried: a tenth of a second or so


def solve(
    problem: Problem, *, iterations: int = 200, seed: int = 0, time_limit_s: float = math.inf
) -> Solution:
    """Improve on Algorithm 2. An iteration offers each terminal one move."""
    began = time.monotonic()
    start = regret.solve(problem).assignment
    spent = np.full(1, float(time_limit_s == 0))

    def tick() -> None:
        spent[0] = (time.monotonic() - began) / time_limit_s

    work = partial(search, *arrays(problem), start, iterations, seed, spent)
    cancel = partial(spent.fill, 1)
    if 0 < time_limit_s < math.inf:
        found, bound = interruptible(work, cancel, min(max(time_limit_s / 100, 1e-3), 3600), tick)
    else:
        found, bound = interruptible(work, cancel) if iterations * len(start) > _LONG else work()
    return problem.bounded(max(found, start, key=problem.total), bound)
