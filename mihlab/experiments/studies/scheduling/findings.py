"""The measurements as rows, a chart and claims."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mihlab.experiments.statistics import Estimate, Moments
from mihlab.experiments.studies.scheduling.slots import RATIOS, SIZES
from mihlab.experiments.studies.study import Claim, Row, cells, curve
from mihlab.present.plotting import Chart, Curve, Panel

Found = Mapping[str, Moments]

# The means of Tables II and III, for 20 to 400 users.
_PAPER = {
    "rounds": "5 11 19 26 33 41 49 57 65 74 81 90 99 107 115 125 133 142 152 160",
    "time_us": "4 6 6 6 5 7 8 9 11 12 13 15 16 18 19 21 22 23 25 26",
    "exact_time_us": "7 10 17 23 30 37 44 51 59 66 74 81 89 97 104 112 120 128 136 144",
}
_PANELS = (
    ("optimal_pct", "Optimal, of all slots", "%"),
    ("contested_optimal_pct", "Optimal, of contested slots", "%"),
    ("deviation_pct", "Mean deviation", "%"),
    ("time_us", "Scheduler's time per slot", "µs"),
    ("exact_time_us", "Exact solver's time per slot", "µs"),
    ("delay_ms", "Packet delay", "ms"),
)


def estimate(moments: Moments, at: int, column: str) -> Estimate:
    """A ratio of two means, with the delta method's interval. Draws are what is independent."""
    sums, factor = moments[at, list(RATIOS).index(column)], RATIOS[column][2]
    (top, bottom, _), draws = sums.mean.tolist(), int(sums.count[0])
    if not bottom:
        return Estimate(None, None, draws)
    ratio, (of_top, of_bottom, of_both) = top / bottom, (sums.ci95**2).tolist()
    spread = of_top - ratio * (of_both - of_top - of_bottom) + ratio**2 * of_bottom
    ci95 = factor * float(np.sqrt(max(spread, 0))) / bottom if draws > 1 else None
    return Estimate(factor * ratio, ci95, draws)


def rows(found: Found) -> Iterator[Row]:
    for name, moments in found.items():
        for at, size in enumerate(SIZES):
            row: dict[str, Any] = {"solver": name, "users": size, "draws": int(moments.count.max())}
            for column in RATIOS:
                row |= cells(column, estimate(moments, at, column))
            for column in _PAPER:
                row[f"paper_{column}"] = _paper(column)[at] if name == "greedy" else None
            yield row


def chart(table: Sequence[Row]) -> Chart:
    panels = []
    for column, title, unit in _PANELS:
        curves = []
        for name in dict.fromkeys(str(row["solver"]) for row in table):
            own = curve(name, (row for row in table if row["solver"] == name), "users", column)
            curves.append(replace(own, bounds=None) if column in _PAPER else own)
        if column in _PAPER:
            curves.append(Curve("paper", SIZES, _paper(column)))
        panels.append(Panel(title, unit, curves, log_y=column == "exact_time_us"))
    return Chart("Block schedulers against each slot's optimum", "Users", panels)


def claims(found: Found) -> Iterator[Claim]:
    places = (("all sizes", len(SIZES)), (f"{SIZES[0]} users", 0), (f"{SIZES[-1]} users", -2))
    for name, moments in found.items():
        own = name == "greedy"
        for column, quantity, paper in (
            ("optimal_pct", "Optimal slots, %", "> 97"),
            ("contested_optimal_pct", "Optimal of contested, %", ""),
            ("undecided_pct", "Undecided slots, %", ""),
            ("deviation_pct", "Mean deviation, %", "< 1"),
            ("deviation_bound_pct", "Deviation at most, %", ""),
        ):
            for where, at in places if own and paper else places[:1]:
                ours = estimate(moments, at, column)
                yield Claim("Fig. 7", f"{quantity}, {where}, {name}", paper * own, ours, 2, 100)
        for source, column, quantity in (
            ("Table II", "rounds", "Iterations"),
            ("Table III", "time_us", "Time, µs"),
            ("Table III", "exact_time_us", "Exact solver's time, µs"),
        ):
            if own:
                ours, paper = estimate(moments, -2, column), str(_paper(column)[-1])
                yield Claim(source, f"{quantity}, {SIZES[-1]} users", paper, ours, 0)


def _paper(column: str) -> list[int]:
    return list(map(int, _PAPER[column].split()))
