"""Charts of means and their intervals, as SVG and PNG. The same chart gives the same bytes."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("svg", "png")
# Okabe and Ito's colours. The lengths share no factor, so 40 curves differ without colour.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9")
_MARKERS = "os^DvPX*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKS_PER_CURVE = 10
_PANELS_PER_ROW = 3
_STYLE = {
    "text.parse_math": False,
    "svg.hashsalt": "mihlab",
    "svg.fonttype": "none",
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.3,
}


@dataclass(frozen=True)
class Curve:
    label: str
    """Curves of one label look alike in all panels."""
    x: Sequence[float] | Sequence[str]
    """Names are drawn as categories, with no line between them."""
    y: ArrayLike
    """NaN or None leaves a gap."""
    ci95: ArrayLike | None = None


@dataclass(frozen=True)
class Panel:
    title: str
    y_label: str
    curves: Sequence[Curve]
    log_y: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    panels: Sequence[Panel]
    order: Sequence[str] = ()
    """Labels in the order in which they get their looks, for charts that should match."""


def file_names(name: str) -> list[str]:
    return [f"{name}.{kind}" for kind in FORMATS]


def save(chart: Chart, folder: Path, name: str) -> None:
    import matplotlib.style

    styles: list[Any] = ["default", _STYLE]  # whatever the user's matplotlibrc says
    with matplotlib.style.context(styles), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the SVG has the text all the same
        figure = _draw(chart)
        svg, png = file_names(name)
        figure.savefig(folder / svg, metadata={"Date": None, "Creator": None})
        figure.set_layout_engine("none")  # it is laid out now, which is half of the work
        figure.savefig(folder / png, dpi=130, metadata={"Software": None})


def _draw(chart: Chart) -> "Figure":
    from matplotlib.figure import Figure

    labels = list(dict.fromkeys(curve.label for panel in chart.panels for curve in panel.curves))
    looks = list(dict.fromkeys([*chart.order, *labels]))
    rows = -(-len(chart.panels) // _PANELS_PER_ROW)
    columns = -(-len(chart.panels) // rows)
    width = max(4.0 * columns, 7.5)
    per_line = max(int(width / (0.9 + 0.08 * max(map(len, labels), default=0))), 1)
    height = 3.4 * rows + 0.4 + 0.25 * -(-len(labels) // per_line)
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(chart.title)
    handles = {}
    for place, panel in enumerate(chart.panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set(title=panel.title, xlabel=chart.x_label, ylabel=panel.y_label)
        if panel.log_y:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")  # the default writes mathtext
            axes.yaxis.set_minor_formatter("")
        for curve in panel.curves:
            handles[curve.label] = _plot(axes, curve, looks.index(curve.label))
    if handles:
        legend = figure.legend(
            handles.values(),
            ["-"] * len(handles),  # it would leave out a label that starts with an underscore
            loc="outside lower center",
            ncols=per_line,
            frameon=False,
            handlelength=3.5,
        )
        for text, label in zip(legend.get_texts(), handles, strict=True):
            text.set_text(label)
    return figure


def _plot(axes: "Axes", curve: Curve, look: int) -> Any:
    x, y = np.asarray(curve.x), np.asarray(curve.y, dtype=np.float64)
    colour, every = _COLOURS[look % len(_COLOURS)], max(len(x) // _MARKS_PER_CURVE, 1)
    if curve.ci95 is not None:
        half = np.asarray(curve.ci95, dtype=np.float64)
        if every > 1:
            axes.fill_between(x, y - half, y + half, color=colour, alpha=0.12, linewidth=0)
        else:
            axes.errorbar(x, y, half, fmt="none", ecolor=colour, elinewidth=0.7, capsize=2)
    return axes.plot(
        x,
        y,
        color=colour,
        linestyle="none" if x.dtype.kind == "U" else _DASHES[look % len(_DASHES)],
        linewidth=1.2,
        marker=_MARKERS[look % len(_MARKERS)],
        markerfacecolor="none",
        markersize=5.5,
        markevery=(3 * look % every, every),  # staggered, so that equal curves all show
    )[0]
