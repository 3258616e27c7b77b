"""A chart as a Matplotlib figure."""

import math
import textwrap
import unicodedata
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from hoe.decide.arrays import Floats
from mihlab.present.plotting.model import Bounds, Chart, Curve, Panel

# Okabe and Ito's colours. The lengths share no factor, so 40 curves differ without colour.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9")
_MARKERS = "os^DvPX*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKS_PER_CURVE = 10
_PANELS_PER_ROW = 3
_UNSEEN = "None seen: upper bound"
_ARROW = Path([(0, 1), (0, -1), (-0.4, -0.4), (0, -1), (0.4, -0.4)], [1, 2, 1, 2, 2])
_ARROW_LOOK: dict[str, Any] = {"color": "#555555", "markersize": 10, "markerfacecolor": "none"}
_LETTER_IN = 0.08
_MOST_LINES = 4


def draw(chart: Chart) -> Figure:
    curves = [curve for panel in chart.panels for curve in panel.curves]
    looks = list(dict.fromkeys([*chart.order, *(curve.label for curve in curves)]))
    names = [_wrap(x, 28) for x in curves[0].x if isinstance(x, str)] if curves else []
    rows = -(-len(chart.panels) // _PANELS_PER_ROW)
    columns = -(-len(chart.panels) // rows)
    width = max(3.6 * columns + _inches(names), 6.5)
    height = 3.3
    if names:
        lines = max(name.count("\n") + 1 for name in names)
        row = max(0.15 + 0.17 * lines, 0.12 * max(len(panel.curves) for panel in chart.panels))
        height = min(1 + max(row * len(names), 1), 40)
    figure = Figure(layout="constrained")
    figure.suptitle(_wrap(chart.title, int(width / 0.09)))
    handles: dict[str, Any] = {}
    for place, panel in enumerate(chart.panels):
        axes = figure.add_subplot(rows, columns, place + 1)
        handles |= _panel(axes, chart, panel, looks, bool(names))
        room = int((width - _inches(names)) / columns / _LETTER_IN) - 6
        axes.set_title(_wrap(panel.title, room))
        if names:
            axes.set_yticks(range(len(names)), [""] * len(names) if place % columns else names)
            axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=_wrap(panel.y_label, room))
            axes.set_ylabel("" if place % columns else _wrap(chart.x_label, int(height * 9)))
        else:
            axes.set(xlabel=_wrap(chart.x_label, room), ylabel=_wrap(panel.y_label, 36))
    handles.pop("", None)
    ordered = sorted(handles, key=lambda label: label not in looks)
    legend_height = _legend(figure, {_wrap(label, 60): handles[label] for label in ordered}, width)
    figure.set_size_inches(width, height * rows + 0.4 + legend_height)
    return figure


def _panel(axes: Axes, chart: Chart, panel: Panel, looks: list[str], named: bool) -> dict[str, Any]:
    """Returns the legend's entries."""
    handles: dict[str, Any] = {}
    axes.set_xscale("log" if (panel.log_y if named else chart.log_x) else "linear")
    axes.set_yscale("log" if panel.log_y and not named else "linear")
    for n, curve in enumerate(panel.curves):
        y = _spans(curve.y, curve.bounds)
        if named:  # side by side in each row
            shift = 0.7 * ((n + 0.5) / len(panel.curves) - 0.5)
            x, y = y, _spans(np.arange(len(curve.x)) + shift, None)
        else:
            x = _spans(curve.x, curve.x_bounds)
        handles |= _plot(axes, curve, x, y, looks.index(curve.label), joined=not named)
    for label, value in panel.limits:
        line = axes.axvline if named else axes.axhline
        handles[label] = line(value, color="#555555", linestyle=(0, (6, 3)), linewidth=1)
    marks = np.concatenate([np.empty((0, 2)), *(line.get_xydata() for line in axes.lines)])
    _ticks(axes.xaxis, axes.dataLim.intervalx, marks[:, 0])
    _ticks(axes.yaxis, axes.dataLim.intervaly, marks[:, 1])
    if all(type(x) is int for curve in panel.curves for x in curve.x):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return handles


def _spans(values: Any, bounds: Bounds | None) -> Floats:
    """Three rows: the values, and their lower and upper bounds."""
    ends = np.array(bounds or [(None, None)] * len(values), dtype=np.float64).reshape(-1, 2)
    return np.vstack([np.array(values, dtype=np.float64), ends.T])


def _plot(
    axes: Axes, curve: Curve, x: Floats, y: Floats, look: int, *, joined: bool
) -> dict[str, Any]:
    colour, handles = curve.colour or _COLOURS[look % len(_COLOURS)], {}
    crowded = joined and not curve.x_bounds
    every = max(x.shape[1] // _MARKS_PER_CURVE, 1) if crowded else 1
    unseen = [
        (spans[0] == 0) & (scale == "log")
        for spans, scale in ((x, axes.get_xscale()), (y, axes.get_yscale()))
    ]
    for spans, zero in zip((x, y), unseen, strict=True):
        spans[0, zero] = np.where(spans[2, zero] > 0, spans[2, zero], np.nan)
        spans[1:, zero] = np.nan
    if every > 1:
        axes.fill_between(x[0], y[1], y[2], color=colour, alpha=0.12, linewidth=0)
    else:
        axes.vlines(x[0], y[1], y[2], color=colour, linewidth=0.9)
        axes.hlines(y[0], x[1], x[2], color=colour, linewidth=0.9)
    marks: dict[str, Any] = {"color": colour, "marker": _MARKERS[look % len(_MARKERS)]}
    marks |= {"markersize": 5.5, "markerfacecolor": "none"}
    for zero, offset in zip(unseen, ((-20, 0), (0, -20)), strict=True):
        axes.plot(x[0, zero], y[0, zero], linestyle="none", **marks)
        for at in zip(x[0, zero], y[0, zero], strict=True):
            arrow = {"arrowstyle": "<-", "color": colour, "shrinkA": 0, "shrinkB": 3}
            axes.annotate("", at, offset, textcoords="offset points", arrowprops=arrow)
            sign = MarkerStyle(_ARROW).rotated(deg=-90 if offset[0] else 0)
            handles[_UNSEEN] = Line2D([], [], linestyle="none", marker=sign, **_ARROW_LOOK)
    for note, *place in zip(curve.notes, x[0], y[0], strict=False):
        text = _wrap(note, 20)
        axes.annotate(text, (place[0], place[1]), (5, 4), textcoords="offset points", fontsize=8)
    (line,) = axes.plot(
        x[0],
        np.where(unseen[0] | unseen[1], np.nan, y[0]),  # a bound is no point of the curve
        linestyle=_DASHES[look % len(_DASHES)] if joined and x.shape[1] > 1 else "none",
        linewidth=1.2,
        markevery=(3 * look % every, every),  # staggered, so that equal curves all show
        **marks,
    )
    return {curve.label: line} | handles


def _ticks(axis: Axis, data: Floats, marks: Floats) -> None:
    """Plain numbers on a log axis, where the default writes mathtext."""
    limit = axis.axes.set_xlim if axis is axis.axes.xaxis else axis.axes.set_ylim
    if axis.get_scale() != "log":
        if not data.any():
            limit(-0.05, 1)  # or it would run below 0
    else:
        # The lower bound of a single event is so far down that it runs off the axis.
        least = marks[marks > 0].min(initial=math.inf)
        low, high = max(data[0], axis.get_minpos(), least / 5), data[1]
        if 0 < low <= high < math.inf:
            margin = max(high / low, 10) ** 0.04
            # With more room below, for the arrows.
            limit(low / margin**3.5, high * margin)
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.10f}".rstrip("0").rstrip(".")))
        axis.set_minor_locator(NullLocator())


def _legend(figure: Figure, handles: dict[str, Any], width: float) -> float:
    """Returns its height."""
    if not handles:
        return 0
    per_line = max(int(width / (0.8 + _inches([*handles]))), 1)
    legend = figure.legend(
        handles.values(),
        ["-"] * len(handles),  # it would leave out a label that starts with an underscore
        loc="outside lower center",
        ncols=per_line,
        frameon=False,
        handlelength=3,
    )
    for text, label in zip(legend.get_texts(), handles, strict=True):
        text.set_text(label)
    return 0.23 * -(-len(handles) // per_line) * max(label.count("\n") + 1 for label in handles)


def _wrap(text: str, width: int) -> str:
    """Between words. What would crowd out the chart is cut short."""
    words = (word if len(word) <= 40 else f"{word[:39]}…" for word in text.split())
    lines = textwrap.wrap(" ".join(words), width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(lines[:_MOST_LINES]) + " …" * (len(lines) > _MOST_LINES)


def _inches(labels: list[str]) -> float:
    lines = (line for label in labels for line in label.split("\n"))
    widths = (sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line) for line in lines)
    return _LETTER_IN * max(widths, default=0)
