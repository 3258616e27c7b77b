"""Each metric along the grid, and one metric against another."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

from mihlab.experiments.compare import words
from mihlab.experiments.compare.grid import Point
from mihlab.experiments.compare.metrics import TOTAL, counts_events, parse
from mihlab.experiments.compare.outcome import Outcome
from mihlab.experiments.compare.samples import Figure
from mihlab.present.plotting import Chart, Curve, Limit, Panel
from mihlab.present.report.style import level_colour

_MOST_CURVES = 40
_MOST_PANELS = 12
_MOST_NOTES = 12
_INK = "#1b2230"
_OTHERS = ("#332288", "#882255", "#77771f", "#000000", "#808080", "#8c510a", "#004d40")
"""For all but levels, whose colours these are not."""
_WIDE_RANGE = 30


def chart(outcome: Outcome, names: list[str]) -> Chart | None:
    """A curve per level, or a panel per level if other keys vary too. None if it is too crowded."""
    grid, lines = outcome.plan.grid, _lines(outcome)
    axis = grid.axes[grid.x]
    x: list[float] | list[str] = sorted(axis.numbers or ())
    x = x or [words.value(axis, i) for i in range(len(axis.positions))]
    by_panel = len(lines) > 1
    if len(lines) > _MOST_CURVES or len(names) > (_MOST_PANELS if by_panel else _MOST_CURVES):
        return None

    def panel(title: str, what: str, series: list[tuple[str, str, list[Point], str]]) -> Panel:
        curves, figures = [], list[Figure]()
        for label, name, points, colour in series:
            figures += (own := [outcome.samples[point].figure(name) for point in points])
            curves.append(Curve(label, x, [f.value for f in own], [f.bounds for f in own], colour))
        limits = _limits(outcome, [name for _, name, *_ in series])
        return Panel(
            title, words.axis(what, names[0]), curves, _rare(names[0], figures, limits), limits
        )

    what = words.metric(names[0])
    if by_panel:
        looks = list(zip(lines.items(), cycle(_OTHERS)))
        panels = [
            panel(words.title(words.scope(n)), what, [(key, n, on, c) for (key, on), c in looks])
            for n in names
        ]
        panels = [replace(each, log_y=any(p.log_y for p in panels)) for each in panels]
    else:
        (points,), alone = lines.values(), len(names) == 1
        series = [
            ("" if alone else words.title(words.scope(n)), n, points, _colour(outcome, n) or other)
            for n, other in zip(names, cycle(_OTHERS))
        ]
        panels = [panel("", words.subject(names[0]) if alone else what, series)]
    key, unit = words.key(axis)
    x_label = "" if key == "variant" else words.title(f"{key} ({unit})" if unit else key)
    return Chart(_title(outcome), x_label, panels)


def trade_off(outcome: Outcome) -> Chart | None:
    """The first requirement against the objective; without them, the first two metrics shown."""
    grid, question, shown = outcome.plan.grid, outcome.question, outcome.shown.values()
    asked = question.metrics[:1] + question.metrics[-1:]
    others = [names[-1] for names in shown]
    if len(others) == 1:  # its lowest level against its highest
        own = [name for name in next(iter(shown)) if not name.startswith(TOTAL)]
        others = own[:1] + own[-1:] + others
    pair = [*dict.fromkeys(asked + others)][:2]
    lines, notes = _lines(outcome), list[str]()
    if numbers := grid.axes[grid.x].numbers:
        key, unit = words.key(grid.axes[grid.x])
        notes = [f"{number:,.10g}" for number in sorted(numbers)] * (len(numbers) <= _MOST_NOTES)
    else:
        lines = {words.point(grid, point): [point] for point in grid.points}
    if len(pair) < 2 or len(lines) > _MOST_CURVES:
        return None
    up, across = pair if question else pair[::-1]
    ys, xs = ({p: s.figure(name) for p, s in outcome.samples.items()} for name in (up, across))
    best, curves = outcome.answer and outcome.answer.best, []
    for (label, points), colour in zip(lines.items(), cycle(_OTHERS)):
        (x, x_bounds, _), (y, bounds, _) = (
            zip(*(figures[point] for point in points), strict=True) for figures in (xs, ys)
        )
        marks = [note + " (best)" * (p == best) for note, p in zip(notes, points, strict=False)]
        label += " (best)" * (points == [best])
        curves.append(Curve(label, x, y, bounds, colour, x_bounds, marks))
    y_label, x_label = (words.axis(words.subject(name), name) for name in (up, across))
    title = f"Marks: {key}{f' ({unit})' * bool(unit)}" if notes else ""
    limits = _limits(outcome, [up])
    panel = Panel(title, y_label, curves, _rare(up, [*ys.values()], limits), limits)
    return Chart(_title(outcome), x_label, [panel], log_x=_rare(across, [*xs.values()]))


def _lines(outcome: Outcome) -> dict[str, list[Point]]:
    """The points that differ only along the x axis, in its order."""
    grid, lines = outcome.plan.grid, dict[Point, list[Point]]()
    numbers = grid.axes[grid.x].numbers
    for point in sorted(grid.points, key=lambda at: numbers[at[grid.x]] if numbers else 0):
        lines.setdefault(point[: grid.x] + point[grid.x + 1 :], []).append(point)
    return {words.point(grid, points[0], without=grid.x): points for points in lines.values()}


def _title(outcome: Outcome) -> str:
    counts = sorted({len(each.runs) for each in outcome.samples.values()})
    seeds = f"{counts[0]:,} to " * bool(counts[1:]) + f"{counts[-1]:,} seed{'s' * (counts[-1] > 1)}"
    return f"{outcome.plan.name}: {seeds}, with 95 % bounds"


def _colour(outcome: Outcome, name: str) -> str | None:
    parts = parse(name)
    if parts.level is not None:
        return level_colour(parts.level, outcome.plan.levels)
    return _INK if parts.scope == TOTAL else None


def _limits(outcome: Outcome, names: list[str]) -> list[Limit]:
    def label(name: str) -> str:
        return f"Required of {words.scope(name)}" if len(set(names)) > 1 else "Required"

    return [
        Limit(f"{label(each.metric)}: {words.limit(each)}", each.limit)
        for each in outcome.question.requirements
        if each.metric in names
    ]


def _rare(name: str, figures: list[Figure], limits: Sequence[Limit] = ()) -> bool:
    """Whether a linear axis would hide a seldom event among the others, or at 0."""
    if not (name.endswith("_pct") or counts_events(name)) or any(
        (f.value or 0) < 0 for f in figures
    ):
        return False
    sizes = [size for f in figures if (size := f.value or f.bounds.high)]
    sizes += (limit.value for limit in limits if limit.value > 0)
    unseen = any(f.value == 0 and f.bounds.high for f in figures)
    return bool(sizes) and min(sizes) < 1 and (unseen or max(sizes) > _WIDE_RANGE * min(sizes))
