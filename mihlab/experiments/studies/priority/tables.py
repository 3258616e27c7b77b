"""The measurements as rows."""

from collections.abc import Iterator, Mapping, Sequence

from mihlab.experiments.statistics import Moments, defined
from mihlab.experiments.studies.priority import preferences, solving, strategies
from mihlab.experiments.studies.priority.layout import LEVELS, METRICS, SIZES
from mihlab.experiments.studies.study import Row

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
            rows["differences"] += _by_level(head, moments, solving.FEW_SIZES)
    for case, weight in preferences.SIGNAL_WEIGHTS.items():
        if case in found:
            rows["preferences"] += (
                {"signal_weight": weight, "terminals": size}
                | _cells(found[case][at], preferences.COLUMNS)
                for at, size in enumerate(preferences.SIZES)
            )
    for name in (*strategies.STRATEGIES, strategies.DIFFERENCE):
        if name in found:
            rows["strategies"] += _by_level(
                {"strategy": name}, found[name], SIZES, strategies.LEVELS, strategies.COLUMNS
            )
    return rows


def _by_level(
    head: Row,
    moments: Moments,
    sizes: range,
    levels: Sequence[int | str] = LEVELS,
    columns: Sequence[str] = METRICS,
) -> Iterator[Row]:
    for at, size in enumerate(sizes):
        for place, level in enumerate(levels):
            yield {**head, "terminals": size, "level": level, **_cells(moments[at, place], columns)}


def _cells(moments: Moments, columns: Sequence[str]) -> dict[str, float | None]:
    cells: dict[str, float | None] = {"draws": int(moments.count.max())}
    for column, mean, ci95 in zip(columns, moments.mean, moments.ci95, strict=True):
        cells |= {column: defined(mean), f"{column}_ci95": defined(ci95)}
    return cells
