"""The progress bar, and the table that closes a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

from mihlab.present import figures
from mihlab.records.expectations import sentence
from mihlab.records.result import Result

_COLUMNS = 5  # which fit a terminal
_MOST_LISTED = 10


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


def print_result(name: str, result: Result, folder: Path) -> None:
    console, summary = Console(markup=False, highlight=False, emoji=False), result.summary

    def say(text: str, style: str | None = None) -> None:
        console.print(text, style=style, soft_wrap=True)

    def show(tables: list[figures.Table]) -> None:
        for start in range(0, len(tables[0].columns) if tables else 0, _COLUMNS):
            console.print(_table(tables, slice(start, start + _COLUMNS)))

    name += f", variant {summary['variant']}" if summary["variant"] else ""
    say(f"{name}: {summary['duration_s']:,.10g} s, seed {summary['seed']}", "bold")
    show(figures.tables(summary))
    if len(summary["levels"]) > figures.MAX_LEVELS:
        say(f"These are the {figures.MAX_LEVELS} highest levels; summary.json has all.")
    show(figures.breakdowns(summary))
    if left_out := figures.left_out(summary):
        say(left_out)
    messages = summary["messages"]
    frames = "{sent:,} sent, {lost:,} lost, {retransmitted:,} retransmitted".format(**messages)
    say(f"Frames: {frames}" if messages["sent"] else "Frames: none, since signalling is ideal")
    for warning in summary["warnings"]:
        say(f"Warning: {warning}", "yellow")
    violations = summary["violations"]
    say(f"Invariants: {len(violations)} BROKEN" if violations else "Invariants: all held")
    for each in violations[:_MOST_LISTED]:
        say(f"  {each['time_s']:.3f} s, {each['invariant']}: {each['detail']}", "red")
    for each in summary["expectations"]:
        verdict, style = ("met", None) if each["met"] else ("FAILED", "red")
        say(f"Expectation {verdict}: {sentence(each)}", style)
    say(f"Results: {folder}")


def _table(tables: list[figures.Table], shown: slice) -> Table:
    """One table, with a section for each. A section of one column stands under the last."""
    table, columns = Table(box=box.SIMPLE_HEAD, pad_edge=False), tables[0].columns
    table.add_column(no_wrap=True)
    for column in columns[shown]:
        table.add_column(column, justify="right", overflow="fold")
    for section in tables:
        table.add_row(section.caption, style="bold")
        for label, hint, cells in section.rows:
            padded = ["-" if cell == figures.shown(None) else cell for cell in cells]
            padded = [""] * (len(columns) - len(cells)) + padded
            table.add_row(f"  {label}{f' ({hint})' * hint.startswith('Eq.')}", *padded[shown])
    return table
