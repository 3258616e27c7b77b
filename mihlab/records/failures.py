"""Radio link failures, each with the class that TS 38.300 15.5.2.2 gives it."""

from dataclasses import dataclass

from terminals.calls import Call, Failure


@dataclass(slots=True, eq=False)
class Outage:
    """From a failure until the call has a link again, or ends."""

    failure: Failure
    recent: tuple[str, str] | None
    """The source and the target of the handover that failed, or that came just before."""
    to_cell: str = ""
    end_s: float | None = None

    @property
    def call(self) -> Call:
        return self.failure.call

    @property
    def time_s(self) -> float:
        return self.failure.time_s

    @property
    def kind(self) -> str:
        """By the cell that the terminal found, whether or not that had room."""
        found = self.failure.found
        if found is None:  # the call ended during the search
            return "unknown"
        source, last = self.recent or ("", self.failure.cell)
        if found in ("", last) or self.failure.cause == "cell-failed":
            return "coverage_hole"
        return "too_late" if not source else "too_early" if found == source else "wrong_cell"
