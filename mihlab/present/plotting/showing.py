"""A chart as a figure that the user can change, and that a notebook shows."""

import io
from functools import partial
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from mihlab.present.plotting import _STYLE, Chart, drawing, fonts


def figure(chart: Chart) -> Figure:
    styles: list[Any] = ["default", _STYLE, fonts.choose(chart.text())[0]]
    with matplotlib.style.context(styles):
        drawn = drawing.draw(chart)
        drawn.draw_without_rendering()  # ticks take their style when they are first drawn
    # Jupyter shows a figure by itself only once pyplot has been used.
    vars(drawn)["_repr_png_"] = partial(_png, drawn)
    return drawn


def _png(drawn: Figure) -> bytes:
    drawn.savefig(file := io.BytesIO(), format="png")
    return file.getvalue()
