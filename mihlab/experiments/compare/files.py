"""A comparison as the files of its folder."""

import csv
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mihlab.experiments.compare import charts, sentences
from mihlab.experiments.compare.grid import Grid, Point
from mihlab.experiments.compare.metrics import Shown, grouped, split
from mihlab.experiments.compare.outcome import Outcome
from mihlab.experiments.compare.page import write_page
from mihlab.experiments.compare.question import Question
from mihlab.experiments.compare.search import UNDECIDED, Answer
from mihlab.present import plotting
from mihlab.present.plotting import fonts
from mihlab.records.folder import own_files

_COLUMNS = {
    "results": "level,metric,mean,ci95,seeds,difference,difference_ci95,pairs,"
    "pooled,events,trials,low,high",
    "runs": "seed,level,metric,value",
    "problems": "seed,kind,text",
}
_RECORD, _VERDICTS, _PAGE, TRADE_OFF = "compare.json", "verdicts", "compare.html", "trade-off"
_Row = tuple[Point, Sequence[object]]


def file_names(plotted: Shown, question: Question) -> list[str]:
    figures = (file for name in (*plotted, TRADE_OFF) for file in plotting.file_names(name))
    names = (f"{name}.csv" for name in (*_COLUMNS, *[_VERDICTS] * bool(question)))
    return [*names, _RECORD, _PAGE, *figures]


def plotted_before(folder: Path, metrics: list[str]) -> Shown:
    """The figures that are there and untouched. They are redrawn, so as not to go or go stale."""
    try:
        own = own_files(folder)
        names = json.loads((folder / _RECORD).read_bytes())["plotted"] if _RECORD in own else []
    except (OSError, KeyError, ValueError):
        return {}
    shown = grouped(name for name in names if name in metrics)
    return {m: each for m, each in shown.items() if own.keys() >= {*plotting.file_names(m)}}


def tables(outcome: Outcome) -> dict[str, tuple[list[str], Iterable[_Row]]]:
    """Each with the columns that follow the varied keys."""
    problems = ((each.point, (each.seed, each.kind, each.text)) for each in outcome.problems)
    rows = _results(outcome), _runs(outcome), problems
    found: dict[str, tuple[list[str], Iterable[_Row]]] = {
        name: (columns.split(","), each)
        for (name, columns), each in zip(_COLUMNS.items(), rows, strict=True)
    }
    if outcome.answer:
        names = outcome.question.metrics
        figures = [f"{name}{end}" for name in names for end in ("", "_low", "_high")]
        found[_VERDICTS] = ["verdict", "seeds", *figures, "why"], _verdicts(outcome, outcome.answer)
    return found


def write(folder: Path, outcome: Outcome, plotted: Shown) -> None:
    """What the figures lack is added to the outcome's notes."""
    for name, (columns, rows) in tables(outcome).items():
        _write_table(folder / f"{name}.csv", outcome.plan.grid, columns, rows)
    record = json.dumps(_record(outcome, plotted), indent=2, default=str)
    (folder / _RECORD).write_bytes(f"{record}\n".encode())
    write_page(folder / _PAGE, outcome, _draw(folder, outcome, plotted))


def _draw(folder: Path, outcome: Outcome, plotted: Shown) -> list[str]:
    wanted = {metric: charts.chart(outcome, names) for metric, names in plotted.items()}
    crowded = (metric for metric in outcome.shown if wanted[metric] is None)
    outcome.notes += (f"{metric} has too many curves or levels for a plot." for metric in crowded)
    wanted[TRADE_OFF] = charts.trade_off(outcome)
    lacks = {name: plotting.save(chart, folder, name) for name, chart in wanted.items() if chart}
    if missing := "".join(dict.fromkeys("".join(lacks.values()))):
        outcome.notes.append(f"Warning: {fonts.warning(missing)}")
    return list(lacks)


def _record(outcome: Outcome, plotted: Shown) -> dict[str, Any]:
    plan, answer, checked = outcome.plan, outcome.answer, outcome.confirmation
    objective = outcome.question.objective
    return {
        "format": 1,
        "version": version("mihlab"),
        "scenario": plan.inputs.file_name,
        "plugin": plan.inputs.plugin_name,
        "sha256": plan.checksum,
        "loaded_sha256": plan.loaded,
        "set": [[key, value] for key, value in plan.fixed.items()],
        "vary": [
            {"keys": axis.keys, "values": [[v.data for v in each] for each in axis.positions]}
            for axis in plan.grid.axes
        ],
        "first_seed": plan.first_seed,
        "seeds": outcome.seeds,
        "baseline": plan.grid.baseline,
        "failures": [failure._asdict() for failure in outcome.failures],
        "max_seeds": outcome.most_seeds,
        "require": [str(each) for each in outcome.question.requirements],
        "minimize": objective.metric if objective and objective.sign > 0 else None,
        "maximize": objective.metric if objective and objective.sign < 0 else None,
        "best": outcome.best,
        "answer": answer and sentences.answer(outcome, answer),
        "confirmation": checked
        and {
            "seeds": list(checked.messages.runs),
            "agree": checked.agree,
            "contradicted": checked.contradicted,
        },
        "plotted": [name for names in plotted.values() for name in names],
    }


def _results(outcome: Outcome) -> Iterator[_Row]:
    for point, samples in outcome.samples.items():
        differences = outcome.differences.get(point, {})
        for name, mean in samples.means.items():
            value, bounds, counts = samples.figure(name)
            pooled = (value, *counts) if counts else (None,) * 3
            figures = (*mean, *differences.get(name, (None,) * 3), *pooled, *bounds.written)
            yield point, (*split(name), *map(_number, figures))


def _runs(outcome: Outcome) -> Iterator[_Row]:
    names = [split(name) for name in outcome.plan.metrics]
    for point, samples in outcome.samples.items():
        for seed, values in samples.runs.items():
            for name, value in zip(names, values.tolist(), strict=True):
                yield point, (seed, *name, None if math.isnan(value) else f"{value:.15g}")


def _verdicts(outcome: Outcome, answer: Answer) -> Iterator[_Row]:
    for point, samples in outcome.samples.items():
        standing, found = answer.standings[point], map(samples.figure, answer.question.metrics)
        figures = [_number(x) for each in found for x in (each.value, *each.bounds.written)]
        why = standing.why if standing.verdict == UNDECIDED else ""
        yield point, (standing.verdict, samples.tried, *figures, why)


def _number(value: float | None) -> str | None:
    return None if value is None else f"{value:z.10g}"


def _write_table(path: Path, grid: Grid, columns: list[str], rows: Iterable[_Row]) -> None:
    labels = {
        point: [_inert(value.label) for value in grid.values(point).values()]
        for point in grid.points
    }
    if columns[-1] == "text":
        rows = ((point, (*cells[:-1], _inert(str(cells[-1])))) for point, cells in rows)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*grid.keys, *columns])
        writer.writerows([*labels[point], *cells] for point, cells in rows)


def _inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    number = re.fullmatch(r"-[\d.]+(e[+-]?\d+)?", text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) and not number else text
