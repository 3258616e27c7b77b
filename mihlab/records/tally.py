"""The counts of calls and handovers, added up record by record."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mihlab.records.failures import Outage
from mihlab.records.metrics import ratio
from mihlab.scenario.metrics import (
    BY_CAUSE,
    CAUSES,
    FAILURE_COUNTS,
    FAILURE_KINDS,
    OUTCOMES,
    RATES,
    REFUSED,
)
from terminals.calls import Call

if TYPE_CHECKING:
    from mihlab.records.recorder import Handover

_Kind = tuple[tuple[int, ...], str, str, bool, bool, bool]
"""Calls that count alike: their levels, outcome and cause; and if answered, admitted, a retry."""


@dataclass
class Tally:
    """Of one level or group, or of all."""

    counts: Counter[str] = field(default_factory=Counter)
    losses: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By outcome and cause."""
    sums: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    maxima: dict[str, float] = field(default_factory=dict)

    def add(self, other: "Tally") -> None:
        self.counts.update(other.counts)
        self.losses.update(other.losses)
        for name, value in other.sums.items():
            self.sums[name] += value
        for name, value in other.maxima.items():
            self.maxima[name] = max(self.maxima.get(name, 0.0), value)

    def observe(self, name: str, value: float) -> None:
        self.counts[name] += 1
        self.sums[name] += value
        self.maxima[name] = max(self.maxima.get(name, 0.0), value)

    def rates(self, failures: bool) -> dict[str, float | None]:
        """Not for a window, which has whole calls but only its own handovers."""
        minutes = self.sums["in_call_s"] / 60
        names = [name for name in RATES if failures or name != "failures_per_min"]
        return {name: ratio(self.counts[RATES[name]], minutes) for name in names}

    def figures(self, failures: bool = False) -> dict[str, Any]:
        counts, sums = self.counts, self.sums
        failed, answered = counts["failed_handovers"], counts["answered"]
        asked = answered + counts["held"]
        figures: dict[str, Any] = {
            "calls": sum(counts[name] for name in OUTCOMES),
            **{name: counts[name] for name in ("retries", *OUTCOMES)},
            "preempted": self.losses["dropped", "preempted"],
            **{
                key: {cause: self.losses[outcome, cause] for cause in CAUSES}
                for outcome, key in BY_CAUSE.items()
            },
            **{name: counts[name] for name in ("answered", "admitted", "held")},
            **{name: counts[name] for name in ("first_answered", "first_blocked")},
            "blocked_pct": ratio(100 * counts["blocked"], answered),
            "first_try_blocked_pct": ratio(100 * counts["first_blocked"], counts["first_answered"]),
            "dropped_pct": ratio(100 * counts["dropped"], counts["admitted"]),
            "lost_pct": ratio(100 * (counts["lost"] + counts["held"]), asked),
            "waited": counts["wait_s"],
            "waited_pct": ratio(100 * counts["wait_s"], asked),
            "mean_wait_s": ratio(sums["wait_s"], asked),
            "max_wait_s": self.maxima.get("wait_s", 0.0) if asked else None,
            "mean_barred_s": ratio(sums["barred_s"], asked),
            "mean_rate_pct": ratio(
                100 * (sums["due_kbit"] - sums["missed_kbit"]), sums["due_kbit"]
            ),
            "degraded_pct": ratio(100 * sums["degraded_s"], sums["served_s"]),
            "blocked_rate_pct": ratio(100 * sums["lost_kbit"], sums["requested_kbit"]),
            **{name: counts[name] for name in ("handovers", "failed_handovers", "ping_pongs")},
            "failed_handovers_pct": ratio(100 * failed, counts["handovers"] + failed),
            "mean_handover_wait_s": ratio(sums["handover_wait_s"], counts["handover_wait_s"]),
            **{name: counts[name] for name in ("short_stays", *FAILURE_COUNTS * failures)},
        }
        for name in ("latency_ms", "interruption_ms"):
            figures[name] = ratio(sums[name], counts[name])
            figures[f"max_{name}"] = self.maxima.get(name)
        return figures


