"""The profit function and the desirabilities of Zalghout et al. Arrays are terminal by cell."""

from typing import Literal, TypeVar

import numpy as np

from hoe.decide.arrays import Bools, Floats, Ints

Desirability = Literal["efficiency", "normalized-profit"]
Number = TypeVar("Number", float, Floats)
"""One formula serves a single link and a whole table."""

_LEAST = 1e-9  # a profit of 0 means out of reach, which the very edge of a cell is not


def profit(
    covered: Bools,
    quality: Floats,
    power_mw: Floats,
    *,
    level: Ints,
    rate_kbps: Floats,
    signal_weight: Floats,
) -> Floats:
    """The f of Eq. 12. Eqs. 9 and 10 normalise over the covered pairs of each level."""
    quality = np.where(covered, quality, 0.0)
    thrift = np.divide(1.0, power_mw, out=np.zeros_like(quality), where=covered)
    shares = [each / _level_best(each, level)[:, None] for each in (quality, thrift)]
    result: Floats = covered * weighed(
        shares[0], shares[1], signal_weight[:, None], rate_kbps[:, None]
    )
    return result


def weighed(quality: Number, thrift: Number, signal_weight: Number, rate_kbps: Number) -> Number:
    """Eq. 12, from a link's quality and thrift (1 / power) as shares of its level's best."""
    per_kbps = signal_weight * quality + (1 - signal_weight) * thrift
    total: Number = (per_kbps + (per_kbps == 0) * _LEAST) * rate_kbps
    return total


def _level_best(values: Floats, level: Ints) -> Floats:
    levels = np.array(sorted(set(level.tolist())))
    group, best = levels.searchsorted(level), np.full(len(levels), 1e-300)
    np.maximum.at(best, group, values.max(axis=1, initial=0.0))
    return best[group]


def desirability(
    kind: Desirability, profit: Floats, *, units: Ints, unit_khz: Floats, rate_kbps: Floats
) -> Floats:
    """The Omega of Algorithm 2: profit per kHz taken (Eq. 27), or profit per kbps."""
    if kind == "efficiency":
        return profit / (unit_khz * np.maximum(units, 1))
    return profit / rate_kbps[:, None]
