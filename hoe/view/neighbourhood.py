"""The coverage graph, and the part of it that one re-solve may rearrange."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

import numpy as np

from hoe.view.state import Cell


class Neighbourhoods:
    def __init__(self, cells: Sequence[Cell], size: int) -> None:
        """``cells`` may grow."""
        self._cells, self._size = cells, size
        self._coverage: _Coverage | None = None

    @property
    def whole(self) -> bool:
        """The network is no larger than one neighbourhood."""
        return len(self._cells) <= self._size

    def around(self, cells: Iterable[int]) -> Collection[int]:
        if self.whole:
            return range(len(self._cells))
        if self._coverage is None or self._coverage.count != len(self._cells):
            self._coverage = _Coverage(self._cells, self._size)
        return self._coverage.around(frozenset(cells) or frozenset([0]))


class _Coverage:
    """Cells are neighbours when their discs overlap."""

    def __init__(self, cells: Sequence[Cell], size: int) -> None:
        self.count, self._size = len(cells), size
        self._places = [(cell.x_m, cell.y_m) for cell in cells]
        self._centre, self._radius = np.array(self._places), np.array([x.radius_m for x in cells])
        self.around = lru_cache(maxsize=2**14)(self._around)

    def _around(self, seeds: frozenset[int]) -> frozenset[int]:
        """The seeds; then, up to the size, their neighbours ring by ring, the nearest first."""

        def distance(n: int) -> tuple[float, int]:
            return sum(math.dist(self._places[n], self._places[seed]) for seed in seeds), n

        size, ring = max(self._size, len(seeds)), sorted(seeds)
        chosen = ring.copy()
        while ring and len(chosen) < size:  # no graph is kept: far-reaching cells all overlap
            east, north = (self._centre[:, None] - self._centre[ring]).T
            overlaps = np.hypot(east, north) < self._radius[ring, None] + self._radius
            ring = [n for n in overlaps.any(axis=0).nonzero()[0].tolist() if n not in chosen]
            chosen += sorted(ring, key=distance)
        return frozenset(chosen[:size])
