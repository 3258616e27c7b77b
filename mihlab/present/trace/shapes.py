"""A drawing as a list of shapes, and that as SVG. Lengths are in points, and y runs down."""

import html
import unicodedata
from typing import Literal, NamedTuple

Point = tuple[float, float]
DASH = (3.0, 2.0)

_CLASSES = {" .,:;'|ijlI": 0.34, "!()[]-frt": 0.42, "wM=+#<>^~&": 0.87, "mW@%…": 1.0}
_EMS = {character: ems for characters, ems in _CLASSES.items() for character in characters}
_BOLD = 1.18


class Line(NamedTuple):
    points: tuple[Point, ...]
    colour: str
    width: float = 0.8
    dashed: bool = False


class Polygon(NamedTuple):
    points: tuple[Point, ...]
    fill: str
    edge: str = "none"


class Text(NamedTuple):
    x: float
    y: float
    """Of its baseline."""
    text: str
    size: float
    colour: str
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False


Shape = Line | Polygon | Text


class Drawing(NamedTuple):
    title: str
    width: float
    height: float
    shapes: list[Shape]


def box(x: float, y: float, width: float, height: float, fill: str, edge: str = "none") -> Polygon:
    right, bottom = x + width, y + height
    return Polygon(((x, y), (right, y), (right, bottom), (x, bottom)), fill, edge)


def text_width(text: str, size: float, bold: bool = False) -> float:
    """Enough for Helvetica, and for DejaVu Sans in its stead. Loading no font keeps it cheap."""
    return size * sum(map(_ems, text)) * (_BOLD if bold else 1)


def _ems(character: str) -> float:
    if character in _EMS:
        return _EMS[character]
    if not character.isascii():
        return 1.05 if unicodedata.east_asian_width(character) in "WF" else 0.72
    return 0.79 if character.isupper() else 0.64


def to_svg(drawing: Drawing) -> str:
    """It is ASCII, and uses no CSS or markers, which word processors drop."""
    width, height = f"{drawing.width:.0f}", f"{drawing.height:.0f}"
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" role="img">'
    )
    title = f"<title>{html.escape(drawing.title)}</title>"
    text = "\n".join([head, title, *map(_element, drawing.shapes), "</svg>\n"])
    return text.encode("ascii", "xmlcharrefreplace").decode()


def _element(shape: Shape) -> str:
    if isinstance(shape, Text):
        style = f' text-anchor="{shape.anchor}"' * (shape.anchor != "start")
        style += ' font-weight="bold"' * shape.bold
        return (
            f'<text x="{shape.x:.1f}" y="{shape.y:.1f}" font-size="{shape.size:g}" '
            f'fill="{shape.colour}"{style}>{html.escape(shape.text)}</text>'
        )
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in shape.points)
    if isinstance(shape, Polygon):
        edge = f' stroke="{shape.edge}" stroke-width="0.6"' * (shape.edge != "none")
        return f'<polygon points="{points}" fill="{shape.fill}"{edge}/>'
    dash = f' stroke-dasharray="{DASH[0]:g} {DASH[1]:g}"' * shape.dashed
    return (
        f'<polyline points="{points}" fill="none" stroke="{shape.colour}" '
        f'stroke-width="{shape.width:g}"{dash}/>'
    )
