"""Closing a run's records: each is counted once, and becomes a row."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import Literal

from mihlab.records.breakdown import Breakdown
from mihlab.records.recorder import Recorder
from mihlab.records.result import Row
from mihlab.records.rows import StoredRows, call_row, failure_row, handover_row
from networks.ledger import CallKey

MAX_IN_MEMORY = 10_000
"""Records beyond those of calls that go on. Past this, old ones are closed."""
Keep = Literal["disk", "memory", "none"]
"""Where a long run keeps the rows of its calls and handovers."""


class Archive:
    def __init__(self, recorder: Recorder, tallies: Breakdown, keep: Keep) -> None:
        self.tallies = tallies
        self.moves = Counter[str]()
        """Completed handovers, by terminal."""
        self._recorder, self._keep = recorder, keep
        self._handovers = self._outages = 0
        self._rows = [dict[int, Row]() for _ in range(3)]
        self._stored: list[StoredRows] = []

    def relieve(self, before_s: float) -> None:
        """Close what ended before a time, if there is much of it."""
        recorder = self._recorder
        calls = len(recorder.calls) - len(recorder.demands)
        if calls + len(recorder.handovers) + len(recorder.outages) > MAX_IN_MEMORY:
            if self._keep == "disk":
                self._stored = self._stored or [StoredRows() for _ in self._rows]
            recorder.drop(*self._close(before_s))

    def finish(self) -> Sequence[Sequence[Row]]:
        """The rows of all calls, of all handovers, and of all failures."""
        self._close(math.inf)
        return self._stored or [[rows[n] for n in range(len(rows))] for rows in self._rows]

    def _close(self, before_s: float) -> tuple[list[CallKey], int, int]:
        """Returns the calls that it closed, and the numbers of handovers and of failures."""

        def over(end_s: float | None) -> bool:
            return (math.inf if end_s is None else end_s) <= before_s

        recorder, (calls, handovers, failures) = self._recorder, self._rows
        before, kept = (self._handovers, self._outages), self._keep != "none"
        closed = [call for call in recorder.calls.values() if over(call.end_s)]
        self.tallies.add_calls(closed)
        for call in closed if kept else ():
            calls[recorder.places[call.key]] = call_row(call, recorder.moves.get(call.key, 0))
        for row in takewhile(lambda row: over(row.end_s), recorder.handovers):
            self.tallies.part_of(row).add_handover(row)
            self.moves[row.call.terminal] += row.outcome == "completed"
            if kept:
                handovers[self._handovers] = handover_row(row)
            self._handovers += 1
        for outage in takewhile(lambda outage: over(outage.end_s), recorder.outages):
            self.tallies.part_of(outage).add_outage(outage)
            if kept:
                failures[self._outages] = failure_row(outage)
            self._outages += 1
        for stored, rows in zip(self._stored, self._rows, strict=False):
            stored.add(rows)
            rows.clear()
        return [x.key for x in closed], self._handovers - before[0], self._outages - before[1]
