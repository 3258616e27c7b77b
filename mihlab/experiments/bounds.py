"""Bounds that stay in a figure's range, and that allow for events coming in bursts.

All are Clopper and Pearson's, on the number of independent trials that would give the spread that
was seen (Korn and Graubard's method). scipy.stats.binomtest takes only whole counts.
"""

import math
from typing import NamedTuple

from scipy.special import betaincinv, gammaincinv, ndtri, stdtrit

from hoe.decide.arrays import Floats
from mihlab.experiments.statistics import Estimate

TAIL = 0.025
"""The chance that the truth lies beyond one of the 95 % bounds."""
_SIGNED = ("saved_j", "saved_pct", "effect_pct")
_FRACTIONS = ("satisfaction", "signal_quality")
NOISE = 1e-9
_TRUST = 10
"""The number of events at which their own spread counts as much as the assumed burst."""


class Bounds(NamedTuple):
    """Equal if the samples show no spread, and None if they are too few to show any."""

    low: float | None = None
    high: float | None = None

    @property
    def written(self) -> "Bounds":
        """For a table, where 0 to 0 would pass for proof that something never happens."""
        return Bounds() if self == (0, 0) else self


def ceiling(name: str) -> float | None:
    """The most that a figure of this name can be. None if it can also be below 0."""
    if name.endswith(_SIGNED):
        return None
    return 100 if name.endswith("_pct") else 1 if name.endswith(_FRACTIONS) else math.inf


def burst_size(crowd: float) -> float:
    """The losses that are assumed to come together, among so many calls at a time.

    A full Erlang system of load a on N servers loses N / (N - a) calls before it drains, and at
    0.1 % that is 1 + 0.3 times the root of a. This is more, since the bursts also vary in size.
    """
    return max(2.0, 0.6 * math.sqrt(crowd))


def of_share(events: Floats, trials: Floats, burst: float, tail: float = TAIL) -> Bounds:
    """Of the pooled share, from 0 to 1, given each run's counts. Only runs are independent."""
    events, trials = events[trials > 0], trials[trials > 0]
    if not (runs := len(trials)):
        return Bounds()
    total = float(trials.sum())
    rarer = events if 2 * events.sum() <= total else trials - events
    count, spread = float(rarer.sum()), 0.0
    if count:
        spread = float(rarer @ rarer)  # the worst case: all of a run's events are one burst
    if count and runs > 1:
        residuals = rarer - count / total * trials
        seen = float(residuals @ residuals) * runs / (runs - 1) / (1 - count / total)
        spread = min(spread, max(seen * _doubt(runs, tail) ** 2, count))
    # Geometric bursts of mean m spread like 2m - 1 single events. With none seen, only m matters.
    assumed = burst + (burst - 1) * min(count / _TRUST, 1)
    size = (spread + _TRUST * assumed) / (count + _TRUST)
    return _exact(float(events.sum()) / total, max(total / size, 1), tail)


def of_mean(estimate: Estimate, top: float | None, tail: float = TAIL) -> Bounds:
    """Of a mean whose samples lie from 0 to ``top``. Far from both ends they are Student's."""
    mean, ci95, samples = estimate
    if mean is None:
        return Bounds()
    if top and top < math.inf and min(abs(mean), abs(top - mean)) < NOISE:
        # Few samples can differ, when none of these did; but those may differ by the whole range.
        return scaled(_exact(round(mean / top), samples, tail), top)
    if ci95 is None:
        return Bounds()
    if ci95 < NOISE * max(abs(mean), 1):
        return Bounds(mean, mean)
    error = ci95 / stdtrit(samples - 1, 1 - TAIL) * _doubt(samples, tail)
    if top is None or not 0 < mean < top:
        half = float(error * ndtri(1 - tail))
        return Bounds(mean - half, mean + half)
    if top == math.inf:
        events = max((mean / error) ** 2, 1)
        low, high = gammaincinv([events, events + 1], [tail, 1 - tail]) * mean / events
        return Bounds(float(low), float(high))
    share = mean / top
    trials = max(share * (1 - share) / (error / top) ** 2, 1 / max(share, 1 - share))
    return scaled(_exact(share, trials, tail), top)


def unseen_count(runs: int, burst: float, tail: float = TAIL) -> float:
    """The upper bound on the events in a run, when none of so many had one."""
    return -math.log(tail) * burst / runs


def scaled(bounds: Bounds, factor: float) -> Bounds:
    return Bounds(*(None if each is None else each * factor for each in bounds))


def _doubt(samples: int, tail: float) -> float:
    """How much wider an interval must be, since the spread is itself an estimate."""
    return float(stdtrit(samples - 1, 1 - tail) / ndtri(1 - tail))


def _exact(share: float, trials: float, tail: float) -> Bounds:
    events, others = share * trials, (1 - share) * trials
    return Bounds(
        float(betaincinv(events, others + 1, tail)) if events else 0.0,
        float(betaincinv(events + 1, others, 1 - tail)) if others else 1.0,
    )
