"""The counts of calls and handovers, added up record by record."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mihlab.records.metrics import ratio
from mihlab.scenario.metrics import BY_CAUSE, CAUSES, OUTCOMES, REFUSED
from terminals.calls import Call

if TYPE_CHECKING:
    from mihlab.records.recorder import Handover

_Kind = tuple[tuple[int, ...], str, str, bool, bool, bool]
"""Calls that count alike: their levels, outcome and cause; and if fresh, admitted and a retry."""


@dataclass
class Tally:
    """Of one level, or of all."""

    counts: Counter[str] = field(default_factory=Counter)
    losses: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By outcome and cause."""
    sums: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    maxima: dict[str, float] = field(default_factory=dict)

    def figures(self) -> dict[str, Any]:
        counts, sums = self.counts, self.sums
        failed = counts["failed_handovers"]
        figures: dict[str, Any] = {
            "calls": sum(counts[name] for name in OUTCOMES),
            **{name: counts[name] for name in ("retries", *OUTCOMES)},
            "preempted": self.losses["dropped", "preempted"],
            **{
                key: {cause: self.losses[outcome, cause] for cause in CAUSES}
                for outcome, key in BY_CAUSE.items()
            },
            **{name: counts[name] for name in ("answered", "admitted")},
            "blocked_pct": ratio(100 * counts["blocked"], counts["answered"]),
            "first_try_blocked_pct": ratio(100 * counts["first_blocked"], counts["first_answered"]),
            "dropped_pct": ratio(100 * counts["dropped"], counts["admitted"]),
            **{name: counts[name] for name in ("handovers", "failed_handovers", "ping_pongs")},
            "failed_handovers_pct": ratio(100 * failed, counts["handovers"] + failed),
        }
        for name in ("latency_ms", "interruption_ms"):
            figures[name] = ratio(sums[name], counts[name])
            figures[f"max_{name}"] = self.maxima.get(name)
        return figures

    @property
    def blocked_rate_pct(self) -> float | None:
        return ratio(100 * self.sums["lost_kbit"], self.sums["requested_kbit"])


class Tallies:
    def __init__(self, from_s: float, to_s: float) -> None:
        """What is over by ``from_s`` is left out."""
        self.levels, self.total = defaultdict[int, Tally](Tally), Tally()
        self._from_s, self._to_s = from_s, to_s

    def add_calls(self, calls: Iterable[Call]) -> None:
        kinds = Counter[_Kind]()
        for call in calls:
            self._add_bits(call)
            # Those blocked in the warm-up are gone, so those admitted in it count as not answered.
            fresh = call.start_s >= self._from_s
            if fresh or self._outlasts_warm_up(call):
                levels: tuple[int, ...] = (call.level,)
                admitted = call.connected_s is not None
                if call.earlier_levels and call.connected_s is not None:
                    since_s = max(call.connected_s, self._from_s)
                    levels = (
                        *(k for until_s, k in call.earlier_levels if until_s > since_s),
                        *levels,
                    )
                kinds[levels, call.outcome, call.cause, fresh, admitted, call.retry > 0] += 1
        for kind, count in kinds.items():
            self._add_kind(kind, count)

    def _add_kind(self, kind: _Kind, count: int) -> None:
        levels, outcome, cause, fresh, admitted, retry = kind
        lost = outcome in BY_CAUSE
        for tally in (self.levels[levels[-1]], self.total):
            tally.counts[outcome] += count
            tally.counts["retries"] += count * retry
            tally.losses[outcome, cause if cause in CAUSES else REFUSED] += count * lost
        # A level is charged with the drops at it, so it is credited with all that ran the risk.
        for tally in (*(self.levels[k] for k in set(levels)), self.total):
            tally.counts["admitted"] += count * admitted
        if fresh and (lost or admitted):
            for counts in (self.levels[levels[0]].counts, self.total.counts):
                counts["answered"] += count
                if not retry:
                    counts["first_answered"] += count
                    counts["first_blocked"] += count * (outcome == "blocked")

    def _outlasts_warm_up(self, call: Call) -> bool:
        """A drop at the very instant, as from an outage timed for it, is measured."""
        end_s = math.inf if call.end_s is None else call.end_s
        later = end_s >= self._from_s if call.lost else end_s > self._from_s
        return later and call.connected_s is not None

    def add_handover(self, row: "Handover") -> None:
        if row.time_s < self._from_s:
            return
        for tally in (self.levels[row.level], self.total):
            tally.counts["handovers"] += row.outcome == "completed"
            tally.counts["failed_handovers"] += row.outcome == "failed"
            tally.counts["ping_pongs"] += row.ping_pong
            for name, seconds in (
                ("latency_ms", row.latency_s),
                ("interruption_ms", row.interruption_s),
            ):
                if seconds is not None:
                    tally.counts[name] += 1
                    tally.sums[name] += 1000 * seconds
                    tally.maxima[name] = max(tally.maxima.get(name, 0.0), 1000 * seconds)

    def _add_bits(self, call: Call) -> None:
        """A lost call's bits are those that it did not get while it was still wanted."""
        since_s = call.start_s if call.start_s > self._from_s else self._from_s
        end_s = call.wanted_until_s if call.wanted_until_s < self._to_s else self._to_s
        lost_s = (call.end_s or 0.0) if call.outcome == "dropped" else math.inf
        if call.connected_s is None:
            lost_s = call.start_s
        for until_s, level in (*call.earlier_levels, (end_s, call.level)):
            if (until_s := until_s if until_s < end_s else end_s) > since_s:
                own, total = self.levels[level].sums, self.total.sums
                own["requested_kbit"] += (kbit := call.rate_kbps * (until_s - since_s))
                total["requested_kbit"] += kbit
                if lost_s < until_s:
                    own["lost_kbit"] += (kbit := call.rate_kbps * (until_s - max(lost_s, since_s)))
                    total["lost_kbit"] += kbit
                since_s = until_s
