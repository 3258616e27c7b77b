"""The measurements as rows."""

from collections.abc import Iterator, Mapping, Sequence

from mihlab.experiments.statistics import Moments
from mihlab.experiments.studies.priority import preferences, solving, strategies
from mihlab.experiments.studies.priority.layout import LEVELS, METRICS, SIZES
from mihlab.experiments.studies.study import Row, cells

NAMES = ("results", "differences", "preferences", "strategies")


def tables(solvers: Sequence[str], found: Mapping[str, Moments]) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = {name: [] for name in NAMES}
    for each in solving.variants(solvers):
        if each.name in found:
            head = {"solver": each.name, "desirability": each.desirability if each.ranks else None}
            rows["results"] += _by_level(head, found[each.name], each.sizes)
    for one, other in solving.pairs(solvers):
        if moments := found.get(solving.difference(one, other)):
            head = {"solver": one.name, "minus": other.name}
            rows["differences"] += _by_level(head, moments, solving.FEW_SIZES, signed=True)
    for case, weight in preferences.SIGNAL_WEIGHTS.items():
        if case in found:
            rows["preferences"] += (
                {"signal_weight": weight, "terminals": size}
                | _cells(found[case][at], preferences.COLUMNS)
                for at, size in enumerate(preferences.SIZES)
            )
    for name in (*strategies.STRATEGIES, strategies.DIFFERENCE):
        if name in found:
            shape = SIZES, strategies.LEVELS, strategies.COLUMNS
            signed = name == strategies.DIFFERENCE
            rows["strategies"] += _by_level({"strategy": name}, found[name], *shape, signed=signed)
    return rows


def _by_level(
    head: Row,
    moments: Moments,
    sizes: range,
    levels: Sequence[int | str] = LEVELS,
    columns: Sequence[str] = METRICS,
    *,
    signed: bool = False,
) -> Iterator[Row]:
    for at, size in enumerate(sizes):
        for place, level in enumerate(levels):
            figures = _cells(moments[at, place], columns, signed=signed)
            yield {**head, "terminals": size, "level": level, **figures}


def _cells(
    moments: Moments, columns: Sequence[str], *, signed: bool = False
) -> dict[str, float | None]:
    row: dict[str, float | None] = {"draws": int(moments.count.max())}
    for column, estimate in zip(columns, moments.estimates(), strict=True):
        row |= cells(column, estimate, signed=signed)
    return row
