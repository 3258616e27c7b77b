"""The measurements as rows, and as charts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import NamedTuple

from hoe.decide.arrays import Floats, Ints
from mihlab.experiments.statistics import Moments
from mihlab.experiments.studies.annealing import knapsacks, service, tuning
from mihlab.experiments.studies.study import Row, cells, curve
from mihlab.present.plotting import Chart, Panel

Found = Mapping[str, Moments]

_AXES = {
    "gap_pct": "Gap to the optimum, %",
    "spread_pct": "Deviation between runs, %",
    "optimal_pct": "Optimal runs, %",
    "time_ms": "Process time, ms",
    "gap_to_bound_pct": "Gap to the linear bound, %",
    "throughput_mbps": "Throughput per user, Mbps",
    "loss_pct": "Loss, unserved users included, %",
    "delay_ms": "Delay, ms",
    "jitter_ms": "Jitter, ms",
}


class Experiment(NamedTuple):
    """It gives each solver's moments by the values of one key, and by column."""

    title: str
    key: str
    values: Sequence[float] | Sequence[str]
    columns: Sequence[str]

    def rows(self, found: Found) -> Iterator[Row]:
        for name, moments in found.items():
            for at in range(len(self.values)):
                row: Row = {"solver": name, self.key: self.values[at]}
                for place, column in enumerate(self.columns):
                    row = {**row, **cells(column, moments[at, place].estimate())}
                yield {**row, "draws": int(moments.count.max())}

    def chart(self, found: Found, order: Sequence[str]) -> Chart:
        rows = {name: list(self.rows({name: moments})) for name, moments in found.items()}

        def panel(column: str) -> Panel:
            curves = [curve(name, own, self.key, column) for name, own in rows.items()]
            return Panel("", _AXES[column], curves, log_y=column == "time_ms")

        panels = [panel(column) for column in self.columns if column in _AXES]
        return Chart(f"{self.title}, with 95 % bounds", self.key.capitalize(), panels, order)


QUALITY = Experiment("Knapsacks of 40 items", "weights", [*knapsacks.WEIGHTS], knapsacks.QUALITY)
TIMES = Experiment("Larger knapsacks", "items", knapsacks.SIZES, knapsacks.TIME)
SERVICE = Experiment("A macro cell and ten femto cells", "users", service.USERS, service.COLUMNS)


def factorial(effects: Moments) -> Iterator[Row]:
    for at, term in enumerate(tuning.TERMS):
        own = effects[at].estimate()
        yield {"term": " x ".join(term), **cells("effect_pct", own), "draws": own.samples}


def race(gaps: Floats, dropped: Ints) -> Iterator[Row]:
    """Those that lasted longest come first. Gaps are over all instances, also for the dropped."""
    moments, last = Moments.of(gaps), len(gaps) + 1
    for at in sorted(range(len(dropped)), key=lambda n: (-(dropped[n] or last), moments.mean[n])):
        fate = {"dropped_after": int(dropped[at]) or None, "instances": len(gaps)}
        yield {**asdict(tuning.CANDIDATES[at]), **fate, **cells("gap_pct", moments[at].estimate())}
