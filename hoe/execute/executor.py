"""Carrying out plans: bring every call from its cell to its goal.

A move starts as soon as its target has room, so it makes before it breaks. A later decision
only changes goals, which is how a plan can be overtaken while it is under way.
"""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from hoe.decide.arrays import NONE
from hoe.execute.deadlock import Waiting, unblock
from hoe.execute.preparations import Preparations
from hoe.execute.settings import Attempt, Observer
from hoe.view.state import Call, Cell, Motive, View
from networks.reports import Order

_CANCELLED = ("call-ended", "superseded")
AGAIN_S = 0.01
"""Between orders to a terminal that has set out for a prepared target, and cannot follow them."""


class Executor(ABC):
    """It says what is done when. A subclass takes the orders to the cells and terminals."""

    trigger: Callable[[Call, Motive], None]
    freed: Callable[[Cell], None]
    """Whoever decides sets these two, to hear of what needs a new decision."""

    def __init__(self, view: View, observer: Observer) -> None:
        self.preparations: Preparations | None = None
        self.pending: dict[Call, None] = {}
        self._view, self._observer = view, observer
        self._loop = asyncio.get_running_loop()
        self._awake = False
        self._attempts = 0

    # Orders. Those that start with an underscore end with ``_finish``, at once or later.

    @abstractmethod
    def _move(self, call: Call, cell: Cell) -> None:
        """Reserve its units, and attach it, between ``_attempt`` and ``_attempted``."""

    @abstractmethod
    def _grow(self, call: Call, cell: Cell) -> None:
        """Reserve more units of its own cell, and then call ``_grown``."""

    @abstractmethod
    def _break(self, call: Call) -> None:
        """Cut its link, to free the units."""

    @abstractmethod
    def _dismiss(self, call: Call, order: Order) -> None: ...

    @abstractmethod
    def _expect(self, call: Call) -> None:
        """Let its terminal ask for the move."""

    @abstractmethod
    def hold_back(self, call: Call) -> None:
        """Tell a new call that it is in a queue."""

    @abstractmethod
    def release(self, cell: Cell, call: Call) -> None:
        """Free what a call holds on a cell that does not serve it."""

    @abstractmethod
    def vacated(self, cell: Cell, call: Call) -> None:
        """Its link has ended, which has freed its units with no order."""

    @abstractmethod
    def abandon(self, call: Call) -> None:
        """Wait no longer for a call that is gone."""

    @abstractmethod
    async def sleep(self, cells: Sequence[Cell]) -> None:
        """A reservation wakes a cell again."""

    # The rules

    def pursue(self, call: Call) -> None:
        self.pending[call] = None
        self.wake()

    def wake(self) -> None:
        if not self._awake and self.pending:
            self._awake = True
            self._loop.call_soon(self._advance)

    def next_attempt(self) -> int:
        self._attempts += 1
        return self._attempts

    def retire(self, call: Call, why: str) -> None:
        if call.gone:
            return
        self.dequeue(call)
        self._view.forget(call, why)
        if self.preparations:
            self.preparations.cancel(call, tell=False)
        self.abandon(call)
        if not call.busy:
            self.tidy(call)
        self.wake()

    def tidy(self, call: Call) -> None:
        """Free what a call holds anywhere but on its own cell."""
        for n in tuple(call.visited):
            if n != call.cell:
                del call.visited[n]
                self.release(cell := self._view.cells[n], call)
                if cell.queue:
                    self.freed(cell)

    def dequeue(self, call: Call) -> None:
        if call.awaited != NONE:
            self.freed(self._view.cells[call.awaited])  # what was kept for it
            self._view.enqueue(call, NONE)

    def _advance(self) -> None:
        self._awake = False
        idle = [call for call in self.pending if not call.busy and not call.trigger]
        if len(idle) > 1:  # handovers first, since each frees units that another may be waiting for
            idle.sort(key=lambda call: (call.cell == NONE, -call.level))
        waiting = []
        for call in idle:
            if call.trigger:  # from an order that was carried out just now
                continue
            self_moving, call.self_moving = call.self_moving, False
            if call.gone:
                del self.pending[call]
            elif call.dismissal:
                call.busy = True
                self._dismiss(call, call.dismissal)
            elif call.goal == NONE:  # it is in a queue
                del self.pending[call]
            elif call.at_goal:
                del self.pending[call]
                call.setbacks.clear()
                if call.starved:
                    self.trigger(call, Motive("rate-not-met", call.heard_s))
                elif call.missed:
                    self.trigger(call, call.missed)
            elif self_moving and call.cell not in (NONE, call.goal):
                call.busy = True
                self._expect(call)
            elif self._fits(call, cell := self._view.cells[call.goal]):
                call.busy, call.visited[cell.index] = True, None
                (self._grow if call.cell == cell.index else self._move)(call, cell)
            else:
                waiting.append(call)
        if waiting and not self._awake:
            self._unblock(waiting)

    @staticmethod
    def _fits(call: Call, cell: Cell) -> bool:
        guard = cell.ledger.quota.guard_for(call.key, call.level, call.established)
        room = cell.ledger.room(call.key, call.level, guard, call.squeezing)[0]
        room = max(room, cell.ledger.units.get(call.key, 0))
        return room >= call.goal_units and call.key not in cell.releasing

    def _unblock(self, waiting: list[Call]) -> None:
        targets = {call.goal for call in waiting}
        freeing = [n for n in targets if self._view.cells[n].releasing]
        for call in self.pending:
            if not targets.isdisjoint(call.visited) and (call.busy or call.trigger):
                settled = not (call.trigger or self._holds_more(call))
                freeing += (n for n in call.visited if not (settled and n == call.goal))
        breaks, stuck = unblock([Waiting(c.cell, c.goal, c.level) for c in waiting], freeing)
        for call in map(waiting.__getitem__, breaks):
            call.busy = call.broken = True
            self._break(call)
        for call in map(waiting.__getitem__, stuck):
            self._view.cells[call.goal].doubt()
            self._set_back(call, call.goal)

    def _holds_more(self, call: Call) -> bool:
        """It was decided again on its way, and the plan counts on units that it has yet to free."""
        ledger = self._view.cells[call.goal].ledger
        units, need = ledger.units.get(call.key, 0), ledger.needs.get(call.key, 0)
        return call.goal != NONE and (units > call.goal_units or need > call.goal_need)

    def _set_back(self, call: Call, target: int) -> None:
        call.setbacks[target] = call.setbacks.get(target, 0) + 1
        if call.goal == target:
            self._view.aim(call, call.cell)
            self.trigger(call, call.motive)

    def _finish(self, call: Call) -> None:
        call.busy = False
        if len(call.visited) != 1 or call.cell not in call.visited:
            self.tidy(call)
        self.wake()

    def _grown(self, call: Call, cell: Cell, granted: bool) -> None:
        if granted:
            call.growing = call.starved = False
        else:
            self._set_back(call, cell.index)

    def _attempt(self, call: Call, cell: Cell, initiator: str) -> Attempt:
        call.missed = None
        if self.preparations:
            self.preparations.cancel(call, tell=True)
        attempt = Attempt(
            self.next_attempt(), *call.key, cell.id, *call.motive, call.broken, initiator
        )
        self._observer.attempt_started(attempt)
        return attempt

    def _attempted(self, call: Call, cell: Cell, attempt: Attempt, cause: str) -> None:
        attempt.cause = cause
        if cause == "link-up":
            attempt.outcome, call.broken, call.growing = "completed", False, False
        elif cause in _CANCELLED:
            attempt.outcome = "cancelled"
        else:
            attempt.outcome = "failed"
            self._set_back(call, cell.index)
        self._observer.attempt_ended(attempt)
