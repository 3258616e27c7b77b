"""Conditional targets as MIH exchanges."""

from collections.abc import Callable

from hoe.decide.arrays import NONE
from hoe.execute.preparations import Preparations
from hoe.execute.settings import Settings
from hoe.view.state import Call, Cell, View
from hoe.wire.holdings import Holdings
from hoe.wire.peers import Peers
from mih.codes import HandoverResult, Status
from mih.tasks import Tasks
from networks.ledger import Demand, prepared
from networks.reports import Order


class WirePreparations(Preparations):
    def __init__(
        self,
        view: View,
        settings: Settings,
        next_attempt: Callable[[], int],
        peers: Peers,
        holdings: Holdings,
        tasks: Tasks,
    ) -> None:
        super().__init__(view, settings, next_attempt)
        self._peers, self._holdings, self._tasks = peers, holdings, tasks

    def _reserve(self, call: Call, cell: Cell, demand: Demand) -> None:
        async def reserve() -> None:
            self._reserved(call, cell, bool(await reservation()), since_s)

        if (key := prepared(call.key)) not in cell.committing:
            reservation, since_s = self._holdings.ask(cell, call, key, demand), self._loop.time()
            self._tasks.spawn(reserve())

    def _release(self, call: Call, cell: Cell) -> None:
        now_on = None if call.cell == NONE else self._view.cells[call.cell]
        self._holdings.release(cell, prepared(call.key), now_on, HandoverResult.REJECTED)

    def _offer(self, call: Call, targets: tuple[int, ...], order: Order) -> None:
        async def offer() -> None:
            cells = [self._view.cells[n] for n in targets]
            status = await self._peers.commit(call, cells, order)
            if status != Status.SUCCESS and call.offered == targets:
                call.offered = (NONE,)

        self._tasks.spawn(offer())
