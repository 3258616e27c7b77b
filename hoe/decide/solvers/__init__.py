"""Solvers of the paper's problem P3: assign the terminals of one level to cells."""

from functools import partial
from importlib import import_module
from typing import NamedTuple

from hoe.decide.solvers.problem import Problem, Solution, Solver


class _Entry(NamedTuple):
    module: str
    """It has a function ``solve(problem, **options)``."""
    options: tuple[str, ...] = ()


_EPISODES = ("seed", "in_order")
_ANNEALING = ("heat", "cooling", "final_temperature", "repetitions", *_EPISODES)
_SOLVERS = {
    "profit": _Entry("baseline"),
    "greedy": _Entry("greedy"),
    "regret": _Entry("regret"),
    "relaxation": _Entry("relaxation"),
    "exact": _Entry("exact", ("node_limit", "time_limit_s")),
    "hybrid": _Entry("hybrid", ("iterations", "seed", "time_limit_s")),
    "lagrangian": _Entry("lagrangian"),
    "dsa": _Entry("episodes.dsa", _ANNEALING),
    "rs3a": _Entry("episodes.rs3a", _ANNEALING),
    "pirs3a": _Entry("episodes.pirs3a", _ANNEALING),
    "genetic": _Entry(
        "episodes.genetic", ("generations", "population", "crossover", "mutation", *_EPISODES)
    ),
    "single-cell": _Entry("episodes.single_cell"),
}
NAMES = tuple(_SOLVERS)


def options_of(name: str) -> tuple[str, ...]:
    return _SOLVERS[name].options


def solver(name: str, **options: float) -> Solver:
    """A solver that is ready to run: its module loads here, and compiles as it loads."""
    if unknown := options.keys() - options_of(name):
        raise TypeError(f"the solver {name} has no option {min(unknown)}")
    solve: Solver = import_module(f"{__name__}.{_SOLVERS[name].module}").solve
    return partial(solve, **options) if options else solve


__all__ = ["NAMES", "Problem", "Solution", "Solver", "options_of", "solver"]
