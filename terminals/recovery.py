"""After a radio link failure: the search for a cell, during which a terminal cannot signal."""

import asyncio
from collections.abc import Callable

from networks.cell import Cell
from terminals.calls import Call, Failure, FailureCause
from terminals.procedure import Timers
from terminals.world import NONE, World


class Recovery:
    def __init__(
        self, row: int, world: World, timers: Timers, found: Callable[[Cell], None]
    ) -> None:
        """``found`` is given the cell whose link failed, once the search is over."""
        self._row, self._world, self._timers, self._found = row, world, timers, found
        self._loop = asyncio.get_running_loop()
        self._search: asyncio.TimerHandle | None = None

    def start(self, call: Call, cell: Cell, cause: FailureCause, target: Cell | None) -> Failure:
        world, row, blamed = self._world, self._row, target or cell
        followed = world.field.slot(row, blamed.index) != NONE and world.radio.up[blamed.index]
        sinr_db = world.link(row, blamed).sinr_db if followed else None
        to = target.id if target else ""
        failure = Failure(call, self._loop.time(), cell.id, cause, sinr_db, to)
        world.searching.add(row)
        if world.meter:
            world.meter.stop(row)
        search_s = self.wait_s(cause) + self._timers.search_s
        self._search = self._loop.call_later(search_s, self._end, failure, cell)
        return failure

    def wait_s(self, cause: FailureCause) -> float:
        """The service of a dead cell ends at once, but its terminals wait for T310 all the same."""
        return self._timers.t310_s if cause == "cell-failed" else 0.0

    def stop(self) -> None:
        if self._search:
            self._search.cancel()
            self._search = None
            self._world.searching.remove(self._row)

    def _end(self, failure: Failure, cell: Cell) -> None:
        """It finds the strongest cell of the radio that failed, or else of its other one."""
        self.stop()
        cells, wifi = self._world.cells, cell.spec.tech == "wifi"
        heard = self._world.measure(self._row, failure.call.rate_kbps).values()
        ranks = [((cells[x.cell].spec.tech == "wifi") == wifi, x.signal_dbm, x.cell) for x in heard]
        failure.found = cells[max(ranks)[2]].id if ranks else ""
        self._found(cell)
