"""What ``mihlab.compare`` returns."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mihlab.experiments.compare import charts, files, sentences, tables
from mihlab.experiments.compare.grid import Value
from mihlab.experiments.compare.metrics import resolve
from mihlab.experiments.compare.outcome import Outcome
from mihlab.records import notebook
from mihlab.scenario.faults import show, suggest
from mihlab.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_OPTIONS = re.compile(
    r"(?<![\w-])--(vary|set|seeds?|max-seeds|metric|baseline|require|m..imize|confirm|out|workers"
    r"|scheduler|plugin)\b"
)
_ARGUMENTS = {"set": "overrides", "metric": "metrics", "max-seeds": "max_seeds"}
_TEXTS = ("metric", "kind", "text", "verdict", "why")
_COUNTS = ("level", "seed", "seeds", "pairs", "events", "trials")


def in_python(text: str) -> str:
    """With the names of the arguments in place of the command's options."""
    text = re.sub(r"--set ([\w.]+)=(\w+)", r'overrides={"\1": "\2"}', text)
    return _OPTIONS.sub(lambda found: _ARGUMENTS.get(found[1], found[1]), text)


class Comparison:
    """The figures at each point of the grid, and the answer if a question was asked."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def ok(self) -> bool:
        """No run crashed, broke an invariant or failed an expectation, nor did ``confirm`` fail."""
        return self._outcome.ok

    @property
    def best(self) -> dict[str, Any] | None:
        """The values that ``minimize`` or ``maximize`` picked, fit for ``overrides``."""
        return self._outcome.best

    @property
    def answer(self) -> str | None:
        """The sentence that ends the command's output, which says how sure ``best`` is."""
        found = self._outcome.answer
        return in_python(sentences.answer(self._outcome, found)) if found else None

    def to_pandas(self, table: str = "results") -> "DataFrame":
        """The CSV file of that name: results, runs, problems or verdicts.

        ``level`` is a number. It is missing in the rows of all levels together, and in those of
        the whole run, a group or a window.
        """
        pandas, grid = notebook.pandas(), self._outcome.plan.grid
        known = files.tables(self._outcome)
        if table == "verdicts" and table not in known:
            raise InputError("to_pandas: there are no verdicts. Give compare a require.")
        if table not in known:
            raise InputError(f"to_pandas: there is no table {show(table)}. {suggest(table, known)}")
        columns, rows = known[table]
        values = {point: [*map(_cell, grid.values(point).values())] for point in grid.points}
        frame: DataFrame = pandas.DataFrame(
            [[*values[point], *cells] for point, cells in rows], columns=[*grid.keys, *columns]
        )
        if "level" in columns:
            frame["level"] = [int(each) if each.isdigit() else None for each in frame["level"]]
        numbers = (name for name in columns if name not in _TEXTS)
        return frame.astype({name: "Int64" if name in _COUNTS else "float64" for name in numbers})

    def plot(self, metric: str | None = None) -> "Figure":
        """The Matplotlib figure of any metric or of "trade-off"; by default, the first shown."""
        from mihlab.present.plotting.showing import figure

        outcome, plan = self._outcome, self._outcome.plan
        if metric == files.TRADE_OFF:
            chart = charts.trade_off(outcome)
        elif metric is None:
            chart = charts.chart(outcome, next(iter(outcome.shown.values())))
        else:
            chart = charts.chart(outcome, resolve("plot", metric, plan.levels, plan.metrics))
        if chart is None:
            raise InputError(
                "plot: there are too many curves or levels, or too few metrics for a trade-off. "
                "Draw from to_pandas() instead."
            )
        return figure(chart)

    def __repr__(self) -> str:
        return "\n".join(part if isinstance(part, str) else _text(part) for part in self._parts())

    def _repr_html_(self) -> str:
        return notebook.html(
            part
            if isinstance(part, str)
            else notebook.Table(part.labels, part.figures, _rows(part))
            for part in self._parts()
        )

    def _parts(self) -> Iterator[str | tables.Table]:
        outcome, answer = self._outcome, self._outcome.answer
        shown = [tables.of_metric(outcome, *each) for each in outcome.shown.items()]
        lines = [*tables.legend(outcome, shown)]
        if answer and answer.question.requirements:
            shown.append(tables.of_verdicts(outcome, answer))
            lines += tables.undecided(outcome, answer)
        lines += [*outcome.notes, *(line for line, _ in tables.problems(outcome))]
        if outcome.failures:
            lines.append(f"{len(outcome.failures):,} of the runs FAILED, and are left out.")
        if outcome.confirmation:
            lines += sentences.confirmation(outcome.confirmation)
        yield f"{outcome.plan.name}: {tables.heading(outcome)}"
        for each in shown:
            yield each if each.fits else f"{each.name or 'Verdicts'}: too many rows to show."
        yield from map(in_python, lines)
        yield from filter(None, [self.answer])


def _cell(value: Value) -> object:
    """A list or a table goes by its label, so that rows can be grouped by it."""
    return value.label if isinstance(value.data, list | dict) else value.data


def _rows(table: tables.Table) -> list[list[str]]:
    return [row for rows in table.sections for row in rows]


def _text(table: tables.Table) -> str:
    rows = [table.labels + table.figures, *_rows(table)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join(f"\n{'  '.join(map(str.rjust, row, widths))}" for row in rows) + "\n"
