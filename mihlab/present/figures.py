"""A summary's figures as tables, for the command line and the report."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from mihlab.records.expectations import figure
from mihlab.records.result import Result, Row
from mihlab.scenario.cells import CellTable
from mihlab.scenario.metrics import BY_CAUSE, CAUSES
from networks.carriers import blocks

MAX_LEVELS = 12
CAPACITY = (
    "Peak is the most that any one cell had in use of its resource blocks, or for Wi-Fi of its "
    "airtime. End is all together as the run ends, with the rates that their calls ask for."
)
_MOST_PARTS = 12  # groups, and windows

_Line = tuple[str, str, str, str]
"""A label, a hint, a dotted key and a format."""

_PAPER = (
    ("Profit per kbps", "higher with good signal for little power (Eq. 29)", "profit", ",.3f"),
    (
        "Satisfaction",
        "1 if all calls have their best cell, 0 if none is served (Eq. 30)",
        "satisfaction",
        ".3f",
    ),
    ("Terminal power, mW/kbps", "drawn for each kbps served (Eq. 31)", "power_mw_per_kbps", ",.3f"),
    (
        "Signal quality",
        "1 beside the antenna, 0 at the cell's edge (Eq. 32)",
        "signal_quality",
        ".3f",
    ),
    ("Traffic not served, %", "of the bits that were asked for", "blocked_rate_pct", ".2f"),
)
_CALLS = (
    ("Calls", "every try counts", "calls", ",d"),
    ("Abandoned", "hung up during set-up", "abandoned", ",d"),
    ("Held at the end", "still waiting or barred, and never served", "held", ",d"),
    ("Answered", "admitted or blocked at this level, past the warm-up", "answered", ",d"),
    ("Blocked", "refused at the start", "blocked", ",d"),
    ("Blocked, %", "of admitted or blocked", "blocked_pct", ".1f"),
    ("First tries blocked, %", "leaving out retries", "first_try_blocked_pct", ".1f"),
    ("Admitted", "served at this level for a time", "admitted", ",d"),
    ("Dropped", "lost later", "dropped", ",d"),
    ("Dropped, %", "of admitted calls", "dropped_pct", ".1f"),
    ("Lost, %", "blocked, later dropped, or held at the end", "lost_pct", ".1f"),
    ("Waited, %", "in a queue, of admitted or blocked", "waited_pct", ".1f"),
    ("Mean wait, s", "with 0 for those that did not wait", "mean_wait_s", ",.2f"),
    ("Longest wait, s", "", "max_wait_s", ",.2f"),
    ("Mean time barred, s", "with 0 for those that were not", "mean_barred_s", ",.2f"),
    ("Degraded, %", "of the time served", "degraded_pct", ".1f"),
    ("Mean rate, %", "of the rate asked for", "mean_rate_pct", ".1f"),
)
_HANDOVERS = (
    ("Handovers", "completed; a call's first link is not one", "handovers", ",d"),
    ("Failed handovers", "", "failed_handovers", ",d"),
    ("Failed handovers, %", "of completed or failed", "failed_handovers_pct", ".1f"),
    ("Ping-pongs", "soon back on the cell before", "ping_pongs", ",d"),
    ("Short stays", "soon on to any cell", "short_stays", ",d"),
    ("Handovers per minute", "that a terminal spends in a call", "handovers_per_min", ",.2f"),
    ("Mean handover time, ms", "from the trigger to the new link", "latency_ms", ",.1f"),
    ("Longest handover time, ms", "", "max_latency_ms", ",.1f"),
    ("Mean interruption, ms", "with no link, per handover", "interruption_ms", ",.1f"),
    ("Mean wait for room, s", "of those that waited", "mean_handover_wait_s", ",.2f"),
)
_FAILURES = (
    ("Radio link failures", "each needs a re-establishment", "radio_link_failures", ",d"),
    ("Too late", "another cell was better by then", "too_late", ",d"),
    ("Too early", "the cell that it had just left was better", "too_early", ",d"),
    ("Wrong cell", "a third cell was better", "wrong_cell", ",d"),
    ("Coverage holes", "no other cell was better", "coverage_holes", ",d"),
    ("Failures per minute", "that a terminal spends in a call", "failures_per_min", ",.3f"),
)
_PACKETS = (
    ("Throughput, kbps", "of all its calls", "throughput_kbps", ",.1f"),
    ("Packets lost, %", "", "packet_loss_pct", ".2f"),
    ("Mean packet delay, ms", "", "delay_ms", ",.2f"),
    ("Jitter, ms", "", "jitter_ms", ",.2f"),
)
_ENERGY = (
    ("Power of the cells, W", "on average", "mean_power_w", ",.1f"),
    ("Energy saved, %", "against the same run with no sleep", "saved_pct", ".2f"),
    ("Cells asleep", "on average", "mean_cells_asleep", ",.2f"),
)
_BRIEF = ("calls", "blocked_pct", "dropped_pct", "mean_wait_s", "mean_barred_s", "mean_rate_pct")
_ONLY_WITH = {
    "held": "held",
    "lost_pct": "dropped",
    **dict.fromkeys(("waited_pct", "mean_wait_s", "max_wait_s"), "waited"),
    **dict.fromkeys(("degraded_pct", "mean_rate_pct"), "degraded_pct"),
    **{key: key for key in ("mean_barred_s", "mean_handover_wait_s", "short_stays")},
}
"""Figures that are shown only if the total has some of another."""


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


def tables(summary: dict[str, Any], only: Container[str] | None = None) -> list[Table]:
    """``only`` has the keys of the figures that are wanted, all of them over the whole run."""
    columns = _levels(summary)
    if len(columns) != 1:
        columns["All"] = summary["total"]
    whole, final = list(columns.values()), [each["final"] for each in columns.values()]
    sections: list[tuple[str, Iterable[_Line], list[Any]]] = [
        ("Calls", _call_lines(summary["total"], whole), whole),
        ("Handovers", _HANDOVERS, whole),
        *[("Link failures", _FAILURES, whole)] * ("too_late" in summary["total"]),
        ("Service over the run", _PAPER, whole),
        *[("Service at the end", _PAPER, final)] * (only is None),
        *[("Packets", _PACKETS, whole)] * ("delay_ms" in summary["total"]),
        *[("Energy", _ENERGY, [summary.get("energy")])] * ("energy" in summary),
    ]
    return [
        Table(
            caption,
            ["All cells"] if rows is _ENERGY else list(columns),
            [
                (label, hint, [cell(each, key, spec) for each in source])
                for label, hint, key, spec in rows
                if key.partition(".")[0] in source[0]  # an older summary has fewer
                and _occurred(key, summary)
                and (only is None or key.partition(".")[0] in only)
            ],
        )
        for caption, rows, source in sections
    ]


def breakdowns(summary: dict[str, Any]) -> list[Table]:
    """The groups and each window, with a row for each part and the same few columns."""
    lines = [line for line in _CALLS if line[2] in _BRIEF and _occurred(line[2], summary)]
    if summary["total"]["handovers"]:
        lines.append(("Handovers", "", "handovers", ",d"))

    def groups(part: dict[str, Any]) -> list[tuple[str, Any]]:
        found = list(part["groups"].items())[:_MOST_PARTS]
        return [] if len(found) == 1 and found[0][1] == part["total"] else found

    sections = {"Groups": groups(summary)}
    for name, part in list(summary["windows"].items())[:_MOST_PARTS]:
        levels = _levels(part) if len(part["levels"]) > 1 else {}
        caption = f"{name}, {shown(part['from_s'])} to {shown(part['to_s'])} s"
        sections[caption] = [*levels.items(), *groups(part), ("All calls", part["total"])]
    return [
        Table(
            caption,
            [label for label, *_ in lines],
            [(name, "", [cell(each, *line[2:]) for line in lines]) for name, each in rows],
        )
        for caption, rows in sections.items()
        if rows
    ]


def capacity(cells: Sequence[CellTable], result: Result) -> Table:
    """A row for each kind of cell. Units are shown as shares of its blocks or its airtime."""
    served = {row["id"]: row["cell"] for row in result.terminals}
    asked_kbps = defaultdict[str, float](float)
    for call in result.calls:
        if call["outcome"] == "active":
            asked_kbps[served[call["terminal"]]] += call["rate_kbps"]
    kinds, by_id = defaultdict[str, list[Row]](list), {row["id"]: row for row in result.cells}
    for each in cells:
        kinds[_kind(each)].append(by_id[each.id])
    rows = []
    for kind, own in list(kinds.items())[:_MOST_PARTS]:
        peak = max(row["peak_units"] / row["capacity_units"] for row in own)
        used = sum(row["units"] for row in own) / sum(row["capacity_units"] for row in own)
        shares = (cell({"_pct": 100 * share}, "_pct", ".1f") for share in (peak, used))
        mbps = sum(asked_kbps[row["id"]] for row in own) / 1000
        rows.append((kind, "", [f"{len(own):,}", *shares, f"{mbps:,.{2 if mbps < 10 else 1}f}"]))
    caption = "Capacity" + f" ({len(rows)} of {len(kinds):,} kinds)" * (len(kinds) > len(rows))
    return Table(caption, ["Cells", "Peak, %", "End, %", "End, Mbit/s"], rows)


def _kind(cell: CellTable) -> str:
    khz = cell.channel_khz or 12 * (cell.subcarrier_khz or 15)
    # An LTE carrier is named by its whole width, guard bands included.
    carriers = blocks(0, None) if (cell.tech, khz) == ("lte", 180) else {}
    named = next((mhz for mhz, count in carriers.items() if count == cell.blocks), None)
    mhz = cell.bandwidth_mhz or named or cell.blocks * khz / 1000
    if cell.tech == "wifi":
        return f"{cell.standard or 'Wi-Fi'}, {mhz:,.4g} MHz"
    name = f"{cell.tech.upper()} {cell.tier or ''}".strip()
    return f"{name}, {mhz:,.4g} MHz, {cell.blocks:,} block{'s' * (cell.blocks != 1)}"


def left_out(summary: dict[str, Any]) -> str:
    """What ``breakdowns`` does not show, in a sentence."""
    many = " and ".join(key for key in ("groups", "windows") if len(summary[key]) > _MOST_PARTS)
    return many and f"These are the first {_MOST_PARTS} {many}; summary.json has more."


def _levels(part: dict[str, Any]) -> dict[str, Any]:
    return {f"Level {k}": each for k, each in list(part["levels"].items())[::-1][:MAX_LEVELS]}


def _occurred(key: str, summary: dict[str, Any]) -> bool:
    return key not in _ONLY_WITH or bool(summary["total"][_ONLY_WITH[key]])


def cell(figures: dict[str, Any], key: str, spec: str) -> str:
    """A small share gets two digits, so that 0.04 % does not read as 0, nor 0.14 % as 0.1 %."""
    value = figure(figures, key)
    if key.endswith("_pct") and value and 0 < value < 1:
        spec = f".{1 - math.floor(math.log10(value))}f"
    return shown(value, spec)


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
