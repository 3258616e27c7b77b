"""A drawing as a PDF of its own size, with its fonts embedded."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib import lines, patches
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from mihlab.present.plotting import fonts
from mihlab.present.trace.shapes import DASH, Drawing, Line, Polygon, Text

_POINTS = 72
_SHRINK = 0.95  # Matplotlib's font looks larger than Helvetica
_ALIGN = {"start": "left", "middle": "center", "end": "right"}


def to_pdf(drawing: Drawing, warn: Callable[[str], None]) -> bytes:
    """The same drawing gives the same bytes."""
    settings, missing = fonts.choose("".join(x.text for x in drawing.shapes if isinstance(x, Text)))
    if missing:
        warn(fonts.warning(missing))
    styles: list[Any] = ["default", settings, {"text.parse_math": False}]
    styles.append({"lines.scale_dashes": False, "lines.solid_capstyle": "butt"})
    with matplotlib.style.context(styles), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        file = io.BytesIO()
        metadata = {"Title": drawing.title, "CreationDate": None, "Creator": None, "Producer": None}
        _figure(drawing).savefig(file, format="pdf", metadata=metadata)
    return file.getvalue()


def _figure(drawing: Drawing) -> Figure:
    figure = Figure((drawing.width / _POINTS, drawing.height / _POINTS))
    flip = Affine2D().scale(1 / drawing.width, -1 / drawing.height).translate(0, 1)
    for order, shape in enumerate(drawing.shapes):
        look: dict[str, Any] = {"transform": flip + figure.transFigure, "zorder": order}
        if isinstance(shape, Line):
            look |= {"color": shape.colour, "linewidth": shape.width}
            look["linestyle"] = (0, DASH) if shape.dashed else "-"
            xs, ys = zip(*shape.points, strict=True)
            figure.add_artist(lines.Line2D(xs, ys, **look))
        elif isinstance(shape, Polygon):
            look |= {"facecolor": shape.fill, "edgecolor": shape.edge, "linewidth": 0.6}
            figure.add_artist(patches.Polygon(shape.points, **look))
        else:
            look |= {"color": shape.colour, "size": shape.size * _SHRINK}
            look |= {"ha": _ALIGN[shape.anchor], "weight": "bold" if shape.bold else "normal"}
            figure.text(shape.x, shape.y, shape.text, **look)
    return figure
