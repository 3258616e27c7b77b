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
    size = abs(latitude)
    return 90 < size < 1e5 and (size in (91, 99, 180, 999, 9999) or size % 100 == 0)


def is_placeholder(lon: float, lat: float) -> bool:
    """Loggers with no fix also write 0 or the least float for both, or -1 for both, or a pole."""
    return abs(lat) == 90 or (lon == lat and (lat == -1 or abs(lat) < 1e-30))


def first_fix(positions: Iterable[Sequence[float]]) -> Sequence[float] | None:
    return next((x for x in positions if not is_marker(x[1]) and not is_placeholder(*x)), None)


def is_place(lon: float, lat: float, fix: Sequence[float] | None) -> bool:
    """A placeholder is a place after all, if the file's first real fix is near it."""
    if fix is None:
        return abs(lat) >= 1
    return abs(lat - fix[1]) < 1 and (abs(lat) == 90 or abs(lon - fix[0]) < 1)


def in_order(source: Source, xy: Floats, lines: Floats, coordinates: Coordinates) -> Floats:
    """With the longitude first. Refuses a position that is off the Earth or the plane."""
    xy = xy[:, ::-1] if coordinates == "lat-lon" else xy
    names, limits = ("longitude", "latitude"), (180.0, 90.0)
    mend = "Correct it, or check that the two are not swapped."
    if coordinates == "metres":
        names, limits, mend = ("x", "y"), (_MAX_METRES, _MAX_METRES), "Use metres."
    for row, axis in np.argwhere(np.abs(xy) > limits)[:1].tolist():
        if coordinates != "metres":
            mend = _other_notation(np.abs(xy[row])) or mend
        text = f"{names[axis]} {xy[row, axis]:.10g} is beyond ±{limits[axis]:,.0f}. {mend}"
        raise source.error(text, int(lines[row]))
    return xy


def _other_notation(lon_lat: Floats) -> str:
    if lon_lat.max() > 1e7 and (lon_lat <= (180e7, 90e7)).all():
        return "If the positions are degrees times 10,000,000 (E7) or the like, divide them."
    if lon_lat[1] > 180 and (lon_lat <= (18_000, 9_000)).all() and (lon_lat % 100 < 60).all():
        return "If the positions are NMEA's degrees and minutes (DDMM.MM), convert them to degrees."
    return ""
