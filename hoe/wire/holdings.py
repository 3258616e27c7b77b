"""Keeping the HOE's copy of each cell's ledger in step with the cell."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial

from hoe.decide.arrays import NONE
from hoe.view.state import Call, Cell, View
from hoe.wire.peers import Peers
from mih.tasks import Tasks
from mih.vendor_pb2 import Holding, Order
from networks.ledger import CallKey

Reservation = Callable[[], Awaitable[int | None]]


class Holdings:
    def __init__(
        self,
        view: View,
        peers: Peers,
        tasks: Tasks,
        *,
        changed: Callable[[], None],
        probe: Callable[[str], Awaitable[None]],
        retire: Callable[[Call, str], None],
    ) -> None:
        self._view, self._peers, self._tasks = view, peers, tasks
        self._changed, self._probe, self._retire = changed, probe, retire
        self._reading: dict[int, asyncio.Future[None]] = {}

    def reserve(self, cell: Cell, call: Call) -> Reservation:
        """Count the call's units as taken from this instant. The result asks the cell for them."""
        key, ledger = call.key, cell.ledger
        before = ledger.units.get(key, 0), ledger.needs.get(key, 0)
        if call.squeezing:
            guarded = ledger.quota.guards_against(call.level, call.established)
            ledger.squeeze(key, call.level, call.goal_need, guarded)
        ledger.hold(key, call.level, call.goal_units, call.goal_need)
        cell.committing.add(key)
        cell.touched.add(key)
        call.visited[cell.index] = None
        return partial(self._reserve, cell, call, call.goal_units, call.goal_need, before)

    def vacated(self, cell: Cell, call: Call) -> None:
        """A link that ends, other than in a handover, frees its units with no message."""
        cell.ledger.free(call.key)
        cell.touched.add(call.key)

    def tidy(self, call: Call) -> None:
        """Free what a call holds anywhere but on its own cell."""
        cells = self._view.cells
        now_on = cells[call.cell] if call.cell != NONE else None
        for n in [n for n in call.visited if n != call.cell]:
            del call.visited[n]
            self._release(cells[n], call.key, now_on, call.dismissal)

    def read(self, cell: Cell) -> asyncio.Future[None]:
        """Ask for a cell's ledger, or join the question that is under way."""
        if cell.index not in self._reading:
            self._reading[cell.index] = self._tasks.spawn(self._read(cell))
        return self._reading[cell.index]

    async def _reserve(
        self, cell: Cell, call: Call, units: int, need: int, before: tuple[int, int]
    ) -> int | None:
        link = call.links.get(cell.index)
        least = need if link is None else min(need, link.units)
        granted = await self._peers.reserve(cell, call, units, least)
        cell.committing.discard(call.key)
        if granted is None:
            cell.reachable = False
        if granted:
            cell.ledger.hold(call.key, call.level, granted, need)
        elif before[0]:
            cell.ledger.hold(call.key, call.level, *before)
        else:
            cell.ledger.free(call.key)
        if granted != units or call.squeezing:
            cell.doubt()
        return granted

    def _release(
        self, cell: Cell, key: CallKey, now_on: Cell | None = None, dismissal: Order | None = None
    ) -> None:
        async def release() -> None:
            kept = await self._peers.release(cell, key, now_on, dismissal)
            cell.releasing.remove(key)
            if kept:
                cell.ledger.hold(key, cell.ledger.levels.get(key, 1), kept, kept)
            else:
                cell.ledger.free(key)
            if kept != 0:
                cell.doubt()
            self._changed()

        if key in cell.ledger.units and key not in cell.releasing:
            cell.releasing.add(key)
            cell.touched.add(key)
            self._tasks.spawn(release())

    async def _read(self, cell: Cell) -> None:
        cell.touched = cell.releasing | cell.committing
        holdings = await self._peers.ledger(cell)
        del self._reading[cell.index]
        cell.heard_s, cell.reachable = asyncio.get_running_loop().time(), holdings is not None
        if holdings is not None:
            unexplained = self._merge(cell, holdings)
            self._changed()
            await asyncio.gather(*map(self._probe, unexplained))

    def _merge(self, cell: Cell, holdings: list[Holding]) -> list[str]:
        """Take over a ledger. Returns the terminals that use the cell unknown to the HOE."""
        ledger, touched, calls = cell.ledger, cell.touched, self._view.by_key
        missing, strays = {key: None for key in ledger.units if key not in touched}, {}
        for holding in holdings:
            if (key := (holding.terminal, holding.call)) not in touched:
                call = calls.get(key)
                key, level = (call.key, call.level) if call else (key, holding.level)
                ledger.hold(key, level, holding.units, holding.least_units or holding.units)
                missing.pop(key, None)
                if not (call and (call.busy or call.cell == cell.index)):
                    strays[key] = holding
        for key in missing:
            ledger.free(key)
            call = calls.get(key)
            if call and call.cell == cell.index and not call.busy:
                self._retire(call, "link-lost")  # it comes back if the terminal reports
        unexplained = []
        for key, holding in strays.items():
            if holding.attached:
                unexplained.append(holding.terminal)
            else:
                self._release(cell, key)
        return unexplained
