"""Step 10: solve problem P3 for one level after another, and keep only what is better."""

import math
from collections.abc import Collection
from functools import partial
from itertools import count
from operator import attrgetter

import numpy as np

from hoe.decide import solvers
from hoe.decide.arrays import NONE, Bools, Floats, Ints
from hoe.decide.board import Board
from hoe.decide.crowding import missing_share
from hoe.decide.flowchart import enter, place_all
from hoe.decide.moves import needed, undone
from hoe.decide.situation import Claim, Rules
from hoe.decide.solvers.problem import TOLERANCE
from networks.ledger import NOBODY

MOVE_COST = 20
"""Moving a bystander must gain so many times the stickiness, as a share of its profit."""


def solve_again(board: Board, asker: Claim, scope: Collection[int], rules: Rules) -> Board:
    """Returns the same board if nothing better was found.

    Each level is judged by itself, so what lower levels do never changes what a higher one gets.
    """
    whole, lost = rules.strategy == "global", set(board.lost)
    gentle = not rules.preemption or (
        rules.free_cells_first
        and all(steps[-1].number == 3 for steps in board.steps.values() if steps)
    )
    levels = set[int]().union(*[board.ledger(n).levels.values() for n in scope])
    levels.update([call.level for call in board.places])
    best = line = board
    calls = board.solver_calls
    for k in sorted(levels, reverse=True):
        if k > asker.level and not whole:
            continue
        if whole or not rules.stickiness or k == asker.level or k in [x.level for x in line.lost]:
            level = _Level(line, k, scope, rules, gentle)
            line = level.improved() or line
            calls += level.solver_calls
            if not gentle or lost.issuperset(line.lost):  # lower levels may yet save their calls
                best = line
    best.solver_calls = calls
    return best


