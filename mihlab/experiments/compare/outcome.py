"""All that a comparison found."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mihlab.experiments.batch import Failure
from mihlab.experiments.compare.confirm import Confirmation
from mihlab.experiments.compare.grid import Point
from mihlab.experiments.compare.metrics import Shown
from mihlab.experiments.compare.plan import Plan
from mihlab.experiments.compare.question import Question
from mihlab.experiments.compare.runs import Problem
from mihlab.experiments.compare.samples import Samples
from mihlab.experiments.compare.search import Answer
from mihlab.experiments.statistics import Estimate


@dataclass
class Outcome:
    plan: Plan
    shown: Shown
    seeds: int
    most_seeds: int
    samples: dict[Point, Samples]
    problems: list[Problem]
    failures: list[Failure]
    answer: Answer | None = None
    confirmation: Confirmation | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def question(self) -> Question:
        return self.answer.question if self.answer else Question()

    @property
    def ok(self) -> bool:
        contradicted = self.confirmation and self.confirmation.contradicted
        broken = any(problem.kind != "warning" for problem in self.problems)
        return not (broken or contradicted or self.failures)

    @property
    def best(self) -> dict[str, Any] | None:
        point = self.answer.best if self.answer else None
        return {k: v.data for k, v in self.plan.grid.values(point).items()} if point else None

    @property
    def runs(self) -> int:
        confirming = self.confirmation.messages.tried if self.confirmation else 0
        return sum(each.tried for each in self.samples.values()) + confirming

    @cached_property
    def differences(self) -> dict[Point, dict[str, Estimate]]:
        """From the baseline, seed by seed. The baseline's own points have none."""
        return {
            point: samples.minus(self.samples[baseline])
            for point, samples in self.samples.items()
            if (baseline := self.plan.grid.baseline_of(point)) != point
        }
