"""What every solver is given, and what it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints

TOLERANCE = 1e-9
"""The share of the profit that counts as rounding, when a solution is called optimal."""


@dataclass(frozen=True)
class Problem:
    """Problem P3. All but ``capacity`` are terminal by cell; a profit of 0 is out of reach."""

    profit: Floats
    weight: Ints
    capacity: Ints
    desirability: Floats

    def total(self, assignment: Ints) -> float:
        """The profit of an assignment, rounded once, so that equal sums compare equal."""
        served = (assignment != NONE).nonzero()[0]
        return math.fsum(self.profit[served, assignment[served]].tolist())

    def bounded(self, assignment: Ints, bound: float) -> "Solution":
        """A solution with a bound. It is optimal only if its profit meets the bound."""
        total = self.total(assignment)
        optimal = bound <= total * (1 + TOLERANCE)
        return Solution(assignment, total if optimal else float(bound), bool(optimal))


@dataclass(frozen=True)
class Solution:
    assignment: Ints
    """Each terminal's cell, or -1."""
    bound: float | None = None
    """A profit that no assignment exceeds, if the solver knows one."""
    optimal: bool = False
    """Proven so."""


Solver = Callable[[Problem], Solution]


PROBLEM = "float64[:, ::1], int64[:, ::1], int64[::1], float64[:, ::1]"
"""The types of ``arrays``."""


def arrays(problem: Problem) -> tuple[Floats, Ints, Ints, Floats]:
    """A problem as kernels take it. Arrays that already suit are not copied."""
    return (
        _plain(problem.profit, np.float64),
        _plain(problem.weight, np.int64),
        _plain(problem.capacity, np.int64),
        _plain(problem.desirability, np.float64),
    )


def _plain(array: Any, dtype: type) -> Any:
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.carray else array.copy()
