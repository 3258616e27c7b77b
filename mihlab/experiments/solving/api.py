"""``mihlab.solve``."""

import reprlib
import time
from collections.abc import Callable, Mapping
from functools import cache, partial
from numbers import Integral, Real
from typing import Any

from numpy.typing import ArrayLike

from hoe.decide import solvers
from hoe.decide.arrays import NONE
from mihlab.experiments.solving.answer import Answer
from mihlab.experiments.solving.checks import checked_problem
from mihlab.scenario.plugins.loading import PluginSource, load_plugin
from mihlab.support.errors import InputError

DEFAULT, _PLUGIN = "hybrid", "plugin"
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
    solver: str | None = None,
    plugin: object = None,
    iterations: int | None = None,
    seed: int | None = None,
    node_limit: int | None = None,
    time_limit_s: float | None = None,
) -> Answer:
    """Give each terminal at most one cell, for the most profit that the capacities allow.

    ``profit``, ``weight`` and ``desirability`` are terminal by cell, and a profit of 0 is out of
    reach. Weights and capacities are whole numbers. ``iterations`` is for ``hybrid``, ``seed``
    for the randomised solvers, ``node_limit`` for ``exact``, and ``time_limit_s`` for ``exact``
    and ``hybrid``. The solver is ``hybrid`` unless you name another, or give a ``plugin`` that has
    a ``solver``.

    Raises ``InputError`` for bad input.
    """
    given = dict(zip(_RANGES, (iterations, seed, node_limit, time_limit_s), strict=True))
    run = chosen_solver(solver, plugin, given)
    problem = checked_problem(profit, weight, capacity, desirability)
    if plugin is None:
        warm_up(solver or DEFAULT)
    return answer(problem, run())


def chosen_solver(
    solver: str | None,
    plugin: PluginSource | None,
    given: Mapping[str, Any],
    spelled: Callable[[str], str] = str,
) -> Callable[[], solvers.Solver]:
    """What makes a solver for each problem, so that no answer depends on the problems before."""
    if plugin is None:
        name = DEFAULT if solver is None else solver
        return partial(solvers.solver, name, **checked_options(name, given, spelled))
    from mihlab.scenario.plugins.adapters import checked_solver
    from mihlab.scenario.plugins.running import Running

    if solver not in (None, _PLUGIN):
        place = f"{spelled('solver')} {reprlib.repr(solver)}"
        raise InputError(f"{place}: {spelled('plugin')} names the solver already. Drop one.")
    seed = int(checked_options(None, given, spelled).get("seed", 0))
    if not (loaded := load_plugin(plugin)).solver:
        raise loaded.fault("it has no solver. Define solver(problem).")
    return lambda: checked_solver(Running(loaded, seed, {}, set(), float))


def checked_options(
    solver: str | None, given: Mapping[str, Any], spelled: Callable[[str], str] = str
) -> dict[str, float]:
    """Those that are not None. ``spelled`` gives an option's name as the user wrote it.

    No ``solver`` stands for a plug-in.
    """
    if solver is not None and solver not in solvers.NAMES:
        raise InputError(
            f"{spelled('solver')} {reprlib.repr(solver)}: there is no such solver. "
            f"Use one of {', '.join(solvers.NAMES)}."
        )
    options = {key: value for key, value in given.items() if value is not None}
    for key, value in options.items():
        place, (kind, most) = f"{spelled(key)} {reprlib.repr(value)}", _RANGES[key]
        if key not in (solvers.options_of(solver) if solver else ("seed",)):
            takers = " or ".join(name for name in solvers.NAMES if key in solvers.options_of(name))
            who = solver or "a plug-in"
            raise InputError(f"{place}: {who} has no such option. Drop it, or use {takers}.")
        wanted, words = (Integral, "a whole number") if kind is int else (Real, "a number")
        if (
            isinstance(value, bool)
            or not isinstance(value, wanted)
            or not 0 <= options[key] <= most
        ):
            raise InputError(f"{place}: it is out of range. Use {words} from 0 to {most}.")
        options[key] = kind(value)
    return options


def answer(problem: solvers.Problem, run: solvers.Solver) -> Answer:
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
