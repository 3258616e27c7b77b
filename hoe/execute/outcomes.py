"""How the answers of a user's algorithm turned out, as far as the HOE gets to know."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar, cast

from hoe.decide.arrays import NONE
from hoe.decide.board import Board
from hoe.view.state import Call
from networks.reports import Report

Result = Literal[
    "admitted",
    "stayed",
    "moved",
    "queued",
    "blocked",
    "dropped",
    "failed",
    "withdrawn",
    "completed",
    "abandoned",
    "lost",
]
"""Each question gets one of the first eight. The others end a call that outlived its questions."""

_Shown = TypeVar("_Shown")


@dataclass(slots=True)
class Question(Generic[_Shown]):
    """The latest about a call."""

    call: Call
    shown: _Shown
    new: bool
    open: bool = True
    target: int = NONE
    """Where the answer has sent it."""
    setbacks: int = 0
    """Those that it had there before."""
    displaced: int = 0


class Outcomes(Generic[_Shown]):
    def __init__(self, tell: Callable[[Question[_Shown], Result, int, str], None]) -> None:
        """``tell`` is also given a cell and a cause."""
        self._tell = tell
        self._latest: dict[str, Question[_Shown]] = {}

    def asking(self, call: Call, shown: _Shown) -> None:
        if earlier := self._latest.get(call.terminal):
            self._give_up(earlier)
        self._latest[call.terminal] = Question(call, shown, not call.established)

    def adopted(self, board: Board, asked: Iterable[Call]) -> None:
        """The calls have their new goals."""
        for call in dict.fromkeys((*cast("Iterable[Call]", board.places), *asked)):
            question = self._latest.get(call.terminal)
            if question is None or question.call.key != call.key or call.gone:
                continue
            question.call = call
            if question.open and question.target == NONE and call in board.places:
                steps = board.steps.get(call, ())
                question.displaced = sum(len(step.displaced) for step in steps)
                self._follow(question)
            elif question.target == NONE or question.target != call.goal:
                self._give_up(question)
            if call.dismissal and self._latest.pop(call.terminal, None):
                self._tell(question, "lost", call.cell, call.dismissal.cause)

    def heard(self, terminal: str, report: Report, call: Call | None) -> None:
        """Before the view takes the report in. ``call`` is what it has for that terminal."""
        if (question := self._latest.get(terminal)) is None:
            return
        if call and call.key == question.call.key:  # it may have been out of reach meanwhile
            question.call = call
        if question.call.number != report.call:
            self._give_up(question)
            del self._latest[terminal]
            cause = _loss(question.call, report)
            hung_up: Result = "completed" if question.call.established else "abandoned"
            self._tell(question, "lost" if cause else hung_up, question.call.cell, cause)
        elif question.open and report.serving == question.target != NONE:
            self._close(question, "admitted" if question.new else "moved", question.target)

    def _follow(self, question: Question[_Shown]) -> None:
        call = question.call
        if call.dismissal:
            del self._latest[call.terminal]
            result: Result = "dropped" if call.established else "blocked"
            self._close(question, result, NONE, call.dismissal.cause)
        elif call.awaited != NONE:
            self._close(question, "queued", call.awaited)
        elif call.goal == call.cell:
            self._close(question, "admitted" if question.new else "stayed", call.cell)
        else:
            question.target, question.setbacks = call.goal, call.setbacks.get(call.goal, 0)

    def _give_up(self, question: Question[_Shown]) -> None:
        if question.open:
            failed = question.call.setbacks.get(question.target, 0) > question.setbacks
            self._close(question, "failed" if failed else "withdrawn", question.target)

    def _close(self, question: Question[_Shown], result: Result, n: int, cause: str = "") -> None:
        question.open = False
        self._tell(question, result, n, cause)


def _loss(call: Call, report: Report) -> str:
    """Why a call has ended, unless its user hung up."""
    if call.gone:
        return "no-coverage"
    if not call.established:
        return "gave-up" if call.awaited != NONE else ""
    if call.cell == NONE:
        return "" if call.broken else "link-lost"
    # A terminal that has left all coverage says nothing until its next call.
    return "no-coverage" if report.call and not call.can_reach(call.cell) else ""
