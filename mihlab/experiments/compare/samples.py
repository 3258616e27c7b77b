"""The runs at one point, and the figures that they give."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hoe.decide.arrays import Floats
from mihlab.experiments import bounds
from mihlab.experiments.bounds import TAIL, Bounds
from mihlab.experiments.compare.metrics import MINUTES, SHARES, is_count, is_rate, parse
from mihlab.experiments.statistics import Estimate, Moments


class Figure(NamedTuple):
    value: float | None
    """The pooled share where there are counts, and otherwise the mean of the runs."""
    bounds: Bounds
    counts: tuple[int, int] | None = None
    """Events and trials."""


class Samples:
    """It is replaced when runs are added."""

    def __init__(
        self,
        metrics: Sequence[str],
        runs: dict[int, Floats],
        crowds: dict[int, dict[str, float]],
        tried: int,
    ) -> None:
        """By seed: the metrics' values with NaN for null, and the crowds. Crashes are ``tried``."""
        self.metrics, self.crowds, self.tried = metrics, crowds, tried
        self.runs = dict(sorted(runs.items()))
        table = np.reshape([*self.runs.values()], (-1, len(metrics)))
        self._columns = dict(zip(metrics, table.T, strict=True))

    @cached_property
    def means(self) -> dict[str, Estimate]:
        return self._estimates([*self.runs.values()])

    def minus(self, other: "Samples") -> dict[str, Estimate]:
        """Seed by seed, on those that both have."""
        pairs = [row - other.runs[seed] for seed, row in self.runs.items() if seed in other.runs]
        return self._estimates(pairs)

    def on(self, seeds: Collection[int]) -> "Samples":
        runs, crowds = {s: self.runs[s] for s in seeds}, {s: self.crowds[s] for s in seeds}
        return Samples(self.metrics, runs, crowds, len(seeds))

    def figure(self, name: str, tail: float = TAIL) -> Figure:
        mean, ci95, runs = estimate = self.means[name]
        if mean is not None and (counts := self._counts(name)):
            events, trials = (int(each.sum()) for each in counts)
            found = bounds.scaled(bounds.of_share(*counts, self._burst(name), tail), 100)
            return Figure(100 * events / trials, found, (events, trials))
        top = bounds.ceiling(name)
        low, high = found = bounds.of_mean(estimate, top, tail)
        if mean is None or top is None or (ci95 or 0) < min(mean, top - mean):
            return Figure(mean, found)
        # It is seldom off the end of its range, so its spread may lack the bursts that were missed.
        if is_count(name):
            unseen = bounds.unseen_count(runs, self._burst(name), tail)
        elif is_rate(name):
            if not (minutes := self._census(MINUTES + parse(name).scope)):
                return Figure(mean, Bounds())
            unseen = bounds.unseen_count(len(self.runs), self._burst(name), tail) / minutes
        elif top == 100 and (calls := self._sum(name, ["calls"])) is not None and calls.any():
            unseen = self._unseen(name, calls, tail)
        else:
            return Figure(mean, found)
        if mean < top / 2:
            return Figure(mean, Bounds(low or 0, max(high or 0, unseen) if mean else unseen))
        least = top - unseen
        return Figure(mean, Bounds(min(low or 0, least) if mean < top else least, high))

    def resolution(self, name: str, tail: float) -> float:
        """The upper bound that a share would have with no event. 0 for any other metric."""
        counts = self._counts(name)
        return self._unseen(name, counts[1], tail) if counts else 0

    def _unseen(self, name: str, trials: Floats, tail: float) -> float:
        return 100 * (bounds.of_share(0 * trials, trials, self._burst(name), tail).high or 0)

    def _counts(self, name: str) -> tuple[Floats, Floats] | None:
        parts = SHARES.get(name.rpartition(".")[2])
        if not parts or (trials := self._sum(name, parts)) is None:
            return None
        # From the share itself, so that only the run decides what counts. It can pass 100 where
        # calls are answered at one level and lost at another.
        shares = np.nan_to_num(self._columns[name]).clip(0, 100)
        return np.rint(shares * trials / 100), trials

    def _sum(self, name: str, counts: Sequence[str]) -> Floats | None:
        """Of the counts that stand beside a metric, in each run."""
        names = [f"{name.rpartition('.')[0]}.{count}" for count in counts]
        if not all(each in self._columns for each in names):
            return None
        return np.asarray(np.nansum([self._columns[each] for each in names], axis=0))

    def _burst(self, name: str) -> float:
        return bounds.burst_size(self._census(parse(name).scope))

    def _census(self, key: str) -> float:
        """The mean of the runs."""
        total = math.fsum(crowd.get(key, 0) for crowd in self.crowds.values())
        return total / max(len(self.crowds), 1)

    def _estimates(self, rows: list[Floats]) -> dict[str, Estimate]:
        moments = Moments.of(np.reshape(rows, (-1, len(self.metrics))))
        return dict(zip(self.metrics, moments.estimates(), strict=True))
