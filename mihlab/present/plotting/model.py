"""What a chart shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

Values = Sequence[float | None]
Bounds = Sequence[tuple[float | None, float | None]]


@dataclass(frozen=True)
class Curve:
    label: str
    """Curves of one label look alike in all panels. An empty one is not in the legend."""
    x: Values | Sequence[str]
    """Names are drawn as rows, where they have room, and so y then runs across."""
    y: Values
    """NaN or None leaves a gap. On a log axis, a 0 is drawn as an arrow from its upper bound."""
    bounds: Bounds | None = None
    colour: str | None = None
    x_bounds: Bounds | None = None
    notes: Sequence[str] = ()
    """A word beside each mark."""


class Limit(NamedTuple):
    """A line at a value of y."""

    label: str
    value: float


@dataclass(frozen=True)
class Panel:
    title: str
    y_label: str
    curves: Sequence[Curve]
    log_y: bool = False
    limits: Sequence[Limit] = ()


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    panels: Sequence[Panel]
    order: Sequence[str] = ()
    """Labels in the order in which they get their looks, for charts that should match."""
    log_x: bool = False

    def text(self) -> str:
        parts = [self.title, self.x_label]
        for panel in self.panels:
            parts += [panel.title, panel.y_label, *(limit.label for limit in panel.limits)]
            for curve in panel.curves:
                parts += [curve.label, *curve.notes, *(x for x in curve.x if isinstance(x, str))]
        return " ".join(parts)
