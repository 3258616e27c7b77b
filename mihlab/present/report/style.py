"""What other pages and figures share with the report."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from jinja2 import Environment, StrictUndefined, Template

from mihlab.present import figures
from mihlab.present.report.series import MAX_BANDS
from mihlab.support.textfile import printable

_MOST_TEXT = 600


def source(name: str) -> str:
    return files(__package__).joinpath("page", name).read_text("utf-8")


@cache
def template(text: str) -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"shown": figures.shown, "cell": figures.cell, "text": _text}
    return environment.from_string(text)


def level_colour(level: int, levels: Sequence[int]) -> str:
    """The one that it has in the light report of a scenario with these levels."""
    colours: list[str] = re.findall(r"--band\d: (#\w+)", source("style.css"))
    return colours[bisect_left(levels[-MAX_BANDS:], level)]


def _text(text: str) -> str:
    line = printable(" ".join(text.split()))
    return line[:_MOST_TEXT] + "..." * (len(line) > _MOST_TEXT)
