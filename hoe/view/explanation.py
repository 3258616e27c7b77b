"""A decision in terms of ids, for those who ask why."""

from collections.abc import Mapping
from typing import NamedTuple

from hoe.decide.arrays import NONE
from hoe.decide.board import Board
from hoe.decide.situation import Option as Candidate
from hoe.view.outlook import Outlook
from hoe.view.state import Call, Motive
from networks.reports import Order


class Move(NamedTuple):
    """An empty cell id stands for none."""

    terminal: str
    origin: str
    target: str
    units: int
    reason: str
    displaced_by: str


class StepTaken(NamedTuple):
    terminal: str
    cell: str
    number: int
    displaced: tuple[str, ...]
    free_units: int
    limit: str
    reach_units: int | None


class Option(NamedTuple):
    """A cell that covers a terminal, as it stood before the decision."""

    terminal: str
    level: int
    cell: str
    profit: float
    needed_units: int
    free_units: int
    signal_dbm: float
    fading: bool
    asleep: bool


class Decision(NamedTuple):
    triggers: list[tuple[str, str]]
    """Terminals, and the reason of each."""
    steps: list[StepTaken]
    moves: list[Move]
    options: list[Option]
    """Of the terminals that were triggered or moved, each one's best first."""
    solver_calls: int
    unhelped: list[str]
    waits: list[tuple[str, str]]
    """Terminals, and the cell that each is to wait for."""


def explain(
    outlook: Outlook,
    board: Board,
    triggers: Mapping[Call, Motive],
    motives: Mapping[Call, Motive],
    dismissals: Mapping[Call, Order],
    waits: Mapping[Call, Candidate],
) -> Decision:
    """Before the plan is adopted. ``motives`` has the calls whose goal it changes."""
    view, before = outlook.view, Board(outlook)

    def name(cell: int) -> str:
        return "" if cell == NONE else view.cells[cell].id

    steps = [
        StepTaken(
            call.key[0],
            name(step.cell),
            step.number,
            tuple(v.key[0] for v in step.displaced if board.cell_of(v) != step.cell),
            max(step.free, 0),
            step.limit,
            step.reach and max(step.reach, 0),
        )
        for call, own in board.steps.items()
        for step in own
    ]
    moves = [
        Move(
            call.terminal,
            name(call.cell),
            name(board.cell_of(call)),
            board.units_of(call),
            motive.reason,
            dismissals[call].displaced_by if call in dismissals else "",
        )
        for call, motive in motives.items()
    ]
    options = []
    for call in (outlook.claims[claim.key] for claim in board.places):
        ranked = {each.cell: (each.profit, each.need) for each in outlook.options(call)}
        ranked |= {n: (0.0, link.units) for n, link in call.links.items() if n not in ranked}
        for n, (profit, need) in ranked.items():
            link, ledger = call.links[n], before.ledger(n)
            free = max(ledger.capacity - ledger.used + ledger.units.get(call.key, 0), 0)
            figures = profit, need, free, link.signal_dbm, link.fading_s > 0, view.cells[n].asleep
            options.append(Option(call.terminal, call.level, name(n), *figures))
    reasons = [(call.terminal, str(motive.reason)) for call, motive in triggers.items()]
    unhelped = [call.key[0] for call in board.unhelped]
    queued = [(call.terminal, name(option.cell)) for call, option in waits.items()]
    return Decision(reasons, steps, moves, options, board.solver_calls, unhelped, queued)
