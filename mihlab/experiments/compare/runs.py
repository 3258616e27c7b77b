"""Making a plan's runs, or recalling those that are kept."""

from collections.abc import Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mihlab.experiments.batch import Batch, Watcher
from mihlab.experiments.compare import reads
from mihlab.experiments.compare.grid import Point
from mihlab.experiments.compare.measure import Measured, Run, measure
from mihlab.experiments.compare.plan import MODEL, Plan
from mihlab.experiments.compare.samples import Samples

IDEAL_HINT = f"--set {MODEL}=ideal is 10 or more times as fast as messages"
_LONG_S = 60
_TIMED_RUNS = 3


class Problem(NamedTuple):
    point: Point
    seed: int
    kind: str
    """A warning, an invariant or an expectation."""
    subject: str
    """What the same problem has in common between runs."""
    text: str


class Runner:
    def __init__(self, plan: Plan, batch: Batch, watcher: Watcher, hint_seeds: int) -> None:
        """Ideal signalling is suggested if ``hint_seeds`` at each point would take long."""
        self.samples = {point: Samples(plan.metrics, {}, {}, 0) for point in plan.grid.points}
        self.problems: list[Problem] = []
        self.made = self.recalled = 0
        self._plan, self._batch, self._watcher, self._hint_seeds = plan, batch, watcher, hint_seeds
        self._columns = {name: n for n, name in enumerate(plan.metrics)}
        self._checksum = cache(reads.checksum)
        self._seconds: list[float] = []

    def extend(self, seeds: Mapping[Point, int]) -> dict[Point, Samples]:
        """Bring points to so many seeds."""
        plan, jobs = self._plan, list[Run]()
        for point, count in seeds.items():
            case = plan.settings(point), plan.fingerprints[point], plan.grid.describe(point)
            numbers = range(self.samples[point].tried, count)
            jobs += (Run(point, plan.first_seed + n, *case) for n in numbers)
        self.samples |= self._add({point: self.samples[point] for point in seeds}, jobs)
        return self.samples

    def with_messages(self, point: Point, seeds: list[int]) -> Samples:
        plan = self._plan
        settings = {k: v for k, v in plan.settings(point).items() if k != MODEL}
        settings[MODEL] = "messages"
        fingerprint = plan.inputs.fingerprint(settings, plan.inputs.load(settings))
        label = f"{plan.grid.describe(point)}, with messages"
        jobs = [Run(point, seed, settings, fingerprint, label) for seed in seeds]
        return self._add({point: Samples(plan.metrics, {}, {}, 0)}, jobs, "with messages, ")[point]

    def _add(
        self, before: dict[Point, Samples], jobs: list[Run], prefix: str = ""
    ) -> dict[Point, Samples]:
        plan, work = self._plan, partial(measure, self._plan.inputs)
        runs = {point: dict(each.runs) for point, each in before.items()}
        crowds = {point: dict(each.crowds) for point, each in before.items()}
        tried = {point: each.tried for point, each in before.items()}
        for job in jobs:
            tried[job.point] += 1
        keyed = {f"{job.fingerprint} {job.seed}": job for job in jobs}
        for run, found, new in self._batch.recall("runs", work, keyed, self._valid):
            row = runs[run.point][run.seed] = np.full(len(plan.metrics), np.nan)
            row[[self._columns[name] for name in plan.own_metrics[run.point]]] = found["values"]
            crowds[run.point][run.seed] = found["crowds"]
            for kind, subject, text in found["problems"]:
                self.problems.append(Problem(run.point, run.seed, kind, subject, prefix + text))
            self.made, self.recalled = self.made + new, self.recalled + (not new)
            if new and run.point not in plan.ideal:
                self._time(run.point, found["seconds"])
        self.problems.sort(key=lambda each: each[:2])
        return {p: Samples(plan.metrics, runs[p], crowds[p], tried[p]) for p in before}

    def _valid(self, found: Measured) -> bool:
        return all(self._checksum(path) == then for path, then in found["reads"].items())

    def _time(self, point: Point, seconds: float) -> None:
        """By the fastest of the first few, since a worker's first run loads the engine."""
        self._seconds.append(seconds)
        if len(self._seconds) == _TIMED_RUNS:
            total_s = min(self._seconds) * self._hint_seeds * len(self.samples)
            if total_s >= _LONG_S and self._plan.could_be_ideal(point):
                minutes = f"{total_s / 60:,.0f} min"
                self._watcher.say(f"this may take {minutes} of processor time. {IDEAL_HINT}.")
