"""Closing a run's records: each is counted once, and becomes a row."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from mihlab.records.recorder import Recorder
from mihlab.records.result import Row
from mihlab.records.rows import StoredRows, call_row, handover_row
from mihlab.records.tally import Tallies

MAX_IN_MEMORY = 10_000
"""Records beyond those of calls that go on. Past this, old ones move to disk."""


class Archive:
    def __init__(self, recorder: Recorder, window: tuple[float, float]) -> None:
        self.tallies = Tallies(*window)
        self.moves = Counter[str]()
        """Completed handovers, by terminal."""
        self._recorder, self._handovers = recorder, 0
        self._stored: tuple[StoredRows, StoredRows] | None = None

    def relieve(self, before_s: float) -> None:
        """Move what ended before a time to disk, if there is much of it."""
        recorder = self._recorder
        if len(recorder.calls) - len(recorder.demands) + len(recorder.handovers) > MAX_IN_MEMORY:
            self._stored = self._stored or (StoredRows(), StoredRows())
            calls, handovers = self._close(before_s)
            self._stored[0].add(calls)
            self._stored[1].add(handovers)
            recorder.drop(calls.values(), len(handovers))

    def finish(self) -> tuple[Sequence[Row], Sequence[Row]]:
        """The rows of all calls, and of all handovers."""
        calls, handovers = self._close(math.inf)
        if self._stored is None:
            return list(calls.values()), list(handovers.values())
        self._stored[0].add(calls)
        self._stored[1].add(handovers)
        return self._stored

    def _close(self, before_s: float) -> tuple[dict[int, Row], dict[int, Row]]:
        def over(end_s: float | None) -> bool:
            return (math.inf if end_s is None else end_s) <= before_s

        recorder, calls, handovers = self._recorder, {}, {}
        for key, call in recorder.calls.items():
            if over(call.end_s):
                self.tallies.add_call(call)
                calls[recorder.places[key]] = call_row(call, recorder.moves[key])
        for row in takewhile(lambda row: over(row.end_s), recorder.handovers):
            self.tallies.add_handover(row)
            self.moves[row.call.terminal] += row.outcome == "completed"
            handovers[self._handovers] = handover_row(row)
            self._handovers += 1
        return calls, handovers
