"""The names in a run's results. Stored results rely on them: add, and never rename."""

from collections.abc import Iterable

from mihlab.explain.phrases import LOSSES
from mihlab.scenario import data, energy

FORMAT = 1

PAPER_METRICS = (
    "profit",
    "satisfaction",
    "power_mw_per_kbps",
    "signal_quality",
    "blocked_rate_pct",
)
OUTCOMES = ("completed", "active", "abandoned", "blocked", "dropped")
REFUSED = "refused"
CAUSES = LOSSES | {REFUSED: "an outside HOE gave no cause, or one of its own"}
BY_CAUSE = {"blocked": "blocked_by", "dropped": "dropped_by"}
LEVEL_METRICS = (
    "terminals",
    "calls",
    "retries",
    *OUTCOMES,
    "preempted",
    "blocked_pct",
    "dropped_pct",
    "handovers",
    "failed_handovers",
    "ping_pongs",
    "latency_ms",
    "max_latency_ms",
    "interruption_ms",
    "max_interruption_ms",
    *PAPER_METRICS,
    *(f"final.{name}" for name in PAPER_METRICS),
    "answered",
    "admitted",
    "first_try_blocked_pct",
    "failed_handovers_pct",
    *(f"{key}.{cause}" for key in BY_CAUSE.values() for cause in CAUSES),
)
RUN_METRICS = (
    "messages.sent",
    "messages.lost",
    "messages.retransmitted",
    "messages.duplicated",
    "messages.reordered",
    "messages.bytes",
    "hoe.decisions",
    "hoe.solver_calls",
    "unplaced_calls",
)

LAST_COLUMNS = ("earlier_levels", "hold_s")
"""They follow the columns of ``[data]``, which so keep the places that they were released in."""
HEADERS = {
    "terminals": "id,level,x,y,cell,units,handovers,signal_weight,charge_pct,track",
    "cells": "id,capacity_units,units,peak_units,tech,state,calls,x,y",
    "calls": "terminal,call,level,rate_kbps,retry,start_s,connected_s,end_s,outcome,cause,"
    "displaced_by,cell,handovers,latency_ms,interruption_ms,first_level,earlier_levels,hold_s",
    "handovers": "attempt,terminal,call,level,from_cell,to_cell,trigger,trigger_s,start_s,end_s,"
    "outcome,cause,latency_ms,interruption_ms,break_first,ping_pong,initiator",
}


def metric_names(levels: Iterable[int], *, packets: bool = False, power: bool = False) -> list[str]:
    """The dotted names in ``summary.json``. The flags add those of ``[data]`` and ``[energy]``."""
    groups = [*(f"levels.{k}" for k in levels), "total"]
    own = LEVEL_METRICS + data.LEVEL_METRICS * packets
    whole = [*RUN_METRICS, *(f"energy.{name}" for name in energy.METRICS * power)]
    return [*(f"{group}.{name}" for group in groups for name in own), *whole]
