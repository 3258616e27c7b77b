"""Carrying out plans: bring every call from its cell to its goal.

A move starts as soon as its target has room, so it makes before it breaks. A later decision
only changes goals, which is how a plan can be overtaken while it is under way.
"""

import asyncio
from collections.abc import Awaitable, Coroutine
from typing import Any, Protocol

from hoe.decide.arrays import NONE
from hoe.execute.deadlock import Waiting, unblock
from hoe.execute.settings import Attempt, Observer
from hoe.view.state import Call, Cell, Motive, View
from hoe.wire.holdings import Holdings, Reservation
from hoe.wire.peers import Peers
from hoe.wire.requests import CommitRequests
from mih.codes import Status
from mih.tasks import Tasks
from mih.vendor_pb2 import Order

_CANCELLED = ("call-ended", "superseded")


class Planner(Protocol):
    """The side that decides."""

    def trigger(self, call: Call, motive: Motive) -> None: ...

    def arrived(self, call: Call) -> None: ...

    def probe(self, terminal: str) -> Awaitable[None]: ...

    def retire(self, call: Call, why: str) -> None: ...


class Executor:
    def __init__(
        self,
        view: View,
        peers: Peers,
        tasks: Tasks,
        planner: Planner,
        observer: Observer,
        attach_timeout_s: float,
    ) -> None:
        self.pending: dict[Call, None] = {}
        self.holdings = Holdings(
            view, peers, tasks, changed=self.wake, probe=planner.probe, retire=planner.retire
        )
        self._view, self._peers, self._tasks = view, peers, tasks
        self._planner, self._observer, self._attach_timeout_s = planner, observer, attach_timeout_s
        self._loop = asyncio.get_running_loop()
        self._awake: asyncio.Handle | None = None
        self._attempts = 0
        self._requests = CommitRequests(attach_timeout_s)
        self._attaching: dict[Call, tuple[int, asyncio.Future[bool]]] = {}

    def pursue(self, call: Call) -> None:
        self.pending[call] = None
        self.wake()

    def wake(self) -> None:
        if self._awake is None and self.pending:
            self._awake = self._loop.call_soon(self._advance)

    async def permit(self, call: Call, cell: Cell, since_s: float) -> Order | None:
        """Answer MN_HO_Commit. A target that the HOE did not offer must have the units free."""
        offered = self._requests.is_expected(call) and call.goal == cell.index
        if not offered:
            link = call.links.get(cell.index)
            room = self._view.planned(cell).room(call.key, call.level)[0]
            if link is None or not call.resting or call.cell == cell.index or room < link.units:
                return None
            self._view.aim(call, cell.index, min(link.grant, room), link.units)
            call.motive = Motive("terminal", since_s)
            self.pursue(call)
        return await self._requests.ask(call, cell.index)

    def next_attempt(self) -> int:
        self._attempts += 1
        return self._attempts

    def attach_ended(self, call: Call, attempt: int | None = None) -> None:
        """The terminal has sent MN_HO_Complete; or, with no attempt, its call is gone."""
        number, ended = self._attaching.get(call, (0, None))
        if ended and attempt in (None, number):
            _finish(ended, True)
        if attempt is None:
            self._requests.close(call)

    def _advance(self) -> None:
        self._awake = None
        idle = [call for call in self.pending if not call.busy and not call.trigger]
        # Handovers go before new calls, since each frees units that another may be waiting for.
        idle.sort(key=lambda call: (call.cell == NONE, -call.level))
        waiting = []
        for call in idle:
            self_moving, call.self_moving = call.self_moving, False
            if call.gone:
                del self.pending[call]
            elif call.dismissal:
                self._begin(call, self._dismiss(call, call.dismissal))
            elif call.at_goal:
                del self.pending[call]
                call.setbacks.clear()
                self._planner.arrived(call)
            elif self_moving and call.cell not in (NONE, call.goal):
                self._begin(call, self._requests.expect(call))
            elif self._fits(call, cell := self._view.cells[call.goal]):
                self._begin(call, self._move(call, cell, self.holdings.reserve(cell, call)))
            else:
                waiting.append(call)
        if waiting:
            self._unblock(waiting)

    @staticmethod
    def _fits(call: Call, cell: Cell) -> bool:
        guarded = cell.ledger.quota.guards_against(call.level, call.established)
        room = cell.ledger.room(call.key, call.level, guarded, call.squeezing)[0]
        room = max(room, cell.ledger.units.get(call.key, 0))
        return room >= call.goal_units and call.key not in cell.releasing

    def _unblock(self, waiting: list[Call]) -> None:
        freeing = [cell.index for cell in self._view.cells if cell.releasing]
        for call in self.pending:
            if call.busy or call.trigger:
                freeing += (n for n in call.visited if call.trigger or n != call.goal)
        breaks, stuck = unblock([Waiting(c.cell, c.goal, c.level) for c in waiting], freeing)
        for i in breaks:
            self._begin(waiting[i], self._break(waiting[i]))
        for i in stuck:
            self._view.cells[waiting[i].goal].doubt()
            self._set_back(waiting[i], waiting[i].goal)

    def _set_back(self, call: Call, target: int) -> None:
        call.setbacks[target] = call.setbacks.get(target, 0) + 1
        if call.goal == target:
            self._view.aim(call, call.cell)
            self._planner.trigger(call, call.motive)

    def _begin(self, call: Call, work: Coroutine[Any, Any, None]) -> None:
        def finish(task: asyncio.Future[None]) -> None:
            call.busy = False
            if not task.cancelled():
                self.holdings.tidy(call)
                self.wake()

        call.busy = True
        self._tasks.spawn(work).add_done_callback(finish)

    async def _dismiss(self, call: Call, order: Order) -> None:
        if not call.reply(order):
            await self._peers.disconnect(call, self._view.cells[max(call.cell, 0)], order)
        self._view.dismissed[call.terminal] = order
        self._planner.retire(call, "call-ended")

    async def _break(self, call: Call) -> None:
        call.broken = True
        if call.cell != NONE:
            await self._peers.disconnect(call, self._view.cells[call.cell], Order(call=call.number))
        if call.cell != NONE:
            self._planner.retire(call, "terminal-unreachable")

    async def _move(self, call: Call, cell: Cell, reservation: Reservation) -> None:
        if call.cell == cell.index:  # more units of its own cell, and no handover
            if await reservation():
                call.growing = call.starved = False
            else:
                self._set_back(call, cell.index)
            return
        reason, since_s = call.motive
        attempt = Attempt(
            self.next_attempt(), call.terminal, call.number, cell.id, reason, since_s, call.broken
        )
        if self._requests.is_open(call, cell.index):
            attempt.initiator = "terminal"
        self._observer.attempt_started(attempt)
        order = Order(call=call.number, attempt=attempt.number, trigger=reason, trigger_s=since_s)
        attempt.cause = await self._attach(call, cell, order, await reservation())
        self._requests.close(call)
        if attempt.cause == "link-up":
            attempt.outcome, call.broken, call.growing = "completed", False, False
        elif attempt.cause in _CANCELLED:
            attempt.outcome = "cancelled"
        else:
            attempt.outcome = "failed"
            self._set_back(call, cell.index)
        self._observer.attempt_ended(attempt)

    async def _attach(self, call: Call, cell: Cell, order: Order, units: int | None) -> str:
        """Command the terminal onto its reservation. Returns how that ended."""
        if not units:
            return "cell-unreachable" if units is None else "cell-refused"
        if call.goal != cell.index:
            return call.gone or "superseded"
        ended = self._loop.create_future()
        self._attaching[call] = order.attempt, ended
        asked = self._requests.is_open(call, cell.index)
        self._requests.close(call, order if asked else None)
        status = Status.SUCCESS if asked else await self._peers.commit(call, cell, order)
        if status == Status.SUCCESS:
            timer = self._loop.call_later(self._attach_timeout_s, _finish, ended, False)
            await ended
            timer.cancel()
        if status in (Status.SUCCESS, None) and not (ended.done() and ended.result()):
            await self._planner.probe(call.terminal)
        del self._attaching[call]
        if call.cell == cell.index:
            return "link-up"
        failures = {None: "command-lost", Status.SUCCESS: "attach-failed"}
        return call.gone or failures.get(status, "terminal-refused")


def _finish(future: asyncio.Future[bool], result: bool) -> None:
    if not future.done():
        future.set_result(result)
