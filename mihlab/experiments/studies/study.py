"""What a study is given, and what it gives back.

A draw in which a value is undefined does not count toward that one mean. A percentage that is 0 in
every draw is bounded by the worst case, in which the draws not yet seen lose everything.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from hoe.decide.arrays import Floats
from mihlab.experiments.batch import Batch
from mihlab.experiments.bounds import NOISE, Bounds, burst_size, ceiling, of_mean, unseen_count
from mihlab.experiments.statistics import Estimate, Moments
from mihlab.present.plotting import Chart, Curve

Row = Mapping[str, str | float | None]
_EVENTS = ("handovers", "dropped")
_MOST_JOBS = 1000  # which bounds the journal


@dataclass(frozen=True)
class Request:
    draws: int
    solvers: tuple[str, ...]
    seed: int


class Claim(NamedTuple):
    """A figure that the paper gives, or that bears on what it says, beside ours."""

    source: str
    """Where in the paper, such as "Fig. 8"."""
    quantity: str
    paper: str
    """Empty if it gives no number."""
    ours: Estimate
    decimals: int = 3
    top: float | None = math.inf
    """The most that it can be. None if it can also be below 0, as a difference can."""

    @property
    def bounds(self) -> Bounds:
        return of_mean(self.ours, self.top) if self.ours.ci95 is not None else Bounds()


@dataclass(frozen=True)
class Findings:
    tables: Mapping[str, Sequence[Row]]
    """By name, without ".csv". One is "results"."""
    charts: Mapping[str, Chart]
    claims: Sequence[Claim]
    notes: Sequence[str] = ()
    """What a reader of the claims must know."""


@dataclass(frozen=True)
class Study:
    paper: str
    solvers: Sequence[str]
    default_solvers: tuple[str, ...]
    default_draws: int
    tables: Sequence[str]
    charts: Sequence[str]
    """All the tables and charts that it may give, so that a file in the way is found early."""
    run: Callable[[Request, Batch], Findings]


@dataclass(frozen=True)
class _Draws:
    numbers: range

    def __str__(self) -> str:
        return f"draws {self.numbers[0]} to {self.numbers[-1]}"


def cells(column: str, estimate: Estimate, *, signed: bool = False) -> dict[str, float | None]:
    """A mean in a table, with its interval and its bounds."""
    low, high = of_mean(estimate, None if signed else ceiling(column)).written
    if column in _EVENTS and estimate.mean == 0 and not signed:
        low, high = 0, unseen_count(estimate.samples, burst_size(0))
    ends = {f"{column}_low": low, f"{column}_high": high}
    return {column: estimate.mean, f"{column}_ci95": estimate.ci95, **ends}


def curve(label: str, rows: Iterable[Mapping[str, Any]], x: str, column: str) -> Curve:
    """From a table's rows, so that the two cannot differ."""
    own = list(rows)
    # Where all draws agree, the bound is a worst case that would dwarf the curves.
    varies = [(row[f"{column}_ci95"] or 0) > NOISE for row in own]
    bounds = [
        (row[f"{column}_low"], row[f"{column}_high"]) if drawn else Bounds()
        for row, drawn in zip(own, varies, strict=True)
    ]
    return Curve(label, [row[x] for row in own], [row[column] for row in own], bounds)


def sample(
    batch: Batch,
    label: str,
    measure: Callable[[int], Mapping[str, Floats]],
    draws: int,
    per_job: int,
) -> dict[str, Moments]:
    """The moments of each array that ``measure`` gives for draws 0, 1, and so on.

    ``per_job`` must not depend on the machine, or the last bits would. If all jobs fail, the
    result is empty.
    """
    per_job = max(per_job, -(-draws // _MOST_JOBS))
    jobs = [_Draws(range(n, min(n + per_job, draws))) for n in range(0, draws, per_job)]
    total: dict[str, Moments] = {}
    for _, states in batch.map(label, partial(_measure_all, measure), jobs):
        _merge(total, {name: Moments(state) for name, state in states.items()})
    return total


def _measure_all(measure: Callable[[int], Mapping[str, Floats]], job: _Draws) -> dict[str, Floats]:
    total: dict[str, Moments] = {}
    for draw in job.numbers:
        _merge(total, {name: Moments.of(values[None]) for name, values in measure(draw).items()})
    return {name: moments.state for name, moments in total.items()}


def _merge(total: dict[str, Moments], more: dict[str, Moments]) -> None:
    for name, moments in more.items():
        total[name] = total[name] + moments if name in total else moments
