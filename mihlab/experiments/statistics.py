"""Means with 95 % intervals, from samples that arrive in parts. NaN stands for undefined.

Student's quantile is SciPy's. The moments are merged here because scipy.stats takes all samples at
once, and a batch keeps only each job's moments. The tests compare the two.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hoe.decide.arrays import Floats


class Estimate(NamedTuple):
    """None where there is nothing to tell, since 0 would pass for a measurement."""

    mean: float | None
    ci95: float | None
    """Half the width of the interval."""
    samples: int


@dataclass(frozen=True)
class Moments:
    """Of any array of quantities at once. The order of merging affects the last bits."""

    state: Floats
    """The count, the mean and the sum of squared deviations, stacked: what a job returns."""

    @classmethod
    def of(cls, samples: ArrayLike) -> "Moments":
        """Samples run along the first axis. Those that are NaN or None are left out."""
        values = np.asarray(samples, dtype=np.float64)
        count = (~np.isnan(values)).sum(axis=0)
        mean = np.nansum(values, axis=0) / np.maximum(count, 1)
        return cls(np.array([count, mean, np.nansum((values - mean) ** 2, axis=0)]))

    def __add__(self, other: "Moments") -> "Moments":
        """The pairwise update of Chan, Golub and LeVeque."""
        (n, mean, squares), (m, other_mean, other_squares) = self.state, other.state
        step, share = other_mean - mean, m / np.maximum(n + m, 1)
        squares = squares + other_squares + step * step * n * share
        return Moments(np.array([n + m, mean + step * share, squares]))

    def __getitem__(self, index: int | slice | tuple[int | slice, ...]) -> "Moments":
        return Moments(self.state[:, *(index if isinstance(index, tuple) else (index,))])

    @property
    def count(self) -> Floats:
        return np.asarray(self.state[0])

    @property
    def mean(self) -> Floats:
        return np.where(self.count > 0, self.state[1], np.nan)

    @property
    def ci95(self) -> Floats:
        """Half the width of Student's 95 % interval of the mean. It takes two samples."""
        from scipy.special import stdtrit

        freedom = np.where(self.count > 1, self.count - 1, np.nan)
        return np.asarray(stdtrit(freedom, 0.975) * np.sqrt(self.state[2] / freedom / self.count))

    def estimate(self) -> Estimate:
        """Of a single quantity."""
        return Estimate(defined(self.mean.item()), defined(self.ci95.item()), int(self.count))

    def estimates(self) -> list[Estimate]:
        """Of a row of quantities."""
        columns = zip(self.mean.tolist(), self.ci95.tolist(), self.count.tolist(), strict=True)
        return [Estimate(defined(mean), defined(ci95), int(n)) for mean, ci95, n in columns]


def defined(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
