"""A ranker's scores within one decision, which may be planned several times."""

from collections.abc import Callable, Collection, Mapping, Sequence

from hoe.decide.board import Board
from hoe.decide.flowchart import place_all
from hoe.decide.situation import Option, Rules
from hoe.view.outlook import Outlook
from hoe.view.state import Call

Ranker = Callable[[Board, Call, Sequence[Option]], Sequence[float]]
"""Scores the options of a call that has been lifted off this board."""


class Answers:
    """A ranker may have state, so it is asked about a call once, and when that will count.

    Until the rest of a plan stands, profit stands in for it on a call whose report is stale, or
    which may turn out not to be displaced after all.
    """

    def __init__(self, ranker: Ranker, fresh_s: float) -> None:
        self.given: dict[Call, dict[int, float]] = {}
        self.put_off = self.insist = False
        self._ranker, self._fresh_s = ranker, fresh_s

    def plan(self, outlook: Outlook, asking: Collection[Call], rules: Rules) -> Board:
        """The flowchart without its solver, as for every baseline."""
        board = Board(outlook, asking)
        outlook.scores = lambda call, options: self._scores(board, call, options)
        place_all(board, asking, rules)
        board.add_headroom()
        return board

    def _scores(
        self, board: Board, call: Call, options: Sequence[Option]
    ) -> Mapping[int, float] | None:
        cells = [option.cell for option in options]
        if list(self.given.get(call, ())) != cells:  # or else news has changed the question
            if not (self.insist or (call in board.asking and call.heard_s >= self._fresh_s)):
                self.put_off = True
                return None
            self.given[call] = dict(zip(cells, self._ranker(board, call, options), strict=True))
        return self.given[call]
