"""The measurements as tables and charts, and beside the paper's Tables 6 and 7."""

from collections.abc import Iterator, Mapping

import numpy as np

from mihlab.experiments.statistics import Estimate, Moments
from mihlab.experiments.studies.study import Claim, Row, cells, curve
from mihlab.experiments.studies.switch_off.instances import INSTANCES
from mihlab.experiments.studies.switch_off.measuring import COLUMNS, METRICS
from mihlab.experiments.studies.switch_off.significance import ALPHA, Ranking, rank
from mihlab.present.plotting import Chart, Panel

Found = Mapping[str, Moments]
Rankings = Mapping[str, Ranking]

_MORE_IS_BETTER = ("served_pct", "profit")
_PAPER_METHODS = ("genetic", "annealing", "harmony", "excap", "excap-no-off")
_PAPER_RANKS = {
    "served_pct": (2.44, 4.44, 1.66, 1.91, 4.56),
    "profit": (1.75, 1.94, 3.94, 2.38, 5.00),
    "active_cells": (1.44, 1.88, 4.00, 2.69, 5.00),
    "time_ms": (3.88, 3.44, 4.69, 2.00, 1.00),
}
_PAPER_EXCAP_DIFFERS = ("active_cells", "time_ms")


def rankings(found: Found) -> dict[str, Ranking]:
    means = np.stack([moments.mean for moments in found.values()], axis=1)
    return {
        metric: rank(means[:, :, k] * (-1 if metric in _MORE_IS_BETTER else 1))
        for k, metric in enumerate(METRICS)
    }


def results(found: Found) -> Iterator[Row]:
    for method, moments in found.items():
        for at, (macro, pico) in enumerate(INSTANCES):
            row: dict[str, str | float | None] = {"solver": method, "instance": at + 1}
            row |= {"macro_users": macro, "pico_users": pico, "draws": int(moments.count.max())}
            for column, estimate in zip(COLUMNS, moments[at].estimates(), strict=True):
                row |= cells(column, estimate)
            yield row


def tests(found: Found, ranked: Rankings) -> Iterator[Row]:
    for k, (metric, ranking) in enumerate(ranked.items()):
        for method, place, p in zip(found, ranking.ranks, ranking.wilcoxon_p, strict=True):
            yield {
                "metric": metric,
                "solver": method,
                "mean": float(found[method].mean[:, k].mean()),
                "rank": float(place),
                "paper_rank": _paper_rank(metric, method),
                "friedman_p": ranking.friedman_p,
                "wilcoxon_p": p,
                "differs_from_best": None if p is None else "yes" if p < ALPHA else "no",
            }


def charts(found: Found) -> dict[str, Chart]:
    """Each stands for four of the paper's Figs. 4 to 19."""
    rows = list(results(found))

    def panel(metric: str, users: int) -> Panel:
        own = [row for row in rows if row["macro_users"] == users]
        curves = [
            curve(method, (row for row in own if row["solver"] == method), "pico_users", metric)
            for method in found
        ]
        return Panel(f"{users} macro users", METRICS[metric], curves, log_y=metric == "time_ms")

    return {
        metric: Chart(
            f"{label}, with 95 % bounds",
            "Pico users",
            [panel(metric, users) for users in sorted({macro for macro, _ in INSTANCES})],
            _PAPER_METHODS,
        )
        for metric, label in METRICS.items()
    }


def claims(found: Found, ranked: Rankings, draws: int) -> Iterator[Claim]:
    def ours(value: float | None) -> Estimate:
        return Estimate(value, None, draws)

    for metric, ranking in ranked.items():
        label = METRICS[metric].split(",")[0]
        for method, place in zip(found, ranking.ranks.tolist(), strict=True):
            paper = f"{_paper_rank(metric, method):.2f}" if len(found) == 5 else ""
            yield Claim("Table 6", f"{label}: rank of {method}", paper, ours(place), 2)
        yield Claim("7.2", f"{label}: Friedman's p", f"< {ALPHA}", ours(ranking.friedman_p), 4)
        if "excap" in found and len(found) > 1:
            p = ranking.wilcoxon_p[list(found).index("excap")]
            best = list(found)[ranking.ranks.argmin()]
            paper = f"{'<' if metric in _PAPER_EXCAP_DIFFERS else '>'} {ALPHA}"
            quantity = "excap is the best" if p is None else f"p of excap against {best}"
            yield Claim("Table 7", f"{label}: {quantity}", paper, ours(p), 4)
    time_ms = {m: moments.mean[:, COLUMNS.index("time_ms")].sum() for m, moments in found.items()}
    for rival in (m for m in found if "excap" in found and not m.startswith("excap")):
        ratio = ours(float(time_ms[rival] / time_ms["excap"]) if time_ms["excap"] else None)
        yield Claim("7.1", f"Time of {rival} over excap's", "about 10", ratio, 1)


def _paper_rank(metric: str, method: str) -> float:
    return _PAPER_RANKS[metric][_PAPER_METHODS.index(method)]
