"""A metric against the grid's x axis."""

import textwrap
from pathlib import Path

from mihlab.experiments.compare.grid import Point
from mihlab.experiments.compare.metrics import TOTAL
from mihlab.experiments.compare.runs import Outcome
from mihlab.present.plotting import Chart, Curve, Panel

_MOST_CURVES = 40
_MOST_PANELS = 12


def chart(outcome: Outcome, metric: str, names: dict[str, str]) -> Chart | None:
    """A curve per level, or a panel per level if other keys vary too. None if it is too crowded."""
    plan, grid = outcome.plan, outcome.plan.grid
    lines: dict[str, list[Point]] = {}
    for point in grid.points:
        lines.setdefault(grid.describe(point, without=grid.x), []).append(point)
    if len(lines) > _MOST_CURVES or len(names) > (_MOST_PANELS if len(lines) > 1 else _MOST_CURVES):
        return None
    levels = {_title(level): name for level, name in names.items()}
    if len(lines) == 1:
        curves = [_curve(outcome, title, name, grid.points) for title, name in levels.items()]
        panels = [Panel("", metric, curves)]
    else:
        panels = [
            Panel(title, metric, [_curve(outcome, key, name, on) for key, on in lines.items()])
            for title, name in levels.items()
        ]
    seeds = len(plan.seeds)
    fewer = any(
        0 < on[name].samples < seeds for on in outcome.means.values() for name in names.values()
    )
    what = f"means of {'up to ' * fewer}{seeds:,} seeds, with 95 % intervals"
    title = f"{Path(plan.source).stem}: {what if seeds > 1 else 'one seed'}"
    return Chart(title, grid.axes[grid.x].name, panels)


def _title(level: str) -> str:
    return {TOTAL: "All levels", "": "Whole run"}.get(level, f"Level {level}")


def _curve(outcome: Outcome, label: str, name: str, points: list[Point]) -> Curve:
    axis = outcome.plan.grid.axes[outcome.plan.grid.x]
    x: list[float] | list[str]
    if numbers := axis.numbers:
        points = [point for _, point in sorted(zip(numbers, points, strict=True))]
        x = sorted(numbers)
    else:
        width = max(40 // len(points), 8)
        x = [textwrap.fill(axis.label(i), width) for i in range(len(points))]
    estimates = [outcome.means[point][name] for point in points]
    means, intervals = [_or_gap(e.mean) for e in estimates], [_or_gap(e.ci95) for e in estimates]
    return Curve(label, x, means, intervals)


def _or_gap(value: float | None) -> float:
    return float("nan") if value is None else value
