"""The sites of regular and random layouts, one by one, so that a caller can stop at a limit."""

import itertools
import math
from collections.abc import Iterator, Sequence
from random import Random

Site = tuple[float, float]

_ROW = math.sqrt(3) / 2
"""The distance between a hexagonal layout's rows, in spacings."""


def rings(count: int, spacing_m: float, centre: Sequence[float]) -> Iterator[Site]:
    """The centre, then each ring anticlockwise from the east."""
    yield centre[0], centre[1]
    for ring in range(1, count + 1):
        x, y = float(ring), 0.0
        for dx, dy in ((-0.5, 1), (-1, 0), (-0.5, -1), (0.5, -1), (1, 0), (0.5, 1)):
            for _ in range(ring):
                yield centre[0] + x * spacing_m, centre[1] + y * _ROW * spacing_m
                x, y = x + dx, y + dy


def grid(area: Sequence[float], spacing_m: float) -> Iterator[Site]:
    x0, y0, x1, y1 = area
    return ((x, y) for y in _spread(y0, y1, spacing_m) for x in _spread(x0, x1, spacing_m))


def hexagonal(area: Sequence[float], spacing_m: float) -> Iterator[Site]:
    """Even rows take every other half-spacing, and odd rows those in between."""
    x0, y0, x1, y1 = area
    for row, y in enumerate(_spread(y0, y1, spacing_m * _ROW)):
        for x in itertools.islice(_spread(x0, x1, spacing_m / 2), row % 2, None, 2):
            yield x, y


def scattered(area: Sequence[float], count: int, random: Random) -> Iterator[Site]:
    x0, y0, x1, y1 = area
    for _ in range(count):
        yield x0 + (x1 - x0) * random.random(), y0 + (y1 - y0) * random.random()


def _spread(low: float, high: float, step: float) -> Iterator[float]:
    """As many as fit, with equal margins."""
    gaps = math.floor((high - low) / step + 1e-9)
    first = (low + high - gaps * step) / 2
    return (first + i * step for i in range(gaps + 1))
