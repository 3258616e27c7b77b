"""Keeping the HOE's copy of each cell's ledger in step with the cell."""

from collections.abc import Awaitable, Callable
from functools import partial

from hoe.view.state import Call, Cell
from hoe.wire.peers import Peers
from mih.codes import HandoverResult
from mih.tasks import Tasks
from networks.ledger import CallKey, Demand
from networks.reports import Order

Reservation = Callable[[], Awaitable[int | None]]


class Holdings:
    def __init__(self, peers: Peers, tasks: Tasks, freed: Callable[[], None]) -> None:
        self._peers, self._tasks, self._freed = peers, tasks, freed
        self._releases: dict[CallKey, int] = {}
        """How many are under way."""
        self._then: dict[CallKey, list[Callable[[], None]]] = {}

    def reserve(self, cell: Cell, call: Call) -> Reservation:
        """Count the call's units as taken from this instant. The result asks the cell for them."""
        key, ledger = call.key, cell.ledger
        before = ledger.units.get(key, 0), ledger.needs.get(key, 0)
        if call.squeezing:
            guard = ledger.quota.guard_for(key, call.level, call.established)
            ledger.squeeze(key, call.level, call.goal_need, guard)
        self._hold(cell, key, call.level, units := call.goal_units, need := call.goal_need)

        async def reserve() -> int | None:
            granted = await self._ask(
                cell, call, key, call.request(cell.index, units, need), need, before
            )
            if call.squeezing:
                cell.doubt()
            return granted

        return reserve

    def ask(self, cell: Cell, call: Call, key: CallKey, demand: Demand) -> Reservation:
        """The same for free units, under any key."""
        before = cell.ledger.units.get(key, 0), cell.ledger.needs.get(key, 0)
        self._hold(cell, key, *demand[:3])
        return partial(self._ask, cell, call, key, demand, demand.need, before)

    @staticmethod
    def _hold(cell: Cell, key: CallKey, level: int, units: int, need: int) -> None:
        cell.ledger.hold(key, level, units, need)
        cell.committing.add(key)
        cell.touched.add(key)

    async def _ask(
        self,
        cell: Cell,
        call: Call,
        key: CallKey,
        demand: Demand,
        need: int,
        before: tuple[int, int],
    ) -> int | None:
        granted = await self._peers.reserve(cell, call, key, demand)
        cell.committing.discard(key)
        level = cell.ledger.levels.get(key, demand.level)
        if granted is None:
            cell.reachable = False
        if granted:
            cell.ledger.hold(key, level, granted, need)
        elif before[0]:
            cell.ledger.hold(key, level, *before)
        else:
            cell.ledger.free(key)
        if granted != demand.units:
            cell.doubt()
        return granted

    def release(
        self,
        cell: Cell,
        key: CallKey,
        now_on: Cell | None,
        result: HandoverResult,
        dismissal: Order | None = None,
    ) -> None:
        async def release() -> None:
            kept = await self._peers.release(cell, key, now_on, result, dismissal)
            cell.releasing.remove(key)
            if kept:
                cell.ledger.hold(key, cell.ledger.levels.get(key, 1), kept, kept)
            else:
                cell.ledger.free(key)
            if kept != 0:
                cell.doubt()
            self._freed()
            if others := self._releases.pop(key) - 1:
                self._releases[key] = others
            else:
                for then in self._then.pop(key, ()):
                    then()

        if key in cell.ledger.units and key not in cell.releasing:
            cell.releasing.add(key)
            cell.touched.add(key)
            self._releases[key] = self._releases.get(key, 0) + 1
            self._tasks.spawn(release())

    def after_releases(self, key: CallKey, then: Callable[[], None]) -> None:
        """Call once no cell is still being asked to free a call's units."""
        if key in self._releases:
            self._then.setdefault(key, []).append(then)
        else:
            then()
