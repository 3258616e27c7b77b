"""From degrees to metres, on the azimuthal equidistant plane that the Information Server uses."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from infoserver.geodesy import Place
from networks.radio import Floats

_NODES = 8
_TOLERANCE_M = 1e-4


def project(origin: Sequence[float], lon_lat: Floats) -> Floats:
    """Metres east and north of a latitude and longitude, to the millimetre."""
    centre = Place(*origin)
    plane = _fitted(centre, lon_lat) if len(lon_lat) > 4 * _NODES**2 else _exact(centre, lon_lat)
    return np.round(plane, 3) + 0.0


def east_of(longitude: float, others: Floats) -> Floats:
    """In degrees, the short way round."""
    return (others - longitude + 180) % 360 - 180


def _exact(centre: Place, lon_lat: Floats) -> Floats:
    places = (Place(lat, (lon + 180) % 360 - 180) for lon, lat in lon_lat.tolist())
    return np.array([centre.offset_of(place) for place in places]).reshape(-1, 2)


def _fitted(centre: Place, lon_lat: Floats) -> Floats:
    """A geodesic costs 0.1 ms, so a polynomial through a few stands in for millions.

    Where it misses, as across a continent, each half of the points gets its own.
    """
    points = np.column_stack([east_of(lon_lat[0, 0], lon_lat[:, 0]) + lon_lat[0, 0], lon_lat[:, 1]])
    middle, half = (points.max(0) + points.min(0)) / 2, np.ptp(points, axis=0) / 2
    axis, degrees = chebyshev.chebpts1(_NODES), [_NODES - 1] * 2
    nodes = np.array([(u, v) for u in axis for v in axis])
    terms = chebyshev.chebvander2d(nodes[:, 0], nodes[:, 1], degrees)
    weights = np.linalg.solve(terms, _exact(centre, middle + nodes * half))

    def fit(unit: Floats) -> Floats:
        plane: Floats = chebyshev.chebvander2d(unit[:, 0], unit[:, 1], degrees) @ weights
        return plane

    probes = np.array([(u, v) for u in (-1, 0, 1) for v in (-1, 0, 1)]) * 0.999
    if np.abs(fit(probes) - _exact(centre, middle + probes * half)).max() > _TOLERANCE_M:
        plane = np.empty_like(points)
        for part in np.array_split(np.argsort(points[:, half.argmax()]), 2):
            plane[part] = project((centre.latitude, centre.longitude), lon_lat[part])
        return plane
    unit = (points - middle) / np.where(half, half, 1)
    return np.concatenate([fit(unit[i : i + 20_000]) for i in range(0, len(unit), 20_000)])
