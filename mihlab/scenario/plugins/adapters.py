"""A plug-in's functions as the HOE calls them, with every answer checked."""

import operator
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hoe.decide.arrays import NONE
from hoe.decide.board import Board
from hoe.decide.flowchart import turn
from hoe.decide.situation import Claim, Rules
from hoe.decide.solvers import Problem, Solution, Solver
from hoe.view.outlook import Outlook
from hoe.view.state import Call
from mihlab.scenario.plugins import showing, views
from mihlab.scenario.plugins.running import Running

_LIMITS = {"": "", "cap": " under its level's cap"} | {
    "reserve": " beside the reserve",
    "queue": " beside those kept for waiting calls",
    "guard": " beside the guard units",
}


def checked_solver(running: Running) -> Solver:
    plugin = running.plugin

    def solve(problem: Problem) -> Solution:
        arrays = problem.profit, problem.weight, problem.capacity, problem.desirability
        answer = running.call("solver", "solver()", Problem(*(x.copy() for x in arrays)))  # type: ignore[arg-type]
        count, cells = problem.profit.shape
        try:
            chosen = [NONE if n is None else operator.index(n) for n in answer]
        except TypeError:
            chosen = None
        if chosen is None or len(chosen) != count or isinstance(answer, Mapping):
            raise plugin.fault(
                f"solver() returned {answer!r:.60}. Return a list of {count} cell indices or None."
            )
        held = [0] * cells
        for m, n in enumerate(chosen):
            if n != NONE and not (0 <= n < cells and problem.profit[m, n] > 0):
                text = f"solver() put terminal {m} on cell {n}, which is out of its reach."
                raise plugin.fault(f"{text} Use only cells whose profit is above 0.")
            if n != NONE:
                held[n] += int(problem.weight[m, n])
        for n, (units, room) in enumerate(zip(held, problem.capacity.tolist(), strict=True)):
            if units > room:
                text = f"solver() put {units} units on cell {n}, which has {room}."
                raise plugin.fault(f"{text} Keep within problem.capacity.")
        return Solution(np.array(chosen, dtype=np.int64))

    return solve


def checked_policy(running: Running, rules: Rules) -> Callable[[Outlook, Sequence[Call]], Board]:
    def decide(outlook: Outlook, asking: Sequence[Call]) -> Board:
        session = _Session(running, rules, outlook, asking)
        for call in sorted(asking, key=lambda call: turn(session.board, call)):
            session.ask(call)
        session.board.add_headroom()
        return session.board

    return decide


class _Session:
    """One decision. The policy is asked about each call in turn, and sees its earlier answers."""

    def __init__(
        self, running: Running, rules: Rules, outlook: Outlook, asking: Sequence[Call]
    ) -> None:
        board = self.board = Board(outlook, asking)
        self._running, self._rules, self._outlook = running, rules, outlook
        scope = {n for call in asking for n in outlook.neighbourhood(call)}
        near = {outlook.claims[call.key] for n in scope for call in board.holders(n)}
        calls = sorted(near.union(asking), key=lambda call: call.age)
        outlook.consult(calls)
        self._calls = {call.terminal: call for call in calls}
        heard = {n for call in calls for n in (*call.links, call.goal)} - {NONE}
        cells = sorted((outlook.view.cells[n] for n in sorted(heard)), key=lambda c: -c.radius_m)
        self._cells = {cell.id: cell.index for cell in cells}
        self._views: dict[Claim, views.Call] = {call: self._call(call) for call in calls}

    def ask(self, call: Call) -> None:
        board, view, outlook = self.board, self._views[call], self._outlook
        before = {call: board.lift(call)}
        may = showing.may_displace(board, self._rules, call, outlook.options(call), *before[call])
        cells = {id: self._cell(call, n, *before[call], may) for id, n in self._cells.items()}
        answer = self._running.ask("policy", outlook, call, view, cells)
        if answer is None or isinstance(answer, str):
            answer = {call.terminal: answer}
        if not isinstance(answer, Mapping) or call.terminal not in answer:
            raise self._fault(
                call,
                f"it returned {answer!r:.60}. Return a cell's id, None, or a dict that gives "
                "one of those to this terminal and to any others.",
            )
        wanted = dict(self._resolve(call, *each) for each in answer.items())
        before |= {other: board.lift(other) for other in wanted if other is not call}
        for other, n in sorted(wanted.items(), key=lambda each: each[1] != before[each[0]][0]):
            if n != NONE:
                self._put(call, other, n, *before[other])
            elif other is not call and before[other][0] != NONE:
                self._check_loss(call, other, may)
            self._views[other] = self._call(other)

    def _resolve(self, call: Call, terminal: object, cell: object) -> tuple[Call, int]:
        if not isinstance(terminal, str) or terminal not in self._calls:
            raise self._fault(call, f"there is no call of {terminal!r:.60}. Name terminals by id.")
        other = self._calls[terminal]
        if cell is None:
            return other, NONE
        if cell not in [link.cell for link in self._views[other].links]:
            text = f"{cell!r:.60} does not cover {terminal}. Use a cell of its links."
            raise self._fault(call, text)
        return other, self._cells[str(cell)]

    def _check_loss(self, call: Call, other: Call, may: bool) -> None:
        equal, id = other.level == call.level, other.terminal
        if not (may and other.preemptable) or (equal and not self._rules.displace_equals):
            text = f"it drops {id}, which the scenario forbids. Move it, or keep it."
            raise self._fault(call, text)
        if other.level > call.level:
            raise self._fault(call, f"it drops {id}, whose level is higher. Move it, or keep it.")

    def _put(self, call: Call, other: Call, n: int, home: int, held: int) -> None:
        board, id, kept = self.board, other.terminal, held * (n == home)
        if other is not call and n != home and not (call.may_preempt and other.preemptable):
            raise self._fault(call, f"it moves {id}, which the scenario's flags forbid. Keep it.")
        need, (room, limit) = board.option(other, n).need, board.room(other, n)
        if need > max(board.room(other, n, tight=True)[0], kept):
            cell = self._outlook.view.cells[n].id
            text = f"{id} needs {need} units of {cell}, which has {max(room, 0)}{_LIMITS[limit]}."
            raise self._fault(call, f"{text} Compare link.units with free_units.")
        board.put(other, n, need, kept)

    def _fault(self, call: Call, text: str) -> Exception:
        return self._running.plugin.fault(f"policy() for {call.terminal} is infeasible: {text}")

    def _cell(self, call: Call, n: int, home: int, held: int, may: bool) -> views.Cell:
        board, cell, shown = self.board, self._outlook.view.cells[n], self._views
        free = showing.free_units(board, call, n, held * (n == home))
        option = next((each for each in self._outlook.options(call) if each.cell == n), None)
        victims = None
        if option and may and option.need > free:
            victims = showing.victims(board, call, option, shown.__contains__)
            free = option.need if victims == [] else free  # headroom gives way before any call does
        others = sorted(filter(shown.__contains__, board.holders(n)), key=lambda each: each.age)
        return views.Cell(
            id=cell.id,
            tech=cell.tech,
            capacity_units=cell.capacity,
            free_units=free,
            victims=tuple(shown[each] for each in victims or ()),
            calls=tuple(shown[each] for each in others),
        )

    def _call(self, call: Call) -> views.Call:
        outlook, place = self._outlook, (self.board.cell_of(call), self.board.units_of(call))
        return showing.call_view(outlook, self._rules, call, outlook.options(call), place)
