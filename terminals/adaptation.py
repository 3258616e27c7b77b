"""Link adaptation: the units that a call holds follow what its link now needs."""

import itertools
from collections.abc import Sequence

import numpy as np

from networks.cell import Cell
from networks.field import Field
from networks.radio import Ints, with_headroom
from terminals.connections import Connections, ServingLinks


class Adaptation:
    def __init__(
        self, cells: Sequence[Cell], field: Field, connections: Connections, headroom_pct: float
    ) -> None:
        self._cells, self._field, self._connections = cells, field, connections
        self._headroom_pct = headroom_pct

    def adapt(self, links: ServingLinks) -> None:
        """Shrink calls that hold twice their headroom; then grow the short, by level."""
        state, rows = self._connections, links.rows
        efficiency = self._field.links.efficiency.take(links.flat)
        need = self._field.radio.units(state.rate_kbps[rows], efficiency, links.cells)
        state.need[rows], held = need, state.held[rows]
        short = rows[need > held]
        short = short[(-state.level[short]).argsort(kind="stable")]
        due = np.concatenate([rows[held > with_headroom(need, 2 * self._headroom_pct)], short])
        if len(due):
            self._resize(due[state.serving[due].argsort(kind="stable")])

    def _resize(self, rows: Ints) -> None:
        """``rows`` are in the order of their cells."""
        state = self._connections
        cells, need = state.serving[rows], state.need[rows]
        wanted = with_headroom(need, self._headroom_pct)
        keys, units = state.call_keys, wanted.tolist()
        calls = [keys[row] for row in rows.tolist()]
        starts = [0, *((cells[1:] != cells[:-1]).nonzero()[0] + 1).tolist(), len(rows)]
        untold = np.ones(len(rows), dtype=np.bool_)
        for start, stop in itertools.pairwise(starts):
            cell = self._cells[cells.item(start)]
            if not cell.adapt_all(calls[start:stop], units[start:stop]):
                untold[start:stop] = False
                needs = need[start:stop].tolist()
                cell.adapt(zip(calls[start:stop], units[start:stop], needs, strict=True))
        state.held[rows[untold]] = wanted[untold]
