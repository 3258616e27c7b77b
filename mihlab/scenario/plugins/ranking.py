"""A plug-in's ``rank`` as the HOE calls it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, cast

from hoe.decide.arrays import NONE
from hoe.decide.board import Board
from hoe.decide.situation import Claim, Option, Rules
from hoe.execute.answers import Ranker
from hoe.view.outlook import Outlook
from hoe.view.state import Call
from mihlab.scenario.plugins import showing, views
from mihlab.scenario.plugins.running import Running

_NO_LISTS = bytes, set, frozenset


def checked_ranker(running: Running, rules: Rules) -> Ranker:
    def rank(board: Board, call: Call, options: Sequence[Option]) -> list[float]:
        question = _Question(board, rules, call, options)
        outlook, shown = question.outlook, question.shown
        cells = {x.cell: _Cell(question, y) for x, y in zip(shown.links, options, strict=True)}
        # The answer stands, so there is no use in refreshing what the ranker has looked at.
        consulted, outlook.consulted_calls = outlook.consulted_calls, {}
        answer = running.ask("rank", outlook, call, shown, cells)
        outlook.consulted_calls, question.over = consulted, True
        if (scores := _scores(answer, list(cells))) is None:
            raise running.plugin.fault(
                f"rank() for {call.terminal} returned {' '.join(repr(answer).split()):.60}. "
                f"Return a number, and not NaN, for each of its {len(cells)} links."
            )
        return scores

    return rank


def _scores(answer: Any, cells: list[str]) -> list[float] | None:
    try:
        if isinstance(answer, Mapping):
            answer = [answer[id] for id in cells]
        elif hasattr(answer, "keys"):  # a pandas Series, which may have been sorted
            labels = cells if cells[0] in answer else range(len(cells))
            answer = [answer.loc[label] for label in labels] if len(answer) == len(cells) else ()
        if isinstance(answer, _NO_LISTS) or len(answer) != len(cells):
            return None
        return None if any(map(math.isnan, answer)) else list(map(float, answer))
    except (TypeError, ValueError, KeyError, AttributeError, OverflowError):
        return None


class _Question:
    def __init__(self, board: Board, rules: Rules, call: Call, options: Sequence[Option]) -> None:
        self.board, self.rules, self.call, self.options = board, rules, call, options
        self.outlook, self.over = cast("Outlook", board.situation), False
        home, held = call.goal, 0
        if home != NONE:
            held = self.outlook.view.cells[home].ledger.units.get(call.key, call.goal_units)
        self.shown = showing.call_view(
            self.outlook, rules, call, options, (home, held), "displaced"
        )
        self.place = home, held

    def others(self, claims: Iterable[Claim]) -> tuple[views.Call, ...]:
        board, outlook = self.board, self.outlook
        return tuple(
            showing.call_view(
                outlook, self.rules, x, outlook.by_profit(x), (board.cell_of(x), board.units_of(x))
            )
            for x in cast("Iterable[Call]", claims)
        )


class _Cell(views.Cell):
    """It works out only what is read: listing a cell's calls takes longer than a decision."""

    _asked: _Question
    _option: Option
    _found: tuple[int, list[Claim]] | None = None

    def __init__(self, question: _Question, option: Option) -> None:
        cell = question.outlook.view.cells[option.cell]
        vars(self).update(
            id=cell.id,
            tech=cell.tech,
            capacity_units=cell.capacity,
            _asked=question,
            _option=option,
        )

    @property
    def _question(self) -> _Question:
        if self._asked.over:
            raise RuntimeError("a cell's load can be read only during rank(), so keep a copy")
        return self._asked

    def _room(self) -> tuple[int, list[Claim]]:
        if (found := self._found) is None:
            found = vars(self)["_found"] = self._find_room()
        return found

    def _find_room(self) -> tuple[int, list[Claim]]:
        asked, option = self._question, self._option
        board, call, (home, held) = asked.board, asked.call, asked.place
        if home != NONE and any(call in x[-1].displaced for x in board.steps.values()):
            home, held = NONE, 0
        free = showing.free_units(board, call, option.cell, held * (option.cell == home))
        if option.need <= free or not showing.may_displace(
            board, asked.rules, call, asked.options, home, held
        ):
            return free, []
        victims = showing.victims(board, call, option)
        return option.need if victims == [] else free, victims or []

    @property
    def free_units(self) -> int:
        return self._room()[0]

    @cached_property
    def victims(self) -> tuple[views.Call, ...]:
        return self._question.others(self._room()[1])

    @cached_property
    def calls(self) -> tuple[views.Call, ...]:
        holders = self._question.board.holders(self._option.cell)
        return self._question.others(sorted(holders, key=lambda each: each.age))
