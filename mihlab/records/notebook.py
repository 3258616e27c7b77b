"""What results need in a notebook: pandas, which is an extra, and tables as HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, NamedTuple


class Table(NamedTuple):
    labels: Sequence[str]
    """The headings of the first columns, which hold text."""
    figures: Sequence[str]
    rows: Sequence[Sequence[str]]


def pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError(
            "to_pandas: pandas is not installed. Install it, or the extra mihlab[pandas]."
        ) from None
    return pandas


def html(parts: Iterable[str | Table]) -> str:
    """It takes the notebook's own style. The classes keep text between two $ from being maths."""
    body = (f"<p>{escape(part)}</p>" if isinstance(part, str) else _table(part) for part in parts)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(body)}</div>'


def _table(table: Table) -> str:
    sides = ["left"] * len(table.labels) + ["right"] * len(table.figures)

    def row(tag: str, cells: Sequence[str]) -> str:
        each = (
            f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(each)}</tr>"

    head = row("th", [*table.labels, *table.figures])
    body = "".join(row("td", cells) for cells in table.rows)
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
