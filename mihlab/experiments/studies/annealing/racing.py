"""F-race, after Birattari et al., "A racing algorithm for configuring metaheuristics" (2002)."""

import numpy as np

from hoe.decide.arrays import Bools, Floats, Ints

_FIRST_TEST = 5  # instances, as in irace
_ALPHA = 0.05


def race(costs: Floats) -> Ints:
    """``costs`` is instance by candidate. Gives the instances that each lasted; 0 if all."""
    dropped = np.zeros(costs.shape[1], dtype=np.int64)
    for seen in range(_FIRST_TEST, len(costs) + 1):
        alive = np.flatnonzero(dropped == 0)
        if len(alive) > 1:
            dropped[alive[beaten(costs[:seen, alive])]] = seen
    return dropped


def beaten(costs: Floats) -> Bools:
    """If Friedman's test finds a difference, those that Conover's puts behind the best."""
    from scipy import stats

    blocks, count = costs.shape
    ranks = stats.rankdata(costs, axis=1) - (count + 1) / 2
    sums = ranks.sum(axis=0)
    total, between = (ranks**2).sum(), sums @ sums
    if not total or stats.chi2.sf((count - 1) * between / total, count - 1) >= _ALPHA:
        return np.zeros(count, dtype=np.bool_)
    freedom = (blocks - 1) * (count - 1)
    error = np.sqrt(2 * (blocks * total - between) / freedom)
    behind: Bools = sums - sums.min() > stats.t.isf(_ALPHA / 2, freedom) * error
    return behind
