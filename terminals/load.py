"""The load that a group offers: how often its calls arrive, and how long they last."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

Law = Literal["exponential", "fixed", "log-normal"]
Quantile = Callable[[float], float]
"""Turns one uniform draw into a time. So a change of law leaves all other draws as they were."""


def holding_times(law: Law, mean_s: float, sd_s: float | None = None) -> Quantile:
    if law == "exponential":
        return lambda draw: -mean_s * math.log(1 - draw)
    if law == "fixed" or not sd_s:
        return lambda draw: mean_s
    from statistics import NormalDist  # few runs need it

    sigma, normal = math.sqrt(math.log1p((sd_s / mean_s) ** 2)), NormalDist().inv_cdf
    return lambda draw: mean_s * math.exp(sigma * normal(draw or 2**-54) - sigma**2 / 2)


class ArrivalRate:
    """A constant, or linear between points ``[t, rate]`` and flat outside them."""

    def __init__(self, per_s: float | Sequence[Sequence[float]]) -> None:
        points = per_s if isinstance(per_s, Sequence) else [[0.0, per_s]]
        self._times, self._rates = [t for t, _ in points], [rate for _, rate in points]

    def calls(self, from_s: float, to_s: float) -> float:
        """The number to expect."""
        total = 0.0
        for start_s, span_s, rate, slope in self._pieces(from_s):
            span_s = max(min(span_s, to_s - start_s), 0)
            total += span_s * (rate + slope * span_s / 2)
        return total

    def next_arrival(self, after_s: float, draw: float) -> float:
        """When the expected number of calls has grown by an exponential amount."""
        calls = -math.log(1 - draw)
        if after_s >= self._times[-1] and (rate := self._rates[-1]):  # the common case, at once
            return after_s + 1 / rate * calls
        for start_s, span_s, rate, slope in self._pieces(after_s):
            # The root of a quadratic, in the form that holds for a slope of 0.
            square = rate**2 + 2 * slope * calls
            if square > 0 and (gap_s := 2 * calls / (rate + math.sqrt(square))) < span_s:
                return start_s + gap_s
            calls = max(calls - span_s * (rate + slope * span_s / 2), 0)
        return math.inf

    def _pieces(self, start_s: float) -> Iterator[tuple[float, float, float, float]]:
        """From a time on, each line's start, length, first rate and slope."""
        times, rates = self._times, self._rates
        for i in range(bisect_right(times, start_s), len(times)):
            slope = (rates[i] - rates[i - 1]) / (times[i] - times[i - 1]) if i else 0.0
            span_s = times[i] - start_s
            yield start_s, span_s, max(rates[i] - slope * span_s, 0), slope
            start_s = times[i]
        if rates[-1]:
            yield start_s, math.inf, rates[-1], 0.0
