"""What the solvers that use HiGHS share."""

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers.problem import Problem
from hoe.decide.solvers.waiting import interruptible

Entries = tuple[Ints, Ints, Floats]
"""Rows, columns and values of a sparse matrix."""


class Draft:
    """An assignment that grows. Its books are in integers, whatever HiGHS's tolerances allow."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.free = problem.capacity.astype(np.int64)
        self.assignment = np.full(len(problem.profit), NONE, dtype=np.int64)

    def open_pairs(self) -> tuple[Ints, Ints]:
        """The waiting terminals, and the cells that they reach and still fit."""
        fits = (self.problem.profit > 0) & (self.problem.weight <= self.free)
        terminal, cell = (fits & (self.assignment == NONE)[:, None]).nonzero()
        return terminal, cell

    def place(self, terminals: Ints, cells: Ints) -> int:
        """Place in turn those that wait and fit. Returns how many they were."""
        placed = 0
        for m, n in zip(terminals.tolist(), cells.tolist(), strict=True):
            if self.assignment[m] == NONE and self.problem.weight[m, n] <= self.free[n]:
                self.assignment[m] = n
                self.free[n] -= self.problem.weight[m, n]
                placed += 1
        return placed


def rescaled(profit: Floats, bits: int) -> tuple[Floats, int]:
    """Profits times the power of two that brings the largest near 2**bits, and that exponent.

    HiGHS's tolerances are absolute, so it would take small profits for none.
    """
    shift = bits - math.frexp(profit.max())[1]
    return np.ldexp(profit, shift), shift


def maximise(
    profit: Floats,
    upper: Floats,
    matrix: list[Entries],
    limits: Floats,
    *,
    whole: bool,
    improved: Callable[[Any], None] | None = None,
    **options: Any,
) -> Any:
    """Run HiGHS on: maximise profit.x, with matrix.x <= limits and 0 <= x <= upper."""
    row, column, value = map(np.concatenate, zip(*matrix, strict=True))
    order = np.argsort(column, kind="stable")
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = len(profit), len(limits)
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_cost_, model.col_lower_, model.col_upper_ = profit, np.zeros(len(profit)), upper
    model.row_lower_, model.row_upper_ = np.full(len(limits), -np.inf), limits
    model.a_matrix_.start_ = column[order].searchsorted(np.arange(len(profit) + 1))
    model.a_matrix_.index_, model.a_matrix_.value_ = row[order], value[order]
    if whole:
        model.integrality_ = [highspy.HighsVarType.kInteger] * len(profit)
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, setting in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, setting)
    highs.passModel(model)
    if improved:
        highs.cbMipImprovingSolution += improved
    highs.HandleUserInterrupt = True
    # A new thread also keeps our thread count apart from that of the caller's own HiGHS.
    interruptible(highs.run, highs.cancelSolve)
    return highs
