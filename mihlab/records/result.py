"""What ``mihlab.run`` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Result:
    """``summary`` is ``summary.json``, and each list holds the rows of the CSV file of its name."""

    summary: dict[str, Any]
    terminals: list[Row] = field(repr=False)
    cells: list[Row] = field(repr=False)
    calls: Sequence[Row] = field(repr=False)
    handovers: Sequence[Row] = field(repr=False)
    failures: Sequence[Row] = field(repr=False, default=())

    @property
    def ok(self) -> bool:
        """No invariant was broken, and every expectation was met."""
        met = all(expected["met"] for expected in self.summary["expectations"])
        return met and not self.summary["violations"]
