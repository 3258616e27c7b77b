"""``mihlab explain``."""

import math
from pathlib import Path
from typing import Annotated

import typer

from mihlab.support.errors import InputError


def explain(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    terminal: Annotated[str, typer.Argument(metavar="TERMINAL", help="An id from terminals.csv.")],
    at_s: Annotated[
        float | None,
        typer.Option("--at", metavar="SECONDS", help="Only what happened nearest to this time."),
    ] = None,
) -> None:
    """Say why a terminal's calls were admitted, moved, blocked or dropped."""
    if at_s is not None and not 0 <= at_s < math.inf:
        raise InputError(f"--at {at_s:g}: this is no time in a run. Give seconds from its start.")

    from mihlab.present.explain.text import explanation

    for line in explanation(folder, terminal, at_s):
        print(line)
