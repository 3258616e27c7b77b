"""Charts like the paper's figures, drawn from the tables so that the two cannot differ."""

from collections.abc import Mapping, Sequence
from typing import Any

from mihlab.experiments.studies.priority.layout import LEVELS
from mihlab.experiments.studies.priority.strategies import DIFFERENCE
from mihlab.experiments.studies.study import curve
from mihlab.present.plotting import Chart, Panel

Rows = Sequence[Mapping[str, Any]]

_AXES = {
    "profit": "Profit per requested kbps",
    "satisfaction": "Satisfaction",
    "signal_quality": "Signal quality",
    "power_mw_per_kbps": "Power, mW per served kbps",
    "blocked_rate_pct": "Blocked rate, %",
    "solver_calls": "Solver calls so far",
    "handovers": "Handovers so far",
    "dropped": "Calls dropped so far",
}
_ALL, _LOWEST = LEVELS[::-1], LEVELS[:1]
_PREFERENCES = {"fig01-signal-quality": "signal_quality", "fig02-power": "power_mw_per_kbps"}
_SOLVERS = {
    "fig07-profit": ("profit", _ALL),
    "fig08-satisfaction": ("satisfaction", _ALL),
    "fig09-signal-quality": ("signal_quality", _ALL),
    "fig10-power": ("power_mw_per_kbps", _ALL),
    "fig11-blocked-rate": ("blocked_rate_pct", _LOWEST),
}
_DESIRABILITIES = {
    "fig12-satisfaction": ("satisfaction", _ALL),
    "fig13-blocked-rate": ("blocked_rate_pct", _LOWEST),
}
NAMES = (*_PREFERENCES, *_SOLVERS, *_DESIRABILITIES, "differences", "strategies")


def charts(tables: Mapping[str, Rows]) -> dict[str, Chart]:
    """Those for which there are rows."""
    drawn, order = {}, [*dict.fromkeys(row["solver"] for row in tables["results"])]

    def add(name: str, title: str, panels: list[Panel]) -> None:
        if panels[0].curves:
            drawn[name] = Chart(f"{title}, with 95 % bounds", "Terminals", panels, order)

    cases = [
        {**row, "case": f"signal weight {row['signal_weight']:g}"} for row in tables["preferences"]
    ]
    for name, column in _PREFERENCES.items():
        add(name, "Preferences compared", [_panel("", cases, "case", column)])
    main = [row for row in tables["results"] if row["desirability"] != "normalized-profit"]
    for name, (column, levels) in _SOLVERS.items():
        add(name, "Solvers compared", _by_level(main, column, levels))
    ranking = [row for row in tables["results"] if row["desirability"]]
    for name, (column, levels) in _DESIRABILITIES.items():
        add(name, "Desirabilities compared", _by_level(ranking, column, levels))
    solvers = {row["solver"] for row in main}
    if gaps := [row for row in tables["differences"] if row["solver"] in solvers]:
        panels = _by_level(gaps, "profit", _ALL) + _by_level(gaps, "blocked_rate_pct", _LOWEST)
        add("differences", f"Each solver minus {gaps[0]['minus']} on the same draws", panels)
    add("strategies", "The flowchart against a full re-solve", _strategies(tables["strategies"]))
    return drawn


def _strategies(rows: Rows) -> list[Panel]:
    rows = [row for row in rows if row["strategy"] != DIFFERENCE]
    pooled = [row for row in rows if row["level"] == "all"]
    return _by_level(rows, "profit", _ALL, "strategy") + [
        _panel("All levels", pooled, "strategy", column)
        for column in ("solver_calls", "handovers", "dropped")
    ]


def _by_level(rows: Rows, column: str, levels: Sequence[int], key: str = "solver") -> list[Panel]:
    return [
        _panel(f"Level {level}", [row for row in rows if row["level"] == level], key, column)
        for level in levels
    ]


def _panel(title: str, rows: Rows, key: str, column: str) -> Panel:
    curves = [
        curve(label, (row for row in rows if row[key] == label), "terminals", column)
        for label in dict.fromkeys(row[key] for row in rows)
    ]
    return Panel(title, _AXES[column], curves)
