"""What ``mihlab.run`` returns."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

from mihlab.records import notebook
from mihlab.records.schema import HEADERS, LAST_COLUMNS
from mihlab.support.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

Row = dict[str, Any]

_SERIES = {
    "signal": "series=True",
    "load": "series=True",
    "measurements": "series=True, and a scenario with a [measurement] table",
}
"""What a run needs to have each."""
_SHOWN = (
    "calls",
    "blocked_pct",
    "dropped_pct",
    "handovers",
    "ping_pongs",
    "radio_link_failures",
    "latency_ms",
    "interruption_ms",
)
_MOST_LINES = 10


@dataclass(frozen=True, kw_only=True)
class Result:
    """``summary`` is ``summary.json``, and each list holds the rows of the CSV file of its name."""

    summary: dict[str, Any]
    terminals: list[Row] = field(repr=False)
    cells: list[Row] = field(repr=False)
    calls: Sequence[Row] = field(repr=False)
    handovers: Sequence[Row] = field(repr=False)
    failures: Sequence[Row] = field(repr=False, default=())
    _series: Mapping[str, bytes] = field(repr=False, default_factory=dict)
    """As CSV, which takes far less memory than rows."""

    @property
    def ok(self) -> bool:
        """No invariant was broken, and every expectation was met."""
        met = all(expected["met"] for expected in self.summary["expectations"])
        return met and not self.summary["violations"]

    def to_pandas(self, table: str = "calls") -> "DataFrame":
        """The CSV file of that name. What is empty there is missing here.

        The tables are calls, handovers, failures, terminals and cells. A run with ``series=True``
        also has signal, load and measurements.
        """
        pandas = notebook.pandas()
        if table in HEADERS:
            rows = getattr(self, table)
            frame = pandas.DataFrame(
                {name: [_or_nan(row.get(name)) for row in rows] for name in columns(table, rows)}
            )
        elif table in self._series:
            frame = pandas.read_csv(
                io.BytesIO(self._series[table]),
                dtype={"terminal": str, "cell": str},  # an id may be 007 or NA
                keep_default_na=False,
                na_values=[""],
            )
        elif table in _SERIES:
            raise InputError(f"to_pandas: this run has no {table}. Run it with {_SERIES[table]}.")
        else:
            known = ", ".join([*HEADERS, *_SERIES])
            raise InputError(f"to_pandas: there is no table {table!r}. Use one of: {known}.")
        return cast("DataFrame", frame)

    def _repr_html_(self) -> str:
        parts = {**self.summary["levels"], "all": self.summary["total"]}
        names = [name for name in _SHOWN if name in parts["all"]]
        rows = [[str(k), *(_shown(part[name]) for name in names)] for k, part in parts.items()]
        return notebook.html([notebook.Table(["Level"], names, rows), *self._verdicts()])

    def _verdicts(self) -> Iterator[str]:
        from mihlab.records.expectations import sentence

        broken, expected = self.summary["violations"], self.summary["expectations"]
        kinds = (
            [f"Invariant BROKEN, {x['invariant']}: {x['detail']}" for x in broken]
            or ["Invariants: all held"],
            [f"Expectation FAILED: {sentence(x)}" for x in expected if not x["met"]],
            [f"Warning: {text}" for text in self.summary["warnings"]],
        )
        for lines in kinds:
            yield from lines[:_MOST_LINES]
            if lines[_MOST_LINES:]:
                yield f"{len(lines) - _MOST_LINES:,} more of this kind are in the summary."


def columns(table: str, rows: Sequence[Row]) -> list[str]:
    names = dict.fromkeys([*HEADERS[table].split(","), *(rows[0] if rows else ())])
    return sorted(names, key=lambda name: name in LAST_COLUMNS)


def _or_nan(value: object) -> object:
    return float("nan") if value is None or value == "" else value


def _shown(value: float | None) -> str:
    if value is None:
        return "-"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.2g}" if 0 < abs(value) < 0.1 else f"{value:,.2f}"
