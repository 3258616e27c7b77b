"""Maps of standard normal values whose correlation falls exponentially with distance.

One map wraps around at its edges, and serves all sites: each reads it from its own random corner.
So its memory does not grow with the area, the sites or the terminals.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

DEFAULT_POINTS = 10
MAX_POINTS = 100
"""In one correlation distance."""

SCALE = np.dtype(
    [("per_m", np.float64), ("beside", np.float64), ("diagonal", np.float64), ("map", np.int64)]
)
"""A map's points per metre, and the correlation of those that are next to each other."""


def shadow_maps(
    correlations_m: Iterable[float], resolution_m: float | None, seed: int
) -> tuple[NDArray[np.float32], NDArray[Any]]:
    """The maps, and a ``SCALE`` for each correlation distance."""
    spans = list(correlations_m)
    points = [span / resolution_m if resolution_m else DEFAULT_POINTS for span in spans]
    distinct = list(dict.fromkeys(points))
    side = 1024 if max(points, default=0) <= 16 else 2048 if max(points) <= 40 else 4096
    maps = [_drawn(side, each, np.random.default_rng([seed, i])) for i, each in enumerate(distinct)]
    scales = [
        (each / span, math.exp(-1 / each), math.exp(-math.sqrt(2) / each), distinct.index(each))
        for span, each in zip(spans, points, strict=True)
    ]
    return np.array(maps or np.zeros((1, 1, 1)), dtype=np.float32), np.array(scales, dtype=SCALE)


def _drawn(side: int, points: float, random: np.random.Generator) -> NDArray[np.float64]:
    """The correlation's spectrum, with a random phase for each of its waves."""
    steps = np.minimum(np.arange(side), side - np.arange(side))
    spectrum = np.fft.rfft2(np.exp(-np.hypot(steps[:, None], steps) / points)).real
    waves = np.sqrt(spectrum.clip(0)) * np.exp(2j * np.pi * random.random(spectrum.shape))
    waves[0, 0] = 0
    values = np.fft.irfft2(waves, (side, side))
    return np.asarray(values / values.std())
