"""Which cell carries a terminal's frames."""

from collections.abc import Sequence

from networks.cell import Cell
from networks.field import NONE, Field
from networks.radio import scalars
from terminals.connections import Connections


class Routing:
    def __init__(self, field: Field, connections: Connections) -> None:
        self._field, self._wired = field, [True] * len(field.radio.up)
        self._serving, self._updated = scalars(connections.serving), scalars(field.updated)
        self.searching: set[int] = set()
        """The terminals that are searching for a cell."""
        self._best: dict[int, tuple[int, int]] = {}
        """By row: an update of its links, and its best cell at that."""

    def signalling_cell(self, row: int) -> int:
        """Its own, else the best that covers it. One cut off from the HOE is the last choice."""
        serving: int = self._serving[row]
        if serving != NONE and self._wired[serving]:
            return serving
        if row in self.searching:
            return NONE
        best = self._best.get(row)
        if best is None or best[0] != self._updated[row]:
            best = self._best[row] = self._updated[row], self._best_wired(row)
        return best[1]

    def is_wired(self, cell: Cell) -> bool:
        return self._wired[cell.index]

    def rewire(self, wired: Sequence[bool]) -> None:
        """Say which cells have a backhaul path to the HOE."""
        self._wired[:] = wired
        self._best.clear()

    def _best_wired(self, row: int) -> int:
        links, best, top = self._field.links, NONE, -1.0
        for slot in links.covered[row].nonzero()[0].tolist():
            cell = self._field.near.item(row, slot)
            if (merit := links.quality.item(row, slot) + 2 * self._wired[cell]) > top:
                best, top = cell, merit
        return best