class Tallies:
    def __init__(self, from_s: float, to_s: float) -> None:
        """What is over by ``from_s`` is left out."""
        self.levels = defaultdict[int, Tally](Tally)
        self._from_s, self._to_s = from_s, to_s

    @property
    def total(self) -> Tally:
        total = Tally()
        for tally in self.levels.values():
            total.add(tally)
        total.counts["admitted"] = total.counts["admitted_once"]
        return total

    def add_calls(self, calls: Iterable[Call]) -> None:
        kinds = Counter[_Kind]()
        for call in calls:
            self._add_bits(call)
            # Those blocked in the warm-up are gone, so those admitted in it count as not answered.
            fresh = call.start_s >= self._from_s
            if fresh or self._outlasts_warm_up(call):
                levels: tuple[int, ...] = (call.level,)
                if admitted := call.connected_s is not None:
                    levels = self._add_service(call)
                answered = fresh and (admitted or call.lost)
                kinds[levels, call.outcome, call.cause, answered, admitted, call.retry > 0] += 1
                if fresh and (call.wait_s is not None or call.barrings or call.barred_s):
                    self._add_delays(call, self.levels[levels[0]], answered)
        for kind, count in kinds.items():
            self._add_kind(kind, count)

    @staticmethod
    def _add_delays(call: Call, tally: Tally, answered: bool) -> None:
        """Those still held back at the end count too, or a policy could hide whom it starves."""
        if answered or call.outcome == "active":
            tally.counts["held"] += not answered
            tally.sums["barred_s"] += call.barred_s
            if call.wait_s is not None:
                tally.observe("wait_s", call.wait_s)

    def _add_kind(self, kind: _Kind, count: int) -> None:
        levels, outcome, cause, answered, admitted, retry = kind
        lost, last = outcome in BY_CAUSE, self.levels[levels[-1]]
        last.counts[outcome] += count
        last.counts["retries"] += count * retry
        last.counts["admitted_once"] += count * admitted
        last.losses[outcome, cause if cause in CAUSES else REFUSED] += count * lost
        # A level is charged with the drops at it, so it is credited with all that ran the risk.
        for level in set(levels):
            self.levels[level].counts["admitted"] += count * admitted
        if answered:
            counts = self.levels[levels[0]].counts
            counts["answered"] += count
            counts["lost"] += count * lost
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
        tally = self.levels[row.level]
        tally.counts["handovers"] += row.outcome == "completed"
        tally.counts["failed_handovers"] += row.outcome == "failed"
        tally.counts["ping_pongs"] += row.ping_pong
        tally.counts["short_stays"] += row.short_stay
        for name, scale, seconds in (
            ("latency_ms", 1000, row.latency_s),
            ("interruption_ms", 1000, row.interruption_s),
            ("handover_wait_s", 1, row.wait_s),
        ):
            if seconds is not None:
                tally.observe(name, scale * seconds)

    def add_outage(self, outage: Outage) -> None:
        if outage.time_s >= self._from_s:
            counts = self.levels[outage.call.level_at(outage.time_s)].counts
            counts.update(["radio_link_failures", FAILURE_KINDS.get(outage.kind, "")])

    def _add_service(self, call: Call) -> tuple[int, ...]:
        """Returns the levels at which it was served. What it missed is not known by level."""
        since_s, end_s = call.connected_s or 0.0, call.end_s
        since_s = since_s if since_s > self._from_s else self._from_s
        end_s = end_s if end_s is not None and end_s < self._to_s else self._to_s
        if end_s > since_s:
            sums = self.levels[call.level].sums
            sums["served_s"] += end_s - since_s
            sums["due_kbit"] += call.rate_kbps * (end_s - since_s)
            if call.degraded_s or call.missed_kbit:
                sums["degraded_s"] += call.degraded_s
                sums["missed_kbit"] += call.missed_kbit
        from_s = since_s
        for until_s, level in (*call.earlier_levels, (end_s, call.level)):
            if (until_s := until_s if until_s < end_s else end_s) > from_s:
                self.levels[level].sums["in_call_s"] += until_s - from_s
                from_s = until_s
        if not call.earlier_levels:
            return (call.level,)
        return (*(k for until_s, k in call.earlier_levels if until_s > since_s), call.level)

    def _add_bits(self, call: Call) -> None:
        """A lost call's bits are those that it did not get while it was still wanted."""
        since_s = call.start_s + call.barred_s + (call.wait_s or 0.0)
        since_s = since_s if since_s > self._from_s else self._from_s
        end_s = call.wanted_until_s if call.wanted_until_s < self._to_s else self._to_s
        lost_s = (call.end_s or 0.0) if call.outcome == "dropped" else math.inf
        if call.connected_s is None:
            lost_s = call.start_s
        for until_s, level in (*call.earlier_levels, (end_s, call.level)):
            if (until_s := until_s if until_s < end_s else end_s) > since_s:
                sums = self.levels[level].sums
                sums["requested_kbit"] += call.rate_kbps * (until_s - since_s)
                if lost_s < until_s:
                    sums["lost_kbit"] += call.rate_kbps * (until_s - max(lost_s, since_s))
                since_s = until_s
