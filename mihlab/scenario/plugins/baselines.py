"""The multi-attribute rankers that papers compare with. Each is an ordinary ``rank`` function."""

import math
from collections.abc import Callable, Sequence

from mihlab.scenario.plugins.views import Call, Cell, Cells, Context, Link

Columns = Sequence[Sequence[float]]
"""For each attribute, its value on each link. All are positive."""
Method = Callable[[Columns, Sequence[float], Sequence[bool]], list[float]]
"""Also takes weights that add up to 1, and which attributes are costs."""

# Ratios need positive values, so decibels count from the least that NR reports (TS 38.133 10.1).
ATTRIBUTES: dict[str, Callable[[Link, Cell], float]] = {
    "rate": lambda link, cell: link.rate_kbps,
    "sinr": lambda link, cell: link.sinr_db + 23,
    "rsrp": lambda link, cell: link.rsrp_dbm + 156,
    "free": lambda link, cell: cell.free_units / cell.capacity_units,
    "power": lambda link, cell: link.power_mw,
}
COSTS = ("power",)
_LEAST = 1e-9
_DISTINGUISHING = 0.5  # the usual coefficient of GRA


def saw(columns: Columns, weights: Sequence[float], costs: Sequence[bool]) -> list[float]:
    """Simple additive weighting: the weighted sum of each value's ratio to the best."""
    return _weighted_sums(list(map(_ratios, columns, costs)), weights)


def mew(columns: Columns, weights: Sequence[float], costs: Sequence[bool]) -> list[float]:
    """Multiplicative exponent weighting: the product of those ratios, each to its weight."""
    rows = zip(*map(_ratios, columns, costs), strict=True)
    return [math.prod(map(pow, row, weights)) for row in rows]


def topsis(columns: Columns, weights: Sequence[float], costs: Sequence[bool]) -> list[float]:
    """How much nearer a link is to the best of every attribute than to the worst."""
    scaled, best, worst = [], [], []
    for column, weight, cost in zip(columns, weights, costs, strict=True):
        scale = weight / math.hypot(*column)
        scaled.append(values := [x * scale for x in column])
        best.append(min(values) if cost else max(values))
        worst.append(max(values) if cost else min(values))
    apart = [(math.dist(row, best), math.dist(row, worst)) for row in zip(*scaled, strict=True)]
    return [far / (near + far) if near else 1.0 for near, far in apart]


def gra(columns: Columns, weights: Sequence[float], costs: Sequence[bool]) -> list[float]:
    """Grey relational analysis: the weighted likeness of a link to the best of every attribute."""
    likeness = []
    for column, cost in zip(columns, costs, strict=True):
        best, span = min(column) if cost else max(column), max(column) - min(column) or 1.0
        gaps = [abs(x - best) / span for x in column]
        likeness.append([_DISTINGUISHING / (gap + _DISTINGUISHING) for gap in gaps])
    return _weighted_sums(likeness, weights)


METHODS: dict[str, Method] = {"saw": saw, "mew": mew, "topsis": topsis, "gra": gra}


def ranker(method: Method) -> Callable[[Call, Cells, Context], list[float]]:
    def rank(call: Call, cells: Cells, context: Context) -> list[float]:
        weights = {name: x for name, x in context.params["weights"].items() if x}
        columns = [
            [max(ATTRIBUTES[name](link, cells[link.cell]), _LEAST) for link in call.links]
            for name in weights
        ]
        shares = [x / sum(weights.values()) for x in weights.values()]
        scores = method(columns, shares, [name in COSTS for name in weights])
        bonus = [1 + context.params["stickiness"] * (x.cell == call.cell) for x in call.links]
        return [score * factor for score, factor in zip(scores, bonus, strict=True)]

    return rank


def _ratios(column: Sequence[float], cost: bool) -> list[float]:
    best = min(column) if cost else max(column)
    return [best / x if cost else x / best for x in column]


def _weighted_sums(columns: Columns, weights: Sequence[float]) -> list[float]:
    rows = zip(*columns, strict=True)
    return [sum(x * weight for x, weight in zip(row, weights, strict=True)) for row in rows]
