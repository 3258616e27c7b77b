"""The numbers that the paper's text gives, and ours."""

from collections.abc import Iterator, Mapping, Sequence

from mihlab.experiments.statistics import Moments
from mihlab.experiments.studies.priority import preferences, solving, strategies
from mihlab.experiments.studies.priority.layout import LEVELS, METRICS
from mihlab.experiments.studies.study import Claim

_PROFIT, _SATISFACTION = METRICS.index("profit"), METRICS.index("satisfaction")
_BLOCKED = METRICS.index("blocked_rate_pct")
_PAPER_SATISFACTION = {3: "0.99", 2: "0.60", 1: "0.23"}
_PAPER_BLOCKED_PCT = {"profit": 16, "greedy": 9, "relaxation": 8.1, "regret": 7.8, "exact": 7.2}

Found = Mapping[str, Moments]


def claims(solvers: Sequence[str], found: Found) -> list[Claim]:
    """An experiment whose jobs all failed has none."""
    return [
        *(_of_preferences(found) if "signal" in found else ()),
        *(_of_solvers(solvers, found) if solvers[0] in found else ()),
        *(_of_strategies(found) if strategies.DIFFERENCE in found else ()),
    ]


def _of_preferences(found: Found) -> Iterator[Claim]:
    column = preferences.COLUMNS.index
    for source, quantity, paper, ours in (
        ("3.1.2", "On LTE at 35, signal only, %", "60", found["signal"][0, column("on_lte_pct")]),
        ("3.1.2", "On Wi-Fi at 35, power only, %", "65", found["power"][0, column("on_wifi_pct")]),
        ("Fig. 1", "Quality lost, 35 to 100, signal only, %", "2.1", found["signal fall"]),
        ("Fig. 1", "Quality lost, 35 to 100, power only, %", "6", found["power fall"]),
        ("Fig. 2", "Power saved at 40 by power only, %", "34", found["power saving"]),
    ):
        yield Claim(source, quantity, paper, ours.estimate(), 1, 100 if source == "3.1.2" else None)


def _of_solvers(solvers: Sequence[str], found: Found) -> Iterator[Claim]:
    name = solving.reference(solvers)
    first, last = found[name][0], found[name][-1]
    yield Claim("Fig. 7", f"Profit at 30, level 3, {name}", "0.55", first[-1, _PROFIT].estimate())
    for level, paper in _PAPER_SATISFACTION.items():
        ours = last[LEVELS.index(level), _SATISFACTION].estimate()
        yield Claim("Fig. 8", f"Satisfaction at 138, level {level}, {name}", paper, ours, top=1)
    for level in (3, 2):
        ours = last[LEVELS.index(level), _BLOCKED].estimate()
        yield Claim("Fig. 11", f"Blocked % at 138, level {level}, {name}", "0", ours, 2, 100)
    for each in solvers:
        paper = str(_PAPER_BLOCKED_PCT.get(each, ""))
        ours = found[each][-1, 0, _BLOCKED].estimate()
        yield Claim("Fig. 11", f"Blocked % at 138, level 1, {each}", paper, ours, 2, 100)
    for one, other in solving.pairs(solvers):
        ours = found[solving.difference(one, other)][-1, 0, _BLOCKED].estimate()
        if one.solver == other.solver:
            quantity = f"The same, normalized profit's excess, {one.solver}"
            yield Claim("Fig. 13", quantity, "> 0", ours, 2, None)
        elif {one.name, other.name} <= _PAPER_BLOCKED_PCT.keys():
            lead = _PAPER_BLOCKED_PCT[one.name] - _PAPER_BLOCKED_PCT[other.name]
            quantity = f"The same, {one.name} - {other.name}"
            yield Claim("Fig. 11", quantity, f"{lead:.1f}", ours, 2, None)


def _of_strategies(found: Found) -> Iterator[Claim]:
    for level in LEVELS[::-1]:
        ours = found[strategies.DIFFERENCE][-1, LEVELS.index(level), _PROFIT].estimate()
        yield Claim("4.2", f"Profit at 138, level {level}, flowchart - global", "0", ours, 4, None)
    for column, label in (("solver_calls", "Solver calls"), ("handovers", "Handovers")):
        for name in ("flowchart", "global"):
            ours = found[name][-1, -1, strategies.COLUMNS.index(column)].estimate()
            yield Claim("4.2", f"{label} up to 138, {name}", "", ours, 1)
