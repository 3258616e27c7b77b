"""Charts of figures and their bounds, as SVG, PNG and PDF. The same chart gives the same bytes."""

import warnings
from pathlib import Path
from typing import Any

from mihlab.present.plotting.model import Chart, Curve, Limit, Panel

__all__ = ["Chart", "Curve", "Limit", "Panel", "file_names", "save"]

_OPTIONS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None, "Creator": None}},
    "png": {"metadata": {"Software": None}, "dpi": 200},
    "pdf": {"metadata": {"CreationDate": None, "Creator": None, "Producer": None}},
}
_STYLE = {
    "text.parse_math": False,
    "svg.hashsalt": "mihlab",
    "svg.fonttype": "none",
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "grid.alpha": 0.3,
}


def file_names(name: str) -> list[str]:
    return [f"{name}.{kind}" for kind in _OPTIONS]


def save(chart: Chart, folder: Path, name: str) -> str:
    """Returns the characters that no installed font has."""
    import matplotlib.style

    from mihlab.present.plotting import drawing, fonts

    settings, missing = fonts.choose(chart.text())
    styles: list[Any] = ["default", _STYLE, settings]  # whatever the user's matplotlibrc says
    with matplotlib.style.context(styles), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = drawing.draw(chart)
        for kind, options in _OPTIONS.items():
            figure.savefig(folder / f"{name}.{kind}", **options)
            figure.set_layout_engine("none")  # it is laid out now, which is half of the work
    return missing
