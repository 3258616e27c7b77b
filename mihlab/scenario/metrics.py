"""The names of a run's metrics. Stored results rely on them: add, and never rename."""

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
)
FRAME_COUNTS = ("sent", "lost", "retransmitted", "duplicated", "reordered", "bytes")
RUN_METRICS = (
    *(f"messages.{name}" for name in FRAME_COUNTS),
    "hoe.decisions",
    "hoe.solver_calls",
    "unplaced_calls",
)


def metric_names(levels: Iterable[int], *, packets: bool = False, power: bool = False) -> list[str]:
    """The dotted names in ``summary.json``. The flags add those of ``[data]`` and ``[energy]``."""
    groups = [*(f"levels.{k}" for k in levels), "total"]
    own = LEVEL_METRICS + data.LEVEL_METRICS * packets
    whole = [*RUN_METRICS, *(f"energy.{name}" for name in energy.METRICS * power)]
    return [*(f"{group}.{name}" for group in groups for name in own), *whole]
