"""Making a plan's runs, and the estimates that they give."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hoe.decide.arrays import Floats
from mihlab.engines.virtual import simulate
from mihlab.engines.watchers import Taps
from mihlab.experiments.batch import Batch
from mihlab.experiments.compare.grid import Point
from mihlab.experiments.compare.plan import Inputs, Plan
from mihlab.experiments.statistics import Estimate, Moments, defined
from mihlab.records.expectations import figure, sentence

_VIOLATIONS_PER_RUN = 10


@dataclass(frozen=True)
class _Run:
    point: Point
    seed: int
    settings: dict[str, Any]
    label: str

    def __str__(self) -> str:
        return f"{self.label}, seed {self.seed}"


class Problem(NamedTuple):
    point: Point
    seed: int
    kind: str
    """A warning, an invariant or an expectation."""
    subject: str
    """What the same problem has in common between runs."""
    text: str


class Outcome:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.problems: list[Problem] = []
        self.values: dict[Point, dict[int, Floats]] = {point: {} for point in plan.grid.points}
        """By point and seed: an array of the plan's metrics, with NaN for null."""
        self.means: dict[Point, dict[str, Estimate]] = {}
        self.differences: dict[Point, dict[str, Estimate]] = {}
        """From the baseline, seed by seed. The baseline's own points have none."""

    @property
    def ok(self) -> bool:
        return all(problem.kind == "warning" for problem in self.problems)

    def estimate(self) -> None:
        for point, runs in self.values.items():
            self.means[point] = self._estimates(list(runs.values()))
            if (baseline := self.plan.grid.baseline_of(point)) != point:
                base = self.values[baseline]
                pairs = [values - base[seed] for seed, values in runs.items() if seed in base]
                self.differences[point] = self._estimates(pairs)

    def _estimates(self, samples: list[Floats]) -> dict[str, Estimate]:
        metrics = self.plan.metrics
        moments = Moments.of(np.reshape(samples, (-1, len(metrics))))
        columns = zip(metrics, moments.mean, moments.ci95, moments.count, strict=True)
        return {name: Estimate(defined(m), defined(ci), int(n)) for name, m, ci, n in columns}


def run_all(plan: Plan, batch: Batch) -> Outcome:
    cases = [(point, plan.settings(point), plan.grid.describe(point)) for point in plan.grid.points]
    jobs = [
        _Run(point, seed, settings, label)
        for point, settings, label in cases
        for seed in plan.seeds
    ]
    outcome = Outcome(plan)
    for run, (figures, problems) in batch.map("runs", partial(_measure, plan.inputs), jobs):
        values = np.array([figures.get(name) for name in plan.metrics], dtype=np.float64)
        outcome.values[run.point][run.seed] = values
        outcome.problems += (Problem(run.point, run.seed, *each) for each in problems)
    outcome.estimate()
    return outcome


def _measure(inputs: Inputs, run: _Run) -> tuple[dict[str, Any], list[tuple[str, str, str]]]:
    scenario = inputs.load(run.settings | {"seed": run.seed})
    summary = simulate(scenario, Taps(keep="none")).summary
    figures = {name: figure(summary, name) for name in scenario.metrics}
    return figures, list(_problems(summary))


def _problems(summary: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    for text in summary["warnings"]:
        yield "warning", text.lstrip("0123456789, "), text
    for each in summary["violations"][:_VIOLATIONS_PER_RUN]:
        name = each["invariant"]
        yield "invariant", name, f"{each['time_s']:.3f} s, {name}: {each['detail']}"
    for each in summary["expectations"]:
        if not each["met"]:
            yield "expectation", each["name"], sentence(each)
