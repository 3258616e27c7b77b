"""Adding seeds until each point that matters has a verdict, and picking the best."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mihlab.experiments.bounds import TAIL, Bounds, of_mean
from mihlab.experiments.compare.grid import Point
from mihlab.experiments.compare.question import Objective, Question, Requirement
from mihlab.experiments.compare.samples import Samples
from mihlab.experiments.statistics import Estimate

MET, NOT_MET, UNDECIDED = "met", "not-met", "undecided"
_LEAST_ALIKE = 5
"""Fewer runs than these may well agree by chance."""
_ROOM = 1.3
"""Trials for a share with one event, as a multiple of those that suffice with none."""

Extend = Callable[[Mapping[Point, int]], Mapping[Point, Samples]]
"""Brings points to so many seeds, and gives their samples."""


def risk(earlier_looks: int) -> float:
    """The chance of a wrong verdict that a look may take. Over any number, they add up to 5 %."""
    return 2 * TAIL / ((earlier_looks + 1) * (earlier_looks + 2))


def side(samples: Samples, requirement: Requirement, tail: float) -> int:
    """-1 if the bounds lie within the limit, 1 if they lie beyond it, and 0 if neither."""
    metric, sign, limit = requirement
    return _side(samples.figure(metric, tail).bounds, samples.means[metric], sign, limit)


def differs(difference: Estimate, sign: int = 1, tail: float = TAIL) -> int:
    """1 if ``sign`` times the difference is clearly above 0, -1 if clearly below, and else 0."""
    found = of_mean(difference, None, tail)
    return 0 if found == (0, 0) else _side(found, difference, sign, 0)


def _side(found: Bounds, estimate: Estimate, sign: int, limit: float) -> int:
    low, high = found
    if low is None or high is None or (low == high and estimate.samples < _LEAST_ALIKE):
        return 0
    least, most = sorted([sign * (low - limit), sign * (high - limit)])
    return -1 if most <= 0 else 1 if least > 0 else 0


@dataclass
class Standing:
    """Of one point."""

    verdict: str = UNDECIDED
    why: str = ""
    """Why an undecided point gets no more seeds."""
    looks: int = 0
    chances: int = 0
    """The looks that had trials enough to say ``met``. The others cannot say so wrongly."""
    shortfall: float = 0
    """The trials that it takes to say ``met`` with no event, as a multiple of those so far."""

    def look(self, samples: Samples, requirements: list[Requirement]) -> None:
        # One wrong "beyond" spoils the verdict, but a wrong "met" takes a wrong "within" from the
        # one requirement that fails. So only the former's risk is shared out.
        tail = risk(self.chances)
        beyond = risk(self.looks) / max(len(requirements), 1)
        if samples.runs and all(side(samples, each, tail) < 0 for each in requirements):
            self.verdict = MET
        elif any(side(samples, each, beyond) > 0 for each in requirements):
            self.verdict = NOT_MET
        needs = (
            found / (limit if sign > 0 else 100 - limit)
            for metric, sign, limit in requirements
            if (found := samples.resolution(metric, tail))
        )
        self.shortfall = max(needs, default=0)
        self.looks += 1
        self.chances += self.shortfall <= 1


class Answer:
    def __init__(self, question: Question, extend: Extend, seeds: Mapping[Point, int], most: int):
        """Makes the runs: first ``seeds`` at each point, and then up to ``most``."""
        self.question, self._most = question, most
        self.standings = {point: Standing() for point in seeds}
        self.best: Point | None = None
        self._samples: dict[Point, Samples] = {}
        while seeds:
            self._samples |= extend(seeds)
            for point in seeds:
                self.standings[point].look(self._samples[point], [*question.requirements])
            self.best = question.objective and self._leader(question.objective)
            for point in self.having(UNDECIDED):
                self.standings[point].why = self._why_stop(point)
            seeds = {p: self._next(p) for p in self.having(UNDECIDED) if not self.standings[p].why}

    @property
    def clear(self) -> bool:
        """Something meets the requirements, and more seeds would not change what is said."""
        if self.question.objective and (self.best is None or self.rivals(MET)):
            return False
        return bool(self.having(MET)) and not self.rivals(UNDECIDED)

    def having(self, verdict: str) -> list[Point]:
        return [point for point, each in self.standings.items() if each.verdict == verdict]

    def rivals(self, verdict: str) -> list[Point]:
        """The points of a verdict that the best is not clearly better than."""
        others = [p for p in self.having(verdict) if p != self.best and not self._outdone(p)]
        if verdict == MET and (objective := self.question.objective):  # no value is no rival
            return [p for p in others if self._samples[p].figure(objective[0]).value is not None]
        return others

    def _leader(self, objective: Objective) -> Point | None:
        metric, sign = objective
        figures = ((self._samples[p].figure(metric).value, p) for p in self.having(MET))
        ranked = [p for _, p in sorted((sign * x, p) for x, p in figures if x is not None)]
        best = next(iter(ranked), None)
        for point in ranked[1:]:
            # On other seeds it met other calls, so only those that the two share are a fair match.
            own, leading = self._samples[point], self._samples[best or point]
            if own.tried != leading.tried and sign * (own.minus(leading)[metric].mean or 0) < 0:
                best = point
        return best

    def _outdone(self, point: Point) -> bool:
        if self.best is None or self.question.objective is None:
            return False
        metric, sign = self.question.objective
        looks = min(self.standings[each].looks for each in (point, self.best))
        difference = self._samples[point].minus(self._samples[self.best])[metric]
        return differs(difference, sign, risk(looks - 1)) > 0

    def _why_stop(self, point: Point) -> str:
        samples, shortfall = self._samples[point], self.standings[point].shortfall
        if len(samples.runs) < samples.tried:
            return "some of its runs crashed"
        if self._outdone(point):
            return "the best is clearly better"
        for metric, *_ in self.question.requirements:
            if not samples.means[metric].samples and samples.tried >= min(self._most, 10):
                return f"no run has a value of {metric}"
        if samples.tried < self._most:
            return ""
        if shortfall > 1:
            return f"it takes about {math.ceil(shortfall * samples.tried):,} seeds even at best"
        return "it is too near the limit for so few seeds"

    def _next(self, point: Point) -> int:
        """Twice as many; or, once a rare event's limit is that near, just enough to show it."""
        shortfall = self.standings[point].shortfall
        growth = _ROOM * shortfall if 1 < shortfall <= 2 else 2
        return min(math.ceil(growth * self._samples[point].tried), self._most)
