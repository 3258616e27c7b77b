"""The study's table, its figures, and what it prints."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from mihlab.experiments.statistics import Estimate, Moments
from mihlab.experiments.studies.conditional.runs import (
    LEVELS,
    MARGINS_DB,
    METRICS,
    PREPARED_CELLS,
    SETTINGS,
    Setting,
)
from mihlab.experiments.studies.study import Claim, Row, cells, curve
from mihlab.present.plotting import Chart, Curve, Panel
from mihlab.present.report.style import level_colour

HEADLINE = 3, 5
"""The prepared cells and the margin whose figures are printed."""
CHARTS = {
    "blocking": ("blocked_pct", "Blocked calls (%)"),
    "dropping": ("dropped_pct", "Dropped calls (%)"),
    "failures": ("failures_per_min", "Failures per minute"),
}
TRADE_OFF = "trade-off"
_PREEMPTION = {False: "no pre-emption", True: "pre-emption"}
_NONE = Estimate(None, None, 0)
_Rows = Sequence[Mapping[str, Any]]


def rows(found: Mapping[str, Moments]) -> Iterator[Row]:
    for (n, setting), (k, level) in product(enumerate(SETTINGS), enumerate((*LEVELS, "total"))):
        row: dict[str, Any] = setting._asdict() | {"preemption": str(setting.preemption).lower()}
        prepared = found["prepared"][n].estimate()
        row |= {"procedure": setting.procedure, "level": level, "draws": prepared.samples}
        for m, name in enumerate(METRICS):
            change = found["changes"][n, k, m].estimate() if setting.prepared_cells else _NONE
            row |= cells(name, found["values"][n, k, m].estimate())
            row |= cells(f"{name}_change", change, signed=True)
        applies = setting.prepared_cells and level == "total"
        yield row | cells("prepared_pct", prepared if applies else _NONE)


def claims(found: Mapping[str, Moments]) -> Iterator[Claim]:
    blocked, failures = METRICS.index("blocked_pct"), METRICS.index("failures_per_min")
    for preemption, words in _PREEMPTION.items():
        before, after = (SETTINGS.index(Setting(preemption, *x)) for x in ((), HEADLINE))
        source = words.capitalize()
        yield Claim(source, "Units held (%)", "", found["prepared"][after].estimate(), 1, 100)
        for k, level in enumerate(LEVELS):
            for m, what, top in ((blocked, "blocked (%)", 100), (failures, "failures", math.inf)):
                name, own = f"Level {level}, {what}", found["values"][before, k, m].estimate()
                yield Claim(source, f"{name}, before", "", own, 2, top)
                change = found["changes"][after, k, m].estimate()
                yield Claim(source, f"{name}, change", "", change, 2, None)


def charts(table: _Rows) -> dict[str, Chart]:
    title = f"Conditional handover: {table[0]['draws']:,} draws, with 95 % bounds"
    drawn = {}
    for name, (column, label) in CHARTS.items():
        panels = [
            Panel(f"Level {level}, {words}", label, _along(table, preemption, level, column))
            for (preemption, words), level in product(_PREEMPTION.items(), LEVELS)
        ]
        drawn[name] = Chart(title, "Preparation margin (dB)", panels)
    panels = [
        Panel(
            f"{HEADLINE[0]} prepared cells, {words}",
            "Change in blocking (points)",
            [_against(table, preemption, level) for level in LEVELS],
        )
        for preemption, words in _PREEMPTION.items()
    ]
    return drawn | {TRADE_OFF: Chart(title, "Change in failures per minute", panels)}


def _line(table: _Rows, preemption: bool, level: int, prepared_cells: int | None) -> _Rows:
    wanted = str(preemption).lower(), level, prepared_cells
    return [x for x in table if (x["preemption"], x["level"], x["prepared_cells"]) == wanted]


def _along(table: _Rows, preemption: bool, level: int, column: str) -> list[Curve]:
    (before,) = _line(table, preemption, level, None)
    lines = {
        f"{n} prepared cell{'s' * (n > 1)}": _line(table, preemption, level, n)
        for n in PREPARED_CELLS
    }
    lines["Break before make"] = [{**before, "prepare_db": db} for db in MARGINS_DB]
    return [curve(label, line, "prepare_db", column) for label, line in lines.items()]


def _against(table: _Rows, preemption: bool, level: int) -> Curve:
    line, x = _line(table, preemption, level, HEADLINE[0]), "failures_per_min_change"
    return replace(
        curve(f"Level {level}", line, x, "blocked_pct_change"),
        x_bounds=curve("", line, x, x).bounds,
        colour=level_colour(level, LEVELS),
        notes=[f"{db} dB" for db in MARGINS_DB] * (level == LEVELS[0]),  # more would overlap
    )
