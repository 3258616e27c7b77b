"""The progress bar, and the screen that closes a run."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from mihlab.present import figures
from mihlab.records.expectations import sentence
from mihlab.records.result import Result
from mihlab.scenario.cells import CellTable
from mihlab.scenario.metrics import FAILURE_COUNTS

_HEIGHT, _WIDTH = 30, 80
_MOST_LEVELS = _MOST_KINDS = 4
_MOST_MET = 3
_MOST_LISTED = 10

_ESSENTIAL = (
    *("calls", "blocked_pct", "dropped_pct", "handovers", "radio_link_failures"),
    *("throughput_kbps", "packet_loss_pct", "delay_ms", "mean_power_w", "saved_pct"),
)
"""A run has the last six only if its scenario asks for them."""
_IF_ANY = ("held", "mean_wait_s", "mean_barred_s", "mean_rate_pct", "failed_handovers")
_EXTRAS = (
    {"blocked", "blocked_by", "dropped", "dropped_by"},
    {*FAILURE_COUNTS, "failures_per_min"},
    {"ping_pongs", "latency_ms", "interruption_ms"},
    {"satisfaction", "blocked_rate_pct"},
    {"profit"},
)
"""Each is shown if there is still room for it."""


class _Line(NamedTuple):
    text: str
    style: str | None = None


@contextmanager
def progress_bar(name: str, total: float) -> Iterator[Callable[[float], None]]:
    """On standard error, and only if that is a terminal."""
    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(name, total=total)
        yield lambda done: bar.update(task, completed=done)


def print_result(name: str, result: Result, folder: Path, cells: Sequence[CellTable]) -> None:
    """One screen. Only bad news can make it longer."""
    summary = result.summary
    name += f", variant {summary['variant']}" if summary["variant"] else ""
    head = [_Line(f"{name}: {summary['duration_s']:,.10g} s, seed {summary['seed']}", "bold")]
    whole = "report.html" if (folder / "report.html").exists() else "summary.json"
    tail = [*_capacity(cells, result), _Line(""), *_verdicts(summary)]
    tail.append(_Line(f"Results: {folder} (all figures are in {whole})"))
    room = _HEIGHT - _height([*head, *tail])

    keys, parts = {*_ESSENTIAL}, list[_Line]()
    keys |= {key for key in _IF_ANY if summary["total"].get(key)}
    breakdowns = figures.breakdowns(summary)
    windows = [table for table in breakdowns if table.caption != "Groups"]
    # What a scenario asks for comes before what any run has.
    groups = [table for table in breakdowns if table not in windows]
    extras: list[figures.Table | set[str]] = [*windows, *_EXTRAS, *groups]
    for extra in extras:
        if isinstance(extra, figures.Table):
            more = keys, [*parts, _Line(""), *_aligned(extra)]
        else:
            more = keys | extra, parts
        if _height(_levels(summary, more[0]) + more[1]) <= room:
            keys, parts = more

    console = Console(markup=False, highlight=False, emoji=False)
    for line in (*head, *_levels(summary, keys), *parts, *tail):
        console.print(line.text, style=line.style, soft_wrap=True)


def _height(lines: list[_Line]) -> int:
    return sum(max(math.ceil(len(line.text) / _WIDTH), 1) for line in lines)


def _levels(summary: dict[str, Any], keys: set[str]) -> list[_Line]:
    """Of many levels, the highest. A figure of the whole network stands in the last column."""
    tables = figures.tables(summary, keys)
    columns, levels = tables[0].columns, len(summary["levels"])

    def kept(cells: list[str]) -> list[str]:
        *own, last = [""] * (len(columns) - len(cells)) + cells
        return [*own[:_MOST_LEVELS], last]

    rows = [(label, "", kept(cells)) for table in tables for label, _, cells in table.rows]
    caption = f"Top {_MOST_LEVELS} of {levels} levels" * (levels > _MOST_LEVELS)
    return _aligned(figures.Table(caption, kept(columns), rows))


def _capacity(cells: Sequence[CellTable], result: Result) -> list[_Line]:
    table = figures.capacity(cells, result)
    caption = "Use of resource blocks or airtime"
    if len(table.rows) > _MOST_KINDS:
        caption = f"Use of the first {_MOST_KINDS} kinds of cell"
    return [_Line(""), *_aligned(figures.Table(caption, table.columns, table.rows[:_MOST_KINDS]))]


def _aligned(table: figures.Table) -> list[_Line]:
    rows = [[table.caption, *table.columns], *([label, *cells] for label, _, cells in table.rows)]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines: list[_Line] = []
    for label, *cells in rows:
        plain = ("-" if cell == figures.shown(None) else cell for cell in cells)
        text = "  ".join([label.ljust(first), *map(str.rjust, plain, widths)])
        lines.append(_Line(text, None if lines else "bold"))
    return lines


def _verdicts(summary: dict[str, Any]) -> Iterator[_Line]:
    if (messages := summary["messages"])["sent"]:
        counts = "{sent:,} sent, {lost:,} lost, {retransmitted:,} retransmitted".format(**messages)
        yield _Line(f"Signalling frames: {counts}")
    yield from (_Line(f"Warning: {warning}", "yellow") for warning in summary["warnings"])
    violations = summary["violations"]
    yield _Line(f"Invariants: {len(violations)} BROKEN" if violations else "Invariants: all held")
    for each in violations[:_MOST_LISTED]:
        yield _Line(f"  {each['time_s']:.3f} s, {each['invariant']}: {each['detail']}", "red")
    met = [each for each in summary["expectations"] if each["met"]]
    if len(met) > _MOST_MET:
        yield _Line(f"Expectations met: {len(met):,} of {len(summary['expectations']):,}")
    else:
        yield from (_Line(f"Expectation met: {sentence(each)}") for each in met)
    for each in summary["expectations"]:
        if not each["met"]:
            yield _Line(f"Expectation FAILED: {sentence(each)}", "red")
