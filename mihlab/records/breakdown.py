"""The tallies by group and by window of time."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from mihlab.records.failures import Outage
from mihlab.records.recorder import Handover
from mihlab.records.tally import Tallies, Tally
from mihlab.scenario.model import Scenario
from terminals.calls import Call

_ALWAYS = (-math.inf, math.inf)
_Part = tuple[str | None, int]
"""A group, and a stretch of time between two edges of windows."""


class Breakdown:
    """Each record is counted once, in its part. The parts are added up at the end."""

    def __init__(self, scenario: Scenario, group_of: Mapping[str, str]) -> None:
        self._measured, self._group_of = (scenario.warmup_s, scenario.duration_s), group_of
        times = (t for span in scenario.spans.values() for t in span)
        self._edges = sorted({math.inf, *map(self._edge, times)})
        self._parts = defaultdict[_Part, Tallies](lambda: Tallies(*self._measured))

    def add_calls(self, calls: Iterable[Call]) -> None:
        batches, group, edges = (
            defaultdict[_Part, list[Call]](list),
            self._group_of.get,
            self._edges,
        )
        for call in calls:
            batches[group(call.terminal), bisect_right(edges, call.start_s)].append(call)
        for part, batch in batches.items():
            self._parts[part].add_calls(batch)

    def part_of(self, row: Handover | Outage) -> Tallies:
        part = self._group_of.get(row.call.terminal), bisect_right(self._edges, row.time_s)
        return self._parts[part]

    def within(
        self, span: Sequence[float] | None
    ) -> tuple[Tallies, defaultdict[str | None, Tally]]:
        """By level, and by group: of one of the windows, or else of the run."""
        first, stop = (bisect_right(self._edges, self._edge(t)) for t in span or _ALWAYS)
        whole, groups = Tallies(*self._measured), defaultdict[str | None, Tally](Tally)
        for (group, stretch), part in self._parts.items():
            if first <= stretch < stop:
                groups[group].add(part.total)
                for level, tally in part.levels.items():
                    whole.levels[level].add(tally)
        return whole, groups

    def _edge(self, time_s: float) -> float:
        """What signalling finishes after the run's end belongs to the windows that reach it."""
        return time_s if time_s < self._measured[1] else math.inf
