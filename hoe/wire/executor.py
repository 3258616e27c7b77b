"""The executor's orders as MIH exchanges, any of which can go unanswered."""

import asyncio
from collections.abc import Callable, Coroutine, Sequence
from typing import Any

from hoe.decide.arrays import NONE
from hoe.execute.executor import AGAIN_S, Executor
from hoe.execute.settings import Observer, Settings
from hoe.view.state import Call, Cell, Motive, View
from hoe.wire.holdings import Holdings, Reservation
from hoe.wire.inquiries import Inquiries
from hoe.wire.peers import Peers
from hoe.wire.preparations import WirePreparations
from hoe.wire.requests import CommitRequests
from mih.codes import HandoverResult, Status
from mih.tasks import Tasks, settle
from networks.reports import Order


class WireExecutor(Executor):
    def __init__(
        self, view: View, observer: Observer, settings: Settings, peers: Peers, tasks: Tasks
    ) -> None:
        super().__init__(view, observer)
        self.dismissed: dict[str, Order] = {}
        """Each terminal's last call that the HOE ended."""
        self._peers, self._tasks, self._attach_timeout_s = peers, tasks, settings.attach_timeout_s
        self._holdings = Holdings(peers, tasks, self.wake)
        self.inquiries = Inquiries(view, settings, peers, tasks, self._holdings, self)
        self._preparation_s = settings.preparation_s
        self._silent_release = "silent-release" in settings.shortcuts
        if settings.most_prepared:
            self.preparations = WirePreparations(
                view, settings, self.next_attempt, peers, self._holdings, tasks
            )
        self._requests = CommitRequests(settings.attach_timeout_s)
        self._attaching: dict[Call, tuple[int, asyncio.Future[bool]]] = {}
        self._missed: dict[Call, tuple[Cell, HandoverResult]] = {}
        """The target that a call has just failed to reach."""
        self._then: dict[Call, list[Callable[[], None]]] = {}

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

    def attach_ended(self, call: Call, attempt: int | None) -> None:
        """The terminal has sent MN_HO_Complete."""
        number, ended = self._attaching.get(call, (0, None))
        if ended and attempt in (None, number):
            settle(ended, True)

    def after_tidying(self, call: Call, then: Callable[[], None]) -> None:
        """Call once the cells that an attach has left unused have freed their units."""
        if call in self._attaching:
            self._then.setdefault(call, []).append(then)
        else:
            self._holdings.after_releases(call.key, then)

    def link_failed(self, call: Call, since_s: float) -> None:
        """Whatever its terminal was commanded before is void, and so is the reason for it."""
        call.motive = Motive("link-down", since_s)
        call.trigger = call.trigger and call.motive
        self._peers.give_up_on(call.terminal)
        self.attach_ended(call, None)

    def abandon(self, call: Call) -> None:
        self.inquiries.end_probe(call.terminal)
        self.attach_ended(call, None)
        self._requests.close(call)

    def hold_back(self, call: Call) -> None:
        call.reply(None)

    def release(self, cell: Cell, call: Call) -> None:
        now_on = None if call.cell == NONE else self._view.cells[call.cell]
        missed = self._missed.get(call)
        result = missed[1] if missed and missed[0] is cell else HandoverResult.SUCCESS
        self._holdings.release(cell, call.key, now_on, result, call.dismissal)

    def vacated(self, cell: Cell, call: Call) -> None:
        if self._silent_release:
            cell.ledger.free(call.key)
            cell.touched.add(call.key)
        else:
            self._holdings.release(cell, call.key, None, HandoverResult.SUCCESS)

    async def sleep(self, cells: Sequence[Cell]) -> None:
        await asyncio.gather(*map(self._peers.sleep, cells))

    def _move(self, call: Call, cell: Cell) -> None:
        async def move(reservation: Reservation) -> None:
            asked = self._requests.is_open(call, cell.index)
            attempt = self._attempt(call, cell, "terminal" if asked else "network")
            order = Order(call.number, attempt.number, attempt.reason, attempt.trigger_s)
            due_s = self._loop.time() + self._preparation_s * (call.cell != NONE)
            if (units := await reservation()) and due_s > self._loop.time():
                await asyncio.sleep(due_s - self._loop.time())
            cause = await self._attach(call, cell, order, units)
            self._requests.close(call)
            if cause != "link-up":
                declined = cause in ("terminal-refused", "superseded")
                result = HandoverResult.REJECTED if declined else HandoverResult.FAILURE
                self._missed[call] = cell, result
            self._attempted(call, cell, attempt, cause)

        self._begin(call, move(self._holdings.reserve(cell, call)))

    def _grow(self, call: Call, cell: Cell) -> None:
        async def grow(reservation: Reservation) -> None:
            self._grown(call, cell, bool(await reservation()))

        self._begin(call, grow(self._holdings.reserve(cell, call)))

    def _break(self, call: Call) -> None:
        async def cut() -> None:
            if call.cell == NONE:
                return
            cell = self._view.cells[call.cell]
            answered = await self._peers.disconnect(call, cell, Order(call.number))
            if call.cell != NONE and answered:
                call.broken = False
                await asyncio.sleep(AGAIN_S)
            elif call.cell != NONE:
                self.retire(call, "terminal-unreachable")

        self._begin(call, cut())

    def _dismiss(self, call: Call, order: Order) -> None:
        async def dismiss() -> None:
            if not call.reply(order):
                await self._peers.disconnect(call, self._view.cells[max(call.cell, 0)], order)
            self.dismissed[call.terminal] = order
            self.retire(call, "call-ended")

        self._begin(call, dismiss())

    def _expect(self, call: Call) -> None:
        self._begin(call, self._requests.expect(call))

    def _begin(self, call: Call, work: Coroutine[Any, Any, None]) -> None:
        def finish(task: asyncio.Future[None]) -> None:
            if not task.cancelled():
                self._finish(call)
                self._missed.pop(call, None)
                for then in self._then.pop(call, ()):
                    self._holdings.after_releases(call.key, then)

        self._tasks.spawn(work).add_done_callback(finish)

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
        status = Status.SUCCESS if asked else await self._peers.commit(call, [cell], order, units)
        if status == Status.SUCCESS:
            timer = self._loop.call_later(self._attach_timeout_s, settle, ended, False)
            await ended
            timer.cancel()
        if status in (Status.SUCCESS, None) and not (ended.done() and ended.result()):
            await self.inquiries.probe(call.terminal)
        del self._attaching[call]
        if call.cell == cell.index:
            return "link-up"
        failures = {None: "command-lost", Status.SUCCESS: "attach-failed"}
        return call.gone or failures.get(status, "terminal-refused")
