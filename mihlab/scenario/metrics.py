"""The names of a run's metrics. Stored results rely on them: add, and never rename."""

import re
from collections.abc import Iterable

from mihlab.scenario import data, energy

PAPER_METRICS = (
    "profit",
    "satisfaction",
    "power_mw_per_kbps",
    "signal_quality",
    "blocked_rate_pct",
)
OUTCOMES = ("completed", "active", "abandoned", "blocked", "dropped")
LOSSES = {
    "no-resources": "no cell had room for it",
    "preempted": "another call took its place",
    "no-coverage": "no working cell covered the terminal",
    "coverage-lost": "it left its cell's coverage, and no other cell took it",
    "cell-failed": "its cell went down, and no other cell took it",
    "timeout": "signalling brought it no link in time",
    "battery-empty": "the battery was empty",
    "gave-up": "it gave up waiting for room",
    "barred": "access barring kept it out",
    "link-failed": "its radio link failed, and it got no other in time",
}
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
    "held",
    "first_answered",
    "first_blocked",
    "lost_pct",
    "waited",
    "waited_pct",
    "mean_wait_s",
    "max_wait_s",
    "mean_handover_wait_s",
    "mean_barred_s",
    "mean_rate_pct",
    "degraded_pct",
    "short_stays",
    "handovers_per_min",
    "ping_pongs_per_min",
)
FAILURE_KINDS = {key: key for key in ("too_late", "too_early", "wrong_cell")}
FAILURE_KINDS["coverage_hole"] = "coverage_holes"
"""As in failures.csv, and the metric that counts each."""
FAILURE_COUNTS = ("radio_link_failures", *FAILURE_KINDS.values())
RATES = {
    "handovers_per_min": "handovers",
    "ping_pongs_per_min": "ping_pongs",
    "failures_per_min": "radio_link_failures",
}
"""Each is a count for every minute that a terminal spends in a call."""
_SAMPLED = ("terminals", *PAPER_METRICS[:-1], "final", *RATES)
WINDOW_METRICS = tuple(name for name in LEVEL_METRICS if name.partition(".")[0] not in _SAMPLED)
"""Those that come from the records of calls and handovers, each of which has a time."""
MAX_GROUPS = 100
"""That have metrics unasked, which take 2 kB each in the summary."""
FRAME_COUNTS = ("sent", "lost", "retransmitted", "duplicated", "reordered", "bytes")
RUN_METRICS = (
    *(f"messages.{name}" for name in FRAME_COUNTS),
    "hoe.decisions",
    "hoe.solver_calls",
    "hoe.prepared_pct",
    "unplaced_calls",
)


def metric_names(
    levels: Iterable[int],
    *,
    packets: bool = False,
    power: bool = False,
    failures: bool = False,
    groups: Iterable[str] = (),
    windows: Iterable[str] = (),
) -> list[str]:
    """The dotted names in ``summary.json``. The flags add those that a table brings."""
    parts = [*(f"levels.{k}" for k in levels), "total", *(f"groups.{id}" for id in groups)]
    own = LEVEL_METRICS + (*FAILURE_COUNTS, "failures_per_min") * failures
    own += data.LEVEL_METRICS * packets
    return [
        *(f"{part}.{name}" for part in parts for name in own),
        *RUN_METRICS,
        *(f"energy.{name}" for name in energy.METRICS * power),
        *(
            f"windows.{x}.{part}.{name}"
            for x in windows
            for part in parts
            for name in WINDOW_METRICS + FAILURE_COUNTS * failures
        ),
    ]


def groups_in(metric: str) -> set[str]:
    """The ids that a metric may name, given that they may have dots."""
    tails = re.findall(r"(?:^|\.)groups(?=\.(.{,41}))", metric[:200])
    return {tail[:at] for tail in tails for at, letter in enumerate(tail) if letter == "."}
