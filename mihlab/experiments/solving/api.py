"""``mihlab.solve``."""

import reprlib
import time
from collections.abc import Callable, Mapping
from functools import cache
from numbers import Integral, Real
from typing import Any

from numpy.typing import ArrayLike

from hoe.decide import solvers
from hoe.decide.arrays import NONE
from mihlab.experiments.solving.answer import Answer
from mihlab.experiments.solving.checks import checked_problem
from mihlab.support.errors import InputError

_RANGES: dict[str, tuple[type, int]] = {
    "iterations": (int, 10**9),
    "seed": (int, 2**63 - 1),
    "node_limit": (int, 10**9),
    "time_limit_s": (float, 10**9),
}


def solve(
    profit: ArrayLike,
    weight: ArrayLike,
    capacity: ArrayLike,
    desirability: ArrayLike | None = None,
    *,
    solver: str = "hybrid",
    iterations: int | None = None,
    seed: int | None = None,
    node_limit: int | None = None,
    time_limit_s: float | None = None,
) -> Answer:
    """Give each terminal at most one cell, for the most profit that the capacities allow.

    ``profit``, ``weight`` and ``desirability`` are terminal by cell, and a profit of 0 is out of
    reach. Weights and capacities are whole numbers. ``iterations`` is for ``hybrid``, ``seed``
    for the randomised solvers, ``node_limit`` for ``exact``, and ``time_limit_s`` for ``exact``
    and ``hybrid``.

    Raises ``InputError`` for bad input.
    """
    given = dict(zip(_RANGES, (iterations, seed, node_limit, time_limit_s), strict=True))
    options = checked_options(solver, given)
    return answer(checked_problem(profit, weight, capacity, desirability), solver, options)


def checked_options(
    solver: str, given: Mapping[str, Any], spelled: Callable[[str], str] = str
) -> dict[str, float]:
    """Those that are not None. ``spelled`` gives an option's name as the user wrote it."""
    if solver not in solvers.NAMES:
        raise InputError(
            f"{spelled('solver')} {reprlib.repr(solver)}: there is no such solver. "
            f"Use one of {', '.join(solvers.NAMES)}."
        )
    options = {key: value for key, value in given.items() if value is not None}
    for key, value in options.items():
        place, (kind, most) = f"{spelled(key)} {reprlib.repr(value)}", _RANGES[key]
        if key not in solvers.options_of(solver):
            takers = " or ".join(name for name in solvers.NAMES if key in solvers.options_of(name))
            raise InputError(f"{place}: {solver} has no such option. Drop it, or use {takers}.")
        wanted, words = (Integral, "a whole number") if kind is int else (Real, "a number")
        if (
            isinstance(value, bool)
            or not isinstance(value, wanted)
            or not 0 <= options[key] <= most
        ):
            raise InputError(f"{place}: it is out of range. Use {words} from 0 to {most}.")
        options[key] = kind(value)
    return options


def answer(problem: solvers.Problem, solver: str, options: Mapping[str, float]) -> Answer:
    warm_up(solver)
    run = solvers.solver(solver, **options)
    start = time.perf_counter()
    solution = run(problem)
    seconds = time.perf_counter() - start
    return Answer(
        assignment=[None if n == NONE else n for n in solution.assignment.tolist()],
        profit=problem.total(solution.assignment),
        seconds=round(seconds, 9),
        bound=solution.bound,
        optimal=solution.optimal,
    )


@cache
def warm_up(solver: str) -> None:
    """Numba and HiGHS both set things up in their first call."""
    solvers.solver(solver)(checked_problem([[1]], [[1]], [1], None))
