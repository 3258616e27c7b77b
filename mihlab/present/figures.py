"""A summary's figures as tables, for the command line and the report."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from mihlab.records.expectations import figure
from mihlab.scenario.metrics import BY_CAUSE, CAUSES

MAX_LEVELS = 12

_Line = tuple[str, str, str, str]
"""A label, a hint, a dotted key and a format."""

_PAPER = (
    ("Profit per kbps", "Eq. 29", "profit", ",.3f"),
    ("Satisfaction", "Eq. 30", "satisfaction", ".3f"),
    ("Power, mW/kbps", "Eq. 31", "power_mw_per_kbps", ",.3f"),
    ("Signal quality", "Eq. 32", "signal_quality", ".3f"),
    ("Blocked rate, %", "of the requested bits", "blocked_rate_pct", ".2f"),
)
_CALLS = (
    ("Calls", "every try counts", "calls", ",d"),
    ("Abandoned", "hung up during set-up", "abandoned", ",d"),
    ("Answered", "admitted or blocked at this level, past the warm-up", "answered", ",d"),
    ("Blocked", "refused at the start", "blocked", ",d"),
    ("Blocked, %", "of admitted or blocked", "blocked_pct", ".1f"),
    ("First tries blocked, %", "leaving out retries", "first_try_blocked_pct", ".1f"),
    ("Admitted", "served at this level for a time", "admitted", ",d"),
    ("Dropped", "lost later", "dropped", ",d"),
    ("Dropped, %", "of admitted calls", "dropped_pct", ".1f"),
)
_HANDOVERS = (
    ("Completed", "a first attachment is none", "handovers", ",d"),
    ("Failed attempts", "", "failed_handovers", ",d"),
    ("Failed, %", "of completed or failed", "failed_handovers_pct", ".1f"),
    ("Ping-pongs", "soon back on the cell before", "ping_pongs", ",d"),
    ("Mean latency, ms", "trigger to Link_Up", "latency_ms", ",.1f"),
    ("Longest latency, ms", "", "max_latency_ms", ",.1f"),
    ("Mean interruption, ms", "with no link", "interruption_ms", ",.1f"),
)
_PACKETS = (
    ("Throughput, kbps", "of all its calls", "throughput_kbps", ",.1f"),
    ("Loss, %", "of the packets", "packet_loss_pct", ".2f"),
    ("Mean delay, ms", "", "delay_ms", ",.2f"),
    ("Jitter, ms", "", "jitter_ms", ",.2f"),
)
_ENERGY = (
    ("Mean power, W", "of all cells", "mean_power_w", ",.1f"),
    ("Saved, %", "against the same run with no sleep", "saved_pct", ".2f"),
    ("Cells asleep", "on average", "mean_cells_asleep", ",.2f"),
)


class Table(NamedTuple):
    caption: str
    columns: list[str]
    rows: list[tuple[str, str, list[str]]]
    """A label, a hint and the figures."""


def shown(value: Any, spec: str = ",.10g") -> str:
    """A dash for a figure that has nothing to average."""
    if value is None:
        return "\N{EN DASH}"
    return format(value, spec) if isinstance(value, int | float) else str(value)


def tables(summary: dict[str, Any]) -> list[Table]:
    levels = list(summary["levels"].items())[::-1][:MAX_LEVELS]
    columns = {f"Level {level}": figures for level, figures in levels}
    if len(levels) != 1:
        columns["All"] = summary["total"]
    whole, final = list(columns.values()), [each["final"] for each in columns.values()]
    sections: list[tuple[str, Iterable[_Line], list[Any]]] = [
        ("Calls", _call_lines(summary["total"], whole), whole),
        ("Handovers", _HANDOVERS, whole),
        ("Over the run", _PAPER, whole),
        ("At the end", _PAPER, final),
        *[("Packets", _PACKETS, whole)] * ("delay_ms" in summary["total"]),
        *[("Energy", _ENERGY, [summary.get("energy")])] * ("energy" in summary),
    ]
    return [
        Table(
            caption,
            ["All cells"] if rows is _ENERGY else list(columns),
            [
                (label, hint, [shown(figure(each, key), spec) for each in source])
                for label, hint, key, spec in rows
                if key.partition(".")[0] in source[0]  # an older summary has fewer
            ],
        )
        for caption, rows, source in sections
    ]


def _call_lines(total: dict[str, Any], columns: list[dict[str, Any]]) -> Iterator[_Line]:
    """Causes that occurred, and the percentages' denominators where the counts do not give them."""
    evident = all(
        each.get("answered") == each["calls"] - each["abandoned"]
        and each["admitted"] == each["answered"] - each["blocked"]
        for each in columns
    )
    for label, hint, key, spec in _CALLS:
        if not (evident and key in ("answered", "admitted")):
            yield label, hint, key, spec
        for cause, count in total.get(BY_CAUSE.get(key, ""), {}).items():
            if count:
                yield f"{label}: {cause}", CAUSES[cause], f"{BY_CAUSE[key]}.{cause}", spec