class _Level:
    """One level's calls in a neighbourhood. Rows are calls, and columns are the table's cells."""

    def __init__(
        self, board: Board, level: int, scope: Collection[int], rules: Rules, gentle: bool
    ) -> None:
        self._board, self._level, self._scope, self._rules = board, level, scope, rules
        self._gentle, self.solver_calls = gentle, 0
        self._by_profit = rules.displace_equals and not gentle
        self._bonus = (1 + MOVE_COST * rules.stickiness) / (1 + rules.stickiness)
        near = {call for n in scope for call in board.holders(n) if call.level == level}
        near.update([call for call in board.places if call.level == level])
        wanting = {*board.asking, *board.lost}
        self._calls = [x for x in near if (x.may_preempt if x in wanting else x.preemptable)]
        self._calls.sort(key=attrgetter("age"))

    def improved(self) -> Board | None:
        """First try to lose no call, whatever moves that takes. Then try for more profit."""
        if not self._calls or self._is_futile():
            return None
        self._tabulate()
        rules, out, by_profit = self._rules, self._now == NONE, self._by_profit
        if out.any() and (rules.stickiness or not by_profit):
            if rescued := self._rescued():
                return rescued
            if not by_profit and rules.strategy != "global":
                return None
        # The paper would drop a call for profit even where all can be served.
        return self._richer(may_drop=by_profit and (out.any() or not rules.stickiness))

    def _is_futile(self) -> bool:
        """The one shortcut in deciding: no call has another cell, and no swap can gain.

        The flowchart has placed all that fit, so a solver could only drop some calls for others.
        """
        board, rules, calls = self._board, self._rules, self._calls
        if not isinstance(rules.solver, str):  # a plug-in is always asked
            return False
        waiting, cheapest = 0.0, math.inf
        for call in calls:
            options, cell = board.situation.options(call), board.cell_of(call)
            if len(options) != 1 or cell not in (NONE, options[0].cell):
                return False
            resting = call.goal == options[0].cell and call not in board.asking
            profit = options[0].profit * (self._bonus if resting else 1)
            if cell != NONE:
                cheapest = min(cheapest, profit)
            elif self._gentle and self._yielding(board, options[0].cell):
                return False
            else:
                waiting += profit
        return not self._by_profit or waiting <= cheapest * (1 + TOLERANCE / 2)

    def _rescued(self) -> Board | None:
        served = self._now != NONE
        chosen = self._solve(self._profit, 1 + served)
        if (chosen != NONE).sum() <= served.sum() or (chosen[served] == NONE).any():
            return None
        trial = self._tried(needed(self._now, chosen, self._weight, self._room))
        placed = self._columns(trial) != NONE
        return trial if placed[served].all() and placed.sum() > served.sum() else None

    def _richer(self, may_drop: bool) -> Board | None:
        stickiness, situation = self._rules.stickiness, self._board.situation
        profit, served = self._profit, self._now != NONE
        if stickiness:
            recent = np.array(situation.just_moved(self._calls))
            profit = profit * (self._at(self._now) | ~(recent & self._resting & served)[:, None])
        keep = served & ~self._droppable if may_drop else served

        def better(cells: Ints) -> bool:
            kept = (cells[keep] != NONE).all()
            return bool(kept) and _gains(profit, cells).sum() > least

        least = _gains(profit, self._now).sum() * (1 + TOLERANCE)
        chosen = self._solve(profit, keep.astype(np.int64))
        gainless = _gains(profit, chosen) <= _gains(profit, self._now)
        chosen = undone(
            self._now, chosen, self._weight, self._room, gainless | (keep & (chosen == NONE))
        )
        if not better(chosen):
            return None
        trial = self._tried(chosen)
        return trial if better(self._columns(trial)) and not self._crowds(trial) else None

    def _crowds(self, trial: Board) -> bool:
        """Profit takes no account of calls that shrink, so it must not be had at their cost."""
        return self._rules.degrading and any(
            missing_share(trial, n) > missing_share(self._board, n) + TOLERANCE
            for n in self._table.cells
        )

    def _tabulate(self) -> None:
        board, calls = self._board, self._calls
        table = self._table = board.situation.table(calls)
        self._column = {NONE: NONE} | {cell: n for n, cell in enumerate(table.cells)}
        home = np.array([self._column[call.goal] for call in calls])
        self._now = self._columns(board)
        here = self._at(self._now)
        units = [board.ledger(cell).units for cell in table.cells] + [{}]
        self._held = np.array(
            [units[n].get(x.key, 0) for x, n in zip(calls, self._now.tolist(), strict=True)]
        )
        self._weight = np.where(here, self._held[:, None], table.need)
        bound = np.array([not call.may_preempt for call in calls])
        self._resting = np.array([call not in board.asking for call in calls])
        # To move a call to a link that is ending would only put off a loss, and make it its own.
        self._profit = table.profit * (here | ~(bound[:, None] | table.fading))
        self._profit[self._at(home) & self._resting[:, None]] *= self._bonus
        self._droppable = np.array([call.preemptable for call in calls])
        self._room = np.array(list(map(self._room_in, count(), (self._held @ here).tolist())))

    def _room_in(self, n: int, held: int) -> int:
        """The right-hand side of constraint (21b). It also weighs the guard on new calls."""
        board, cell = self._board, self._table.cells[n]
        ledger = board.ledger(cell)
        gone = [call.key for call in self._yielding(board, cell)]
        # What the level's own calls hold counts toward each of its limits.
        room = held + max(ledger.room(NOBODY, self._level, 0, False, gone)[0], 0)
        if not ledger.quota.most_guard:
            return room
        guards = np.array([board.guard(call, cell) for call in self._calls])
        beside = np.zeros_like(guards)
        for guard in set(guards.tolist()):
            beside[guards == guard] = held + ledger.room(NOBODY, self._level, guard, False, gone)[0]
        out = self._now == NONE
        # Only a call that may use them opens the guard units.
        room = max(int(beside[out].max() if out.any() else beside.min()), held)
        self._weight[:, n] += np.maximum(room - beside, 0) * (self._now != n)
        return room

    def _yielding(self, board: Board, cell: int) -> list[Claim]:
        lower = board.below(self._level, cell) if cell in self._scope else []
        if self._gentle:
            return [call for call in lower if len(board.situation.options(call)) > 1]
        return lower

    def _solve(self, profit: Floats, urgency: Ints) -> Ints:
        """Each degree of urgency outweighs all profit, so the solver serves those calls first."""
        table, solver = self._table, self._rules.solver
        solver = solvers.solver(solver) if isinstance(solver, str) else solver
        reach = profit > 0
        wish = table.desirability * np.divide(profit, table.profit, where=reach, out=profit * 0)
        if urgency.any():
            lift = urgency[:, None] * reach
            profit, wish = (x + lift * x.max(axis=1).sum() for x in (profit, wish))
        self.solver_calls += 1
        return solver(solvers.Problem(profit, self._weight, self._room, wish)).assignment.copy()

    def _tried(self, chosen: Ints) -> Board:
        """A board with these places. Whoever is left out goes through the flowchart."""
        trial, rows = self._board.copy(), (chosen != self._now).nonzero()[0].tolist()
        for m in rows:
            trial.lift(self._calls[m])
            trial.steps[self._calls[m]] = []
        moves = [(self._calls[m], self._table.cells[chosen[m]]) for m in rows if chosen[m] != NONE]
        for call, cell in sorted(moves, key=lambda move: -trial.guard(*move)):
            enter(trial, call, trial.option(call, cell), 0, partial(self._yielding, trial, cell))
        place_all(trial, trial.lost, self._rules, preempt=not self._gentle)
        return trial

    def _columns(self, board: Board) -> Ints:
        column, place = self._column, board.places.get
        return np.array([column[place(call, call.goal)] for call in self._calls])

    def _at(self, columns: Ints) -> Bools:
        at: Bools = columns[:, None] == np.arange(len(self._table.cells))
        return at


def _gains(profit: Floats, cells: Ints) -> Floats:
    gains: Floats = profit[np.arange(len(cells)), cells] * (cells != NONE)
    return gains
