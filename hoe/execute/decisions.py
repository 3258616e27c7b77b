"""From triggers to goals: decide on the view, refresh what was stale, and adopt the plan."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Sequence
from typing import Protocol

from hoe.decide.arrays import NONE
from hoe.decide.board import Board
from hoe.decide.flowchart import enter
from hoe.decide.plan import decide
from hoe.execute.executor import Executor
from hoe.execute.settings import Gather, Observer, Settings
from hoe.view.explanation import explain
from hoe.view.foresight import Foresight
from hoe.view.neighbourhood import Neighbourhoods
from hoe.view.outlook import Outlook
from hoe.view.state import Call, Motive, View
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
        self._areas = Neighbourhoods(view.cells, settings.neighbourhood_cells)
        self._loop = asyncio.get_running_loop()
        self._batch: list[Call] = []
        self.stopped = False

    def request(self, call: Call, motive: Motive) -> None:
        """Triggers of one instant are decided together. A batch never waits for another."""
        if call.trigger or call.dismissal or call.gone:
            return
        call.trigger, call.asked_s = motive, call.made_s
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
                return
            await asyncio.gather(*questions)

    def _begin(self) -> None:
        """In a large network a batch is split by cell, so that no part waits for a distant one."""
        if self.stopped:
            return
        batch, self._batch = self._batch, []
        start_s, parts = self._loop.time(), defaultdict[int, list[Call]](list)
        for call in sorted(batch, key=lambda call: -call.level):
            near = next(iter(call.links), NONE) if call.goal == NONE else call.goal
            parts[NONE if self._areas.whole else near].append(call)
        for part in parts.values():
            if (questions := self._decide(part, start_s)) and self._informant:
                self._informant.spawn(self._decide_again(part, start_s, questions))

    async def _decide_again(
        self, batch: list[Call], start_s: float, questions: list[Awaitable[None]]
    ) -> None:
        for refreshes in range(1, _REFRESHES + 1):
            await asyncio.gather(*questions)
            if not (questions := self._decide(batch, start_s, last=refreshes == _REFRESHES)):
                return

    def _decide(
        self, batch: list[Call], start_s: float, last: bool = False
    ) -> list[Awaitable[None]]:
        """Adopt a plan; or return the questions whose answers it must wait for."""
        if not (asking := {call: None for call in batch if call.trigger}):
            return []
        outlook, board = self._plan(asking)
        if last or not (questions := self._refresh(outlook, board, start_s)):
            self._adopt(outlook, board)
            return []
        return questions

    def _plan(self, asking: Collection[Call]) -> tuple[Outlook, Board]:
        outlook, settings = self._outlook(list(asking)), self._settings
        if settings.decide:
            return outlook, settings.decide(outlook, list(asking))
        if isinstance(outlook, Foresight):  # the solver must know the needs that will hold
            outlook.expect(decide(outlook, asking, settings.rules.without_solver).places)
        board = decide(outlook, asking, settings.rules)
        return self._plan(asking) if outlook.outdated else (outlook, board)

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
        view, now = self._view, self._loop.time()
        places = {outlook.claims[claim.key]: cell for claim, cell in board.places.items()}
        triggers = {call: motive for call in places if (motive := own or call.trigger)}
        if not triggers:
            return
        since_s = min(motive.since_s for motive in triggers.values())
        asked_s = own.since_s if own else min(call.asked_s for call in triggers)
        displaced = {v for steps in board.steps.values() for step in steps for v in step.displaced}
        motives = {
            call: triggers.get(call)
            or Motive("displaced" if call in displaced else "re-solve", asked_s)
            for call, goal in places.items()
            if goal != call.goal
            or goal == NONE
            or call.growing != (call.starved and goal == call.cell)
        }
        dismissals = {
            call: self._dismissal(board, call) for call in motives if places[call] == NONE
        }
        orders = [
            (call.key, "" if n == NONE else view.cells[n].id, board.units_of(call))
            for call, n in places.items()
        ]
        self._observer.decided(
            board.solver_calls,
            since_s,
            orders,
            lambda: explain(outlook, board, triggers, motives, dismissals),
        )
        for call, goal in places.items():
            if goal != NONE and (call in motives or not call.at_goal):
                if goal not in (call.goal, call.cell) and (call.cell != NONE or call.busy):
                    call.moved_s = now
                ledger = board.ledger(goal)
                view.aim(call, goal, ledger.units[call.key], ledger.needs[call.key])
                call.growing = call.starved and goal == call.cell
                call.squeezing = goal in board.squeezed
            call.trigger = None
            if goal != NONE:
                call.reply(None)
        for call, motive in motives.items():
            call.motive = motive
            if call in dismissals:
                view.aim(call, NONE)
                call.dismissal = dismissals[call]
            self._executor.pursue(call)
        self._executor.wake()

    def _dismissal(self, board: Board, call: Call) -> Order:
        if rival := board.rival(call):
            return Order(call=call.number, cause="preempted", displaced_by=rival.key[0])
        options = board.situation.options(call)
        unreached = not (options or call.setbacks) and call.cell == NONE
        cause = "no-coverage" if unreached else "no-resources"
        targets = [option.cell for option in options if option.cell != call.cell]
        if not (call.established and targets):
            return Order(call.number, cause=cause)
        attempt, full = self._executor.next_attempt(), self._view.cells[targets[0]].id
        return Order(call.number, attempt, *call.trigger or call.motive, cause, full_target=full)


def _fitting_moves(outlook: Outlook, wanted: dict[Call, int]) -> Board:
    """Each takes free units, and leaves the guard's. A call that was just moved stays."""
    board = Board(outlook)
    for call, cell in wanted.items():
        option = next((each for each in outlook.options(call) if each.cell == cell), None)
        if option and call.resting and not outlook.just_moved(call):
            trial = board.copy()
            trial.lift(call)
            if trial.ledger(cell).room(call.key, call.level, guarded=True)[0] >= option.need:
                trial.steps[call] = [step := enter(trial, call, option, 0, None)]
                board = trial if step.number == 3 else board
    board.add_headroom()
    return board
