"""The tables that close a comparison, and then its answer."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from mihlab.experiments.compare import sentences, tables
from mihlab.experiments.compare.outcome import Outcome

_MOST_COLUMNS = 200
_STYLES = {"": None, "warning": "yellow"}


def print_outcome(outcome: Outcome, folder: Path) -> None:
    console, answer = Console(markup=False, highlight=False, emoji=False), outcome.answer

    def say(*lines: str, style: str | None = None) -> None:
        for line in lines:
            console.print(line, style=style, soft_wrap=True)

    def show(table: tables.Table, what: str, file: str) -> None:
        if table.fits:
            console.print(_fitted(table, console))
        else:
            say(f"{what} has too many rows to print: see {file}.")

    say(f"{outcome.plan.name}: {tables.heading(outcome)}", style="bold")
    shown = [tables.of_metric(outcome, *each) for each in outcome.shown.items()]
    for table in shown:
        show(table, table.name, "results.csv")
    say(*tables.legend(outcome, shown))
    if answer and answer.question.requirements:
        show(tables.of_verdicts(outcome, answer), "The table of verdicts", "verdicts.csv")
        say(*tables.undecided(outcome, answer))
    say(*outcome.notes)
    for line, kind in tables.problems(outcome):
        say(line, style=_STYLES.get(kind, "red"))
    if outcome.confirmation:
        say(*sentences.confirmation(outcome.confirmation))
    say(f"Results: {folder}")
    if answer:
        say(sentences.answer(outcome, answer), style="bold")


def _fitted(source: tables.Table, console: Console) -> Table:
    """Headings are stacked to fit. After that it overruns, rather than cut a number or a word."""
    unbounded = console.options.update_width(_MOST_COLUMNS)
    for stacked in (False, True):
        table = _drawn(source, stacked)
        if (needed := console.measure(table, options=unbounded).maximum) <= console.width:
            break
    console.width = max(console.width, needed)
    return table


def _drawn(source: tables.Table, stacked: bool) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for title in source.labels:
        table.add_column(title.replace(".", ".\n") if stacked else title, overflow="fold")
    for title in source.figures:
        text = title.replace(" of ", "\nof ") if stacked else title
        table.add_column(text, justify="right", no_wrap=True)
    for rows in source.sections:
        for row in rows:
            table.add_row(*row)
        table.add_section()
    return table
