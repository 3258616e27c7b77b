"""A comparison as the tables and lines that the command line and the page show."""

from collections.abc import Iterator
from typing import NamedTuple

from mihlab.experiments.compare import words
from mihlab.experiments.compare.grid import Point
from mihlab.experiments.compare.metrics import SHARES, TOTAL, split
from mihlab.experiments.compare.outcome import Outcome
from mihlab.experiments.compare.runs import Problem
from mihlab.experiments.compare.search import UNDECIDED, Answer
from mihlab.experiments.statistics import Estimate
from mihlab.present.numbers import NO_SPREAD, with_bounds, with_margin

_MOST_ROWS = 200
_MOST_LISTED = 10
_DECIMALS = 2
_HEADINGS = {
    "invariant": "Invariant BROKEN",
    "expectation": "Expectation FAILED",
    "warning": "Warning",
}


class Table(NamedTuple):
    name: str
    """Of its metric, or empty for the verdicts."""
    labels: list[str]
    """The headings of the first columns, which hold text."""
    figures: list[str]
    sections: list[list[list[str]]]

    @property
    def fits(self) -> bool:
        return sum(map(len, self.sections)) <= _MOST_ROWS


def heading(outcome: Outcome) -> str:
    plan, counts = outcome.plan, [each.tried for each in outcome.samples.values()]
    first, last = plan.first_seed, plan.first_seed + max(counts) - 1
    seeds = f"seeds {first} to {last}" if last > first else f"seed {first}"
    fewer = " (fewer at some points)" * (min(counts) < max(counts))
    warmup = "" if plan.warmup_s is None else f", warm-up {plan.warmup_s:,.10g} s"
    return seeds + fewer + warmup


def of_metric(outcome: Outcome, metric: str, names: list[str]) -> Table:
    grid, sections = outcome.plan.grid, []
    plain = all(split(name)[0] for name in names)
    levels = [split(name)[0] if plain else words.scope(name) for name in names]
    by_level = levels not in ([TOTAL], [""])
    for level, name in zip(levels, names, strict=True):
        rows = []
        for point, samples in outcome.samples.items():
            value, interval = with_bounds(*samples.figure(name)[:2], _DECIMALS)
            cells = [value, interval + _fewer(samples.means[name], samples.tried), "", ""]
            if point in outcome.differences:
                found = outcome.differences[point][name]
                change, margin = with_margin(found.mean, found.ci95, _DECIMALS)
                cells[2:] = change, margin + _fewer(found, samples.tried)
            rows.append([*[level] * by_level, *_labels(outcome, point), *cells])
        sections.append(rows)
    labels = ["Level" if plain else "Of"] * by_level + [axis.name for axis in grid.axes]
    return Table(metric, labels, [metric, "95 %", "Difference", "95 %"], sections)


def of_verdicts(outcome: Outcome, answer: Answer) -> Table:
    """With the counts behind each required share."""
    required = dict.fromkeys(each.metric for each in answer.question.requirements)
    shares = [name for name in required if name.rpartition(".")[2] in SHARES]
    rows = []
    for point, samples in outcome.samples.items():
        verdict = answer.standings[point].verdict + ", best" * (point == answer.best)
        counts = (samples.figure(name).counts for name in shares)
        cells = ["{:,} of {:,}".format(*each) if each else "-" for each in counts]
        rows.append([*_labels(outcome, point), verdict, f"{samples.tried:,}", *cells])
    labels = [*(axis.name for axis in outcome.plan.grid.axes), "Verdict"]
    return Table("", labels, ["Seeds", *(words.title(words.subject(n)) for n in shares)], [rows])


def legend(outcome: Outcome, tables: list[Table]) -> Iterator[str]:
    cells = [cell for t in tables for rows in t.sections for row in rows for cell in row[-3:]]
    if outcome.differences:
        yield f"Differences are from {outcome.plan.grid.baseline}, seed by seed."
    if any(each.tried == 1 for each in outcome.samples.values()):
        yield "One seed gives wide bounds or none. Raise --seeds."
    if any(cell.endswith(")") for cell in cells):
        yield "(N): only N seeds gave a value or a pair, and the others are left out."
    if any(cell.startswith(NO_SPREAD) for cell in cells):
        yield f'"{NO_SPREAD}": every seed gave the same, which does not rule out a rare exception.'


def undecided(outcome: Outcome, answer: Answer) -> Iterator[str]:
    for point in (points := answer.having(UNDECIDED))[:_MOST_LISTED]:
        yield f"{outcome.plan.grid.describe(point)} is undecided: {answer.standings[point].why}."
    if len(points) > _MOST_LISTED:
        yield f"{len(points) - _MOST_LISTED:,} more undecided points are in verdicts.csv."
    if any(outcome.samples[p].tried >= outcome.most_seeds for p in answer.rivals(UNDECIDED)):
        yield "Raise --max-seeds to go on from here. Verdicts take wider bounds than those shown."


def problems(outcome: Outcome) -> Iterator[tuple[str, str]]:
    """Each line with its kind."""
    if not any(each.kind == "invariant" for each in outcome.problems):
        yield "Invariants: all held", ""
    for kind, opening in _HEADINGS.items():
        alike: dict[str, list[Problem]] = {}
        for each in outcome.problems:
            if each.kind == kind:
                alike.setdefault(each.subject, []).append(each)
        for group in list(alike.values())[:_MOST_LISTED]:
            first, runs = group[0], len({(each.point, each.seed) for each in group})
            where = f"{outcome.plan.grid.describe(first.point)}, seed {first.seed}"
            count = f"{runs:,} of {outcome.runs:,} runs"
            yield f"{opening} in {count}, first at {where}: {first.text}", kind
        if len(alike) > _MOST_LISTED:
            yield f"{len(alike) - _MOST_LISTED:,} more of this kind are in problems.csv.", kind


def _labels(outcome: Outcome, point: Point) -> list[str]:
    """As typed; but a list or a table in words, which can be broken between lines."""
    return [
        words.value(axis, i) if axis.label(i).startswith(("[", "{")) else axis.label(i)
        for axis, i in zip(outcome.plan.grid.axes, point, strict=True)
    ]


def _fewer(estimate: Estimate, seeds: int) -> str:
    return f" ({estimate.samples})" if 0 < estimate.samples < seeds else ""
