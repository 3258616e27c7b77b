"""``mihlab solve``."""

import json
import sys
import threading
from typing import Annotated

import typer

from mihlab.cli.options import PluginOption


def solve(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="JSON Lines with profit and weight (terminal by cell) and capacity; - for stdin.",
        ),
    ],
    solver: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="profit, greedy, regret, relaxation, exact, hybrid, lagrangian, dsa, rs3a, "
            "pirs3a, genetic or single-cell. [default: hybrid]",
        ),
    ] = None,
    plugin: PluginOption = None,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="The effort of hybrid. [default: 200]")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The seed of a randomised solver. [default: 0]")
    ] = None,
    node_limit: Annotated[
        int | None, typer.Option(metavar="N", help="Stop exact after this many nodes a problem.")
    ] = None,
    time_limit_s: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop exact or hybrid after this long a problem."),
    ] = None,
) -> None:
    """Assign terminals to cells, and print a line of JSON for each problem."""
    from mihlab.experiments.solving.api import DEFAULT, answer, chosen_solver, warm_up
    from mihlab.experiments.solving.files import read_problems

    given = {
        "iterations": iterations,
        "seed": seed,
        "node_limit": node_limit,
        "time_limit_s": time_limit_s,
    }
    make = chosen_solver(solver, plugin, given, lambda key: f"--{key.replace('_', '-')}")
    problems = read_problems(file)
    notice = threading.Timer(4, _explain_wait, [solver or DEFAULT])
    try:
        notice.start()
        if plugin is None:
            warm_up(solver or DEFAULT)
    finally:
        notice.cancel()
    for problem in problems:
        print(json.dumps(vars(answer(problem, make()))), flush=True)


def _explain_wait(solver: str) -> None:
    if sys.stderr.isatty():
        print(f"mihlab: compiling {solver}; later runs find it in the cache", file=sys.stderr)
