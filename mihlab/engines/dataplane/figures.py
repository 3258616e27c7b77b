"""From the accounts of a run's packets to its figures.

The summary counts the packets that arrive after the warm-up, each under the level that its call had
then, to within a slot. Those still queued at the end are offered, but neither lost nor delivered,
so a run must be much longer than a packet waits. A call's own row covers the whole call.

A handover's lost packets are those dropped from the end of the old link to the start of the new.
The losses of an attempt that did not complete show only in its call's row.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mihlab.records.metrics import ratio
from mihlab.records.recorder import Recorder
from mihlab.records.result import Result, Row
from mihlab.records.summary import rounded
from mihlab.scenario.callers import QOS_CLASSES, Caller, Group
from terminals.calls import Call
from terminals.world import NONE

_FATES = ("offered", "delivered", "dropped", "queued")
_MOST_WARNINGS = 10


class Spell(NamedTuple):
    """A part of a call with an account of its own."""

    account: int
    level: int
    measured: bool
    """It is past the warm-up."""


@dataclass
class Flow:
    """The packets of a call that has had a link."""

    call: Call
    caller: Caller
    packet_bits: int
    spells: list[Spell] = field(default_factory=list)
    last_cell: int = NONE
    dropped_before: int = 0
    """Packets, up to the loss of its last link."""
    handover_costs: list[int] = field(default_factory=list)


class Sums(Counter[str]):
    def book(self, account: Any, packet_bits: int) -> None:
        self.update(dict(zip(account.dtype.names, account.item(), strict=True)))
        self.update({f"{fate}_bits": int(account[fate]) * packet_bits for fate in _FATES})

    def figures(self, seconds: float) -> Row:
        row: Row = rounded(
            {
                "throughput_kbps": ratio(self["delivered_bits"] / 1000, seconds),
                "packet_loss_pct": ratio(100 * self["dropped"], self["offered"]),
                "delay_ms": ratio(1000 * self["delay_s"], self["delivered"]),
                "jitter_ms": ratio(1000 * self["jitter_s"], self["pairs"]),
                **{f"{fate}_bits": self[f"{fate}_bits"] for fate in _FATES},
            }
        )
        return row


def amend_levels(summary: dict[str, Any], flows: list[Flow], accounts: Any) -> None:
    """And the groups."""
    levels, total = defaultdict[str, Sums](Sums), Sums()
    callers, budgets = defaultdict[tuple[str, str], Sums](Sums), dict[tuple[str, str], int]()
    for flow in flows:
        who = "group" if isinstance(flow.caller, Group) else "terminal", flow.caller.id
        if flow.caller.qci:
            budgets[who] = QOS_CLASSES[flow.caller.qci].delay_budget_ms
        for spell in flow.spells:
            if spell.measured:
                (booked := Sums()).book(accounts[spell.account], flow.packet_bits)
                for sums in (levels[str(spell.level)], callers[who], total):
                    sums.update(booked)
    seconds = summary["duration_s"] - summary["warmup_s"]
    parts = [(figures, levels[k]) for k, figures in summary["levels"].items()]
    parts += [(figures, callers["group", id]) for id, figures in summary["groups"].items()]
    for figures, sums in (*parts, (summary["total"], total)):
        # If all its calls were blocked, a throughput of 0 is a measurement.
        figures |= sums.figures(seconds if sums or figures["calls"] else 0)
    summary["warnings"] += [
        f"the mean packet delay of {' '.join(who)} is over the {budget_ms} ms that its qci allows"
        for who, budget_ms in budgets.items()
        if (callers[who].figures(seconds)["delay_ms"] or 0) > budget_ms
    ][:_MOST_WARNINGS]


def amend_calls(result: Result, flows: list[Flow], accounts: Any) -> None:
    by_call, duration_s = {flow.call.key: flow for flow in flows}, result.summary["duration_s"]
    for row in result.calls:
        sums, seconds = Sums(), 0.0
        if flow := by_call.get((row["terminal"], row["call"])):
            for spell in flow.spells:
                sums.book(accounts[spell.account], flow.packet_bits)
            end_s = duration_s if row["end_s"] is None else min(row["end_s"], duration_s)
            seconds = max(end_s - row["connected_s"], 0)
        row |= sums.figures(seconds)


def amend_handovers(result: Result, flows: list[Flow], recorder: Recorder) -> None:
    """A call's completed attempts are its changes of cell, one for one."""
    costs = {flow.call: iter(flow.handover_costs) for flow in flows}
    rows = zip(recorder.handovers, result.handovers, strict=True)
    for attempt, row in sorted(rows, key=lambda pair: pair[0].end_s or 0.0):
        row["lost_packets"] = next(costs[attempt.call]) if attempt.outcome == "completed" else None
