"""A situation that is given as matrices, with no messages and no time."""

from collections.abc import Collection, Mapping, Sequence

from hoe.decide.arrays import NONE, Ints
from hoe.decide.board import Board
from hoe.decide.situation import Claim, Option, Table
from networks.ledger import CallKey, Ledger


class Tabled:
    """Calls are aged 0, 1, 2 and so on, as they join."""

    def __init__(self, ledgers: list[Ledger]) -> None:
        self.claims: dict[CallKey, Claim] = {}
        self.ledgers = ledgers

    def join(self, call: Claim, table: Table, rows: Ints) -> None:
        """``table`` is for all calls so far, and ``rows`` gives each age's row in it."""
        self.claims[call.key], self._table, self._rows = call, table, rows
        self._options: dict[Claim, list[Option]] = {}

    def adopt(self, board: Board) -> None:
        self.ledgers = [board.ledger(n) for n in range(len(self.ledgers))]
        for call, cell in board.places.items():
            call.goal, call.established = cell, call.established or cell != NONE

    def ledger(self, cell: int) -> Ledger:
        return self.ledgers[cell].copy()

    def options(self, call: Claim) -> Sequence[Option]:
        if call not in self._options:
            m = self._rows[call.age]
            pairs = enumerate(
                zip(self._table.need[m].tolist(), self._table.profit[m].tolist(), strict=True)
            )
            options = [Option(n, need, need, profit) for n, (need, profit) in pairs if profit]
            self._options[call] = sorted(options, key=lambda option: -option.profit)
        return self._options[call]

    def table(self, calls: Sequence[Claim]) -> Table:
        cells, profit, need, desirability, _ = self._table
        rows = self._rows[[call.age for call in calls]]
        return Table(cells, profit[rows], need[rows], desirability[rows])

    def neighbourhood(self, call: Claim) -> Collection[int]:
        return range(len(self.ledgers))

    def queue(self, cell: int) -> list[tuple[Claim, int]]:
        return []

    def needs(self, cell: int) -> dict[CallKey, int]:
        return {}

    def just_moved(self, calls: Sequence[Claim]) -> list[bool]:
        return [False] * len(calls)

    def harm(self, places: Mapping[Claim, int], call: Claim, cell: int) -> float:
        return 0.0
