"""From triggers to goals: decide on the view, refresh what was stale, and adopt the plan."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from functools import partial
from typing import Protocol, cast

from hoe.decide.arrays import NONE
from hoe.decide.board import Board
from hoe.decide.flowchart import enter
from hoe.decide.plan import decide
from hoe.decide.situation import Option
from hoe.decide.waiting import awaited
from hoe.execute.answers import Answers
from hoe.execute.executor import Executor
from hoe.execute.queues import Queues
from hoe.execute.settings import Gather, Observer, Settings
from hoe.view.explanation import explain
from hoe.view.foresight import Foresight
from hoe.view.neighbourhood import Neighbourhoods
from hoe.view.outlook import Outlook
from hoe.view.state import Call, Motive, Reason, View
from networks.reports import Order

_REFRESHES = 4  # after these a decision goes with what it has


class Informant(Protocol):
    """Where facts take time to arrive, and so grow stale."""

    def questions(self, outlook: Outlook, board: Board, start_s: float) -> list[Awaitable[None]]:
        """Ask again for what a plan rests on, where that is stale."""

    @property
    def spawn(self) -> Callable[[Awaitable[None]], object]: ...


class Decisions:
    def __init__(
        self,
        view: View,
        settings: Settings,
        executor: Executor,
        observer: Observer,
        informant: Informant | None = None,
    ) -> None:
        self._view, self._settings, self._executor = view, settings, executor
        self._observer, self._informant, executor.trigger = observer, informant, self.request
        self.queues = Queues(view, self.request)
        executor.freed = self.queues.freed
        if executor.preparations:
            executor.preparations.freed = self.queues.freed
        self._areas = Neighbourhoods(view.cells, settings.neighbourhood_cells)
        self._loop = asyncio.get_running_loop()
        self._batch: list[Call] = []
        self.stopped = False
        self.outcomes, self.ignored = settings.outcomes, settings.ignored or frozenset()

    def request(self, call: Call, motive: Motive) -> None:
        """Triggers of one instant are decided together. A batch never waits for another."""
        if call.trigger or call.dismissal or call.gone:
            return
        call.trigger, call.asked_s, call.missed = motive, call.made_s, None
        if not self._batch:
            self._loop.call_soon(self._begin)
        self._batch.append(call)
        self._executor.pursue(call)

    async def rearrange(self, gather: Gather) -> None:
        """Make those of the proposed moves that fit. No call loses its place over it."""
        start_s = self._loop.time()
        for refreshes in range(_REFRESHES + 1):
            if not (calls := [call for call in self._view.calls.values() if call.goal != NONE]):
                return
            wanted = gather(self._outlook(calls), calls)
            outlook = self._outlook(calls)
            board = _fitting_moves(outlook, wanted)
            if refreshes == _REFRESHES or not (questions := self._refresh(outlook, board, start_s)):
                self._adopt(outlook, board, Motive("energy", start_s))
                if self.outcomes:
                    self.outcomes.adopted(board, ())
                return
            await asyncio.gather(*questions)

    def _begin(self) -> None:
        if self.stopped:
            return
        batch, self._batch = self._batch, []
        start_s, ranker = self._loop.time(), self._settings.ranker
        fresh_s = start_s - self._settings.stale_after_s if self._informant else -math.inf
        for part in (batch,) if len(batch) == 1 else self._parts(batch):
            answers = Answers(ranker, fresh_s) if ranker else None
            if (questions := self._decide(part, start_s, answers)) and self._informant:
                self._informant.spawn(self._decide_again(part, start_s, answers, questions))

    def _parts(self, batch: list[Call]) -> Iterable[list[Call]]:
        """In a large network a batch is split by cell, so that no part waits for a distant one."""
        parts = defaultdict[int, list[Call]](list)
        for call in sorted(batch, key=lambda call: -call.level):
            near = next(iter(call.links), NONE) if call.goal == NONE else call.goal
            parts[NONE if self._areas.whole else near].append(call)
        return parts.values()

    async def _decide_again(
        self,
        batch: list[Call],
        start_s: float,
        answers: Answers | None,
        questions: list[Awaitable[None]],
    ) -> None:
        for refreshes in range(1, _REFRESHES + 1):
            await asyncio.gather(*questions)
            if not (questions := self._decide(batch, start_s, answers, refreshes == _REFRESHES)):
                return

    def _decide(
        self, batch: list[Call], start_s: float, answers: Answers | None, last: bool = False
    ) -> list[Awaitable[None]]:
        """Adopt a plan; or return the questions whose answers it must wait for."""
        if not (asking := {call: None for call in batch if call.trigger}):
            return []
        for insist in (False, True):
            if answers:
                answers.insist, answers.put_off = insist, False
            outlook, board = self._plan(asking, answers)
            while self._executor.preparations and self._executor.preparations.give_way(board):
                outlook, board = self._plan(asking, answers)
            if self._informant and not last and (asked := self._refresh(outlook, board, start_s)):
                return asked
            if not (answers and answers.put_off):
                break
        self._adopt(outlook, board)
        if self.outcomes:
            self.outcomes.adopted(board, answers.given if answers else ())
        return []

    def _plan(self, asking: Collection[Call], answers: Answers | None) -> tuple[Outlook, Board]:
        outlook, settings = self._outlook(list(asking)), self._settings
        if settings.decide:
            return outlook, settings.decide(outlook, list(asking))
        plan = answers.plan if answers else decide
        if isinstance(outlook, Foresight):  # the solver must know the needs that will hold
            outlook.expect(plan(outlook, asking, settings.rules.without_solver).places)
        board = plan(outlook, asking, settings.rules)
        return self._plan(asking, answers) if outlook.outdated else (outlook, board)

    def _outlook(self, asking: Sequence[Call]) -> Outlook:
        view, settings, now = self._view, self._settings, self._loop.time()
        if settings.interference:
            return Foresight(
                view, settings.ranking, self._areas, now, settings.interference, asking
            )
        return Outlook(view, settings.ranking, self._areas, now)

    def _refresh(self, outlook: Outlook, board: Board, start_s: float) -> list[Awaitable[None]]:
        return self._informant.questions(outlook, board, start_s) if self._informant else []

    def _adopt(self, outlook: Outlook, board: Board, own: Motive | None = None) -> None:
        view, orders = self._view, []
        triggers: dict[Call, Motive] = {}
        motives: dict[Call, Motive] = {}
        places = cast("dict[Call, int]", board.places)
        since_s = asked_s = math.inf
        for call in places:
            if motive := own or call.trigger:
                triggers[call] = motive
                since_s = min(since_s, motive.since_s)
                asked_s = min(asked_s, own.since_s if own else call.asked_s)
        if not triggers:
            return
        dismissals = {}
        waits: dict[Call, Option] = {}
        for call, goal in places.items():
            waited = call.awaited != NONE
            if call.queue_places or waited:
                self._queue(board, call, waits)
            if goal == NONE and call not in waits:
                dismissals[call] = self._dismissal(board, call, waited)
            if call in waits and not waited:
                call.motive = triggers.get(call, call.motive)
            if (
                goal != call.goal
                or goal == NONE
                or call.growing != (call.starved and goal == call.cell)
            ):
                motives[call] = triggers.get(call) or Motive(_why_moved(board, call), asked_s)
                if waited and call.established:  # its handover dates from when it began to wait
                    motives[call] = call.motive
            orders.append(
                (call.key, "" if goal == NONE else view.cells[goal].id, board.units_of(call))
            )
        told = partial(explain, outlook, board, triggers, motives, dismissals, waits)
        queued = {call.key: (view.cells[x.cell].id, x.need) for call, x in waits.items()}
        self._observer.decided(board.solver_calls, since_s, orders, queued, told)
        for call, goal in places.items():
            call.trigger = None
            if goal != NONE:
                self._set_goal(board, call, goal, changed=call in motives)
                continue
            view.aim(call, NONE)
            call.dismissal = dismissals.get(call)
            if call in waits:
                self._executor.hold_back(call)
        for call, motive in motives.items():
            call.motive, self._executor.pending[call] = motive, None
        self._executor.wake()

    def _set_goal(self, board: Board, call: Call, goal: int, changed: bool) -> None:
        if changed or not call.at_goal:
            if goal not in (call.goal, call.cell) and (call.cell != NONE or call.busy):
                call.moved_s = self._loop.time()
            ledger = board.ledger(goal)
            self._view.aim(call, goal, ledger.units[call.key], ledger.needs[call.key])
            call.growing = call.starved and goal == call.cell
            call.squeezing = goal in board.squeezed
        if call.answer:
            call.reply(None)

    def _queue(self, board: Board, call: Call, waits: dict[Call, Option]) -> None:
        """At once, so that the next call of the batch finds the place taken."""
        option = awaited(board, call)
        if option is None or option.cell != call.awaited:
            self._executor.dequeue(call)
        if option:
            waits[call] = option
            self._view.enqueue(call, option.cell)

    def _dismissal(self, board: Board, call: Call, waited: bool) -> Order:
        if rival := board.rival(call):
            return Order(call=call.number, cause="preempted", displaced_by=rival.key[0])
        options = board.situation.options(call)
        unreached = not (options or call.setbacks) and call.cell == NONE
        cause = "no-coverage" if unreached else "no-resources"
        targets = [option.cell for option in options if option.cell != call.cell]
        if not (call.established and targets):
            return Order(call.number, cause=cause)
        attempt, full = self._executor.next_attempt(), self._view.cells[targets[0]].id
        return Order(
            call.number,
            attempt,
            *(call.motive if waited else call.trigger or call.motive),
            cause,
            full_target=full,
        )


def _why_moved(board: Board, call: Call) -> Reason:
    displaced = any(call in step.displaced for steps in board.steps.values() for step in steps)
    return "displaced" if displaced else "re-solve"


def _fitting_moves(outlook: Outlook, wanted: dict[Call, int]) -> Board:
    """Each takes free units, and leaves the guard's. A call that was just moved stays."""
    board = Board(outlook)
    for call, cell in wanted.items():
        option = next((each for each in outlook.options(call) if each.cell == cell), None)
        if option and call.resting and not outlook.just_moved([call])[0]:
            trial = board.copy()
            trial.lift(call)
            ledger = trial.ledger(cell)
            if ledger.room(call.key, call.level, ledger.quota.most_guard)[0] >= option.need:
                trial.steps[call] = [step := enter(trial, call, option, 0, None)]
                board = trial if step.number == 3 else board
    board.add_headroom()
    return board
