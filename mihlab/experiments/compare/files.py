"""A comparison as the files of its folder."""

import csv
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mihlab.experiments.batch import Failure
from mihlab.experiments.compare.charts import chart
from mihlab.experiments.compare.grid import Grid, Point
from mihlab.experiments.compare.metrics import Shown, split
from mihlab.experiments.compare.plan import Plan
from mihlab.experiments.compare.runs import Outcome
from mihlab.present import plotting

_COLUMNS = {
    "results.csv": "level,metric,mean,ci95,seeds,difference,difference_ci95,pairs",
    "runs.csv": "seed,level,metric,value",
    "problems.csv": "seed,kind,text",
}
_RECORD = "compare.json"
_Row = tuple[Point, Sequence[object]]


def file_names(shown: Shown) -> list[str]:
    return [*_COLUMNS, _RECORD, *(file for metric in shown for file in plotting.file_names(metric))]


def identity(plan: Plan) -> dict[str, Any]:
    """All that decides the runs."""
    return {
        "scenario": Path(plan.source).name,
        "plugin": plan.plugin and Path(plan.plugin).name,
        "sha256": plan.inputs.checksum,
        "loaded_sha256": plan.loaded,
        "set": [[key, value] for key, value in plan.fixed.items()],
        "vary": [
            {"keys": axis.keys, "values": [[v.data for v in each] for each in axis.positions]}
            for axis in plan.grid.axes
        ],
        "first_seed": plan.seeds[0],
        "seeds": len(plan.seeds),
    }


def write(folder: Path, outcome: Outcome, shown: Shown, failures: Sequence[Failure]) -> list[str]:
    """Returns the metrics that have too many curves for a plot."""
    plan = outcome.plan
    problems = (
        (each.point, (each.seed, each.kind, _inert(each.text))) for each in outcome.problems
    )
    for name, rows in zip(_COLUMNS, (_results(outcome), _runs(outcome), problems), strict=True):
        _write_table(folder / name, plan.grid, rows)
    record = {
        "format": 1,
        "version": version("mihlab"),
        **identity(plan),
        "baseline": plan.grid.baseline,
        "failures": [failure._asdict() for failure in failures],
    }
    (folder / _RECORD).write_bytes(f"{json.dumps(record, indent=2, default=str)}\n".encode())
    charts = {metric: chart(outcome, metric, names) for metric, names in shown.items()}
    for metric, drawn in charts.items():
        if drawn:
            plotting.save(drawn, folder, metric)
    return [metric for metric, drawn in charts.items() if drawn is None]


def _results(outcome: Outcome) -> Iterator[_Row]:
    for point, means in outcome.means.items():
        differences = outcome.differences.get(point, {})
        for name, mean in means.items():
            estimates = (*mean, *differences.get(name, (None,) * 3))
            yield point, (*split(name), *(x if x is None else f"{x:z.10g}" for x in estimates))


def _runs(outcome: Outcome) -> Iterator[_Row]:
    names = [split(name) for name in outcome.plan.metrics]
    for point, runs in outcome.values.items():
        for seed, values in runs.items():
            for name, value in zip(names, values.tolist(), strict=True):
                yield point, (seed, *name, None if math.isnan(value) else f"{value:.15g}")


def _write_table(path: Path, grid: Grid, rows: Iterable[_Row]) -> None:
    labels = {
        point: [_inert(value.label) for value in grid.values(point).values()]
        for point in grid.points
    }
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*grid.keys, *_COLUMNS[path.name].split(",")])
        writer.writerows([*labels[point], *cells] for point, cells in rows)


def _inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    number = re.fullmatch(r"-[\d.]+(e[+-]?\d+)?", text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) and not number else text
