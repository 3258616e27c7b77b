"""The tables that close a comparison."""

import math
from collections.abc import Iterator
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from mihlab.experiments.compare.metrics import Shown
from mihlab.experiments.compare.runs import Outcome, Problem
from mihlab.experiments.statistics import Estimate

_MOST_ROWS = 200
_MOST_LISTED = 10
_HEADINGS = {
    "invariant": "Invariant BROKEN",
    "expectation": "Expectation FAILED",
    "warning": "Warning",
}


def print_outcome(outcome: Outcome, shown: Shown, unplotted: list[str], folder: Path) -> None:
    console, plan = Console(markup=False, highlight=False, emoji=False), outcome.plan
    seeds = (
        f"seeds {plan.seeds[0]} to {plan.seeds[-1]}" if plan.seeds[1:] else f"seed {plan.seeds[0]}"
    )
    warmup = "" if plan.warmup_s is None else f", warm-up {plan.warmup_s:,.10g} s"
    console.print(f"{Path(plan.source).stem}: {seeds}{warmup}", style="bold", soft_wrap=True)
    for metric, names in shown.items():
        if len(names) * len(plan.grid.points) > _MOST_ROWS:
            console.print(f"{metric} has too many rows to print: see results.csv.", soft_wrap=True)
        else:
            console.print(_table(outcome, metric, names))
    for line in _legend(outcome, shown):
        console.print(line, soft_wrap=True)
    for metric in unplotted:
        console.print(f"{metric} has too many curves or levels for a plot.", soft_wrap=True)
    for line, style in _problems(outcome):
        console.print(line, style=style, soft_wrap=True)
    console.print(f"Results: {folder}", soft_wrap=True)


def _table(outcome: Outcome, metric: str, names: dict[str, str]) -> Table:
    grid, by_level = outcome.plan.grid, list(names) not in (["total"], [""])
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for title in ["Level"] * by_level + [axis.name for axis in grid.axes]:
        table.add_column(title, overflow="fold")
    for title in (metric, "95 %", "Difference", "95 %"):
        table.add_column(title, justify="right", no_wrap=True)
    means = [outcome.means[point][name].mean for point in grid.points for name in names.values()]
    largest = max((abs(mean) for mean in means if mean), default=1.0)
    decimals = min(max(2 - math.floor(math.log10(largest)), 2), 8)
    seeds = len(outcome.plan.seeds)
    for level, name in names.items():
        for point in grid.points:
            labels = [axis.label(i) for axis, i in zip(grid.axes, point, strict=True)]
            cells = _cells(outcome.means[point][name], "", decimals, seeds)
            if point in outcome.differences:
                cells += _cells(outcome.differences[point][name], "+", decimals, seeds)
            table.add_row(*[level] * by_level, *labels, *cells)
        table.add_section()
    return table


def _cells(estimate: Estimate, sign: str, decimals: int, seeds: int) -> list[str]:
    mean, ci95, samples = estimate
    fewer = f" ({samples})" if 0 < samples < seeds else ""
    return [
        "-" if mean is None else f"{mean:{sign}z,.{decimals}f}",
        ("-" if ci95 is None else f"±{ci95:,.{decimals}f}") + fewer,
    ]


def _legend(outcome: Outcome, shown: Shown) -> Iterator[str]:
    seeds = len(outcome.plan.seeds)
    if outcome.differences:
        yield f"Differences are from {outcome.plan.grid.baseline}, seed by seed."
    if seeds == 1:
        yield "One seed gives no interval. Raise --seeds."
    names = [name for levels in shown.values() for name in levels.values()]
    estimates = (*outcome.means.values(), *outcome.differences.values())
    if any(0 < each[name].samples < seeds for each in estimates for name in names):
        yield "(N): only N seeds gave a value, and the others are left out."


def _problems(outcome: Outcome) -> Iterator[tuple[str, str | None]]:
    if not any(each.kind == "invariant" for each in outcome.problems):
        yield "Invariants: all held", None
    for kind, heading in _HEADINGS.items():
        alike: dict[str, list[Problem]] = {}
        for each in outcome.problems:
            if each.kind == kind:
                alike.setdefault(each.subject, []).append(each)
        style = "yellow" if kind == "warning" else "red"
        for group in list(alike.values())[:_MOST_LISTED]:
            first, runs = group[0], len({(each.point, each.seed) for each in group})
            where = f"{outcome.plan.grid.describe(first.point)}, seed {first.seed}"
            count = f"{runs:,} of {outcome.plan.runs:,} runs"
            yield f"{heading} in {count}, first at {where}: {first.text}", style
        if len(alike) > _MOST_LISTED:
            yield f"{len(alike) - _MOST_LISTED:,} more of this kind are in problems.csv.", style
