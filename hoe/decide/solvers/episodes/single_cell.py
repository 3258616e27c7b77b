"""The paper's baseline SC: the macro cell alone."""

from hoe.decide.solvers import baseline
from hoe.decide.solvers.problem import Problem, Solution


def solve(problem: Problem) -> Solution:
    """Each terminal in turn takes the first cell, if that has room."""
    profit, weight, wish = problem.profit[:, :1], problem.weight[:, :1], problem.desirability[:, :1]
    return baseline.solve(Problem(profit, weight, problem.capacity[:1], wish))
