"""Whether a file's x and y are metres or degrees."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from mihlab.scenario.inputs.source import Source
from networks.radio import Floats

Coordinates = Literal["metres", "lon-lat", "lat-lon"]
QUESTION = (
    'are x and y metres or degrees? Add coordinates = "metres", or "lon-lat" if x is the '
    'longitude, or "lat-lon".'
)
_MAX_METRES = 1e7


def could_be_degrees(xy: Floats) -> bool:
    """They are in range, and as metres would be finer than 1 cm or all within 1 m."""
    reach = np.abs(xy).max(axis=0)
    if reach.max() > 180 or reach.min() > 90:
        return False
    return bool(np.abs(xy - xy.round(2)).max() > 1e-9 or 0 < np.ptp(xy, axis=0).max() < 1)


def is_marker(latitude: float) -> bool:
    """Loggers mark a pause or a lost fix with a round latitude off the Earth, such as 100."""
    return abs(latitude) > 90 and (abs(latitude) in (91, 99, 180, 999, 9999) or latitude % 100 == 0)


def zero_is_a_place(positions: Iterable[Sequence[float]]) -> bool:
    """Latitude and longitude 0 mean no fix, unless the first other position is near there."""
    others = (max(map(abs, position)) for position in positions if any(position))
    return next(others, 90) < 1


def in_order(source: Source, xy: Floats, lines: Floats, coordinates: Coordinates) -> Floats:
    """With the longitude first. Refuses a position that is off the Earth or the plane."""
    xy = xy[:, ::-1] if coordinates == "lat-lon" else xy
    names, limits = ("longitude", "latitude"), (180.0, 90.0)
    mend = "Correct it, or check that the two are not swapped."
    if coordinates == "metres":
        names, limits, mend = ("x", "y"), (_MAX_METRES, _MAX_METRES), "Use metres."
    for row, axis in np.argwhere(np.abs(xy) > limits)[:1].tolist():
        text = f"{names[axis]} {xy[row, axis]:.10g} is beyond ±{limits[axis]:,.0f}. {mend}"
        raise source.error(text, int(lines[row]))
    return xy
