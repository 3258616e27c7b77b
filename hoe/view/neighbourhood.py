"""The coverage graph, and the part of it that one re-solve may rearrange."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache, partial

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
        import networkx as nx  # late: it takes a tenth of a short run, and most need none

        self.count, self._size = len(cells), size
        self._places = [(cell.x_m, cell.y_m) for cell in cells]
        centre, radius = np.array(self._places), np.array([cell.radius_m for cell in cells])
        graph: nx.Graph[int] = nx.empty_graph(self.count)
        for n in range(self.count):
            overlaps = np.hypot(*(centre[:n] - centre[n]).T) < radius[:n] + radius[n]
            graph.add_edges_from((n, other) for other in overlaps.nonzero()[0].tolist())
        self._rings = partial(nx.bfs_layers, graph)
        self.around = lru_cache(maxsize=2**14)(self._around)

    def _around(self, seeds: frozenset[int]) -> frozenset[int]:
        """The seeds; then, up to the size, their neighbours ring by ring, the nearest first."""

        def distance(n: int) -> tuple[float, int]:
            return sum(math.dist(self._places[n], self._places[seed]) for seed in seeds), n

        size, chosen = max(self._size, len(seeds)), list[int]()
        for ring in self._rings(sorted(seeds)):
            chosen += sorted(ring, key=distance)
            if len(chosen) >= size:
                break
        return frozenset(chosen[:size])
