"""A radio link failure in words: its cause, its class and what came of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mihlab.present.explain.phrases import clock

_KINDS = {
    "too_late": (
        "Its search found another cell, {found}, and no handover had just ended, so this counts "
        "as a handover that was too late"
    ),
    "too_early": (
        "Its search found {found}, the cell that it had just left, so that handover was too early"
    ),
    "wrong_cell": (
        "Its search found {found}, which was neither end of the handover just before, so that "
        "went to the wrong cell"
    ),
    "coverage_hole": "Its search found {found}, so this counts as a hole in the coverage",
    "unknown": "The call or the run ended during its search for a cell, so the class is not known",
}


class Failure(NamedTuple):
    """A row of failures.csv."""

    call: int
    time_s: float
    cell: str
    cause: str
    target: str
    sinr_db: float | None
    kind: str
    found_cell: str
    to_cell: str
    outage_ms: float | None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Failure":
        own = {key: row[key] for key in cls._fields}
        for key in ("sinr_db", "outage_ms"):
            own[key] = None if own[key] in (None, "") else float(own[key])
        own["call"], own["time_s"] = int(row["call"]), float(row["time_s"])
        return cls(**own)

    def why(self, t310_s: float | None) -> str:
        """``t310_s`` is when that timer last started."""
        began = f" at {clock(t310_s)}" if t310_s is not None else ""
        start = f"The link went out of sync{began}, which started T310."
        text = {
            "t310": f"{start} The timer ran out before the link recovered",
            "command-lost": f"{start} It was still running when a command came, which was lost",
            "t304": f"It had left {self.cell} for {self.target}, and got no link there in time",
            "cell-failed": f"{self.cell} went down, and the terminal waited for T310 to run out",
        }.get(self.cause, "The link failed")
        text += f" ({self.cause})."
        if self.sinr_db is not None:
            text += f" The SINR of {self.target or self.cell} was then {self.sinr_db:.1f} dB."
        return text

    def outcome(self) -> str:
        found = self.found_cell or "no cell"
        if self.found_cell and self.kind == "coverage_hole" and self.cause != "cell-failed":
            found += ", the very cell whose link had failed"
        text = f"{_KINDS.get(self.kind, 'Its search is over').format(found=found)} ({self.kind})."
        if not self.to_cell or self.outage_ms is None:
            return f"{text} The call got no link again."
        after = f"{self.outage_ms:,.0f} ms after the failure"
        return f"{text} It was re-established on {self.to_cell}, {after}."
