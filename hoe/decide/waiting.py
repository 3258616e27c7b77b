"""Which calls wait for units, and for those of which cell."""

from hoe.decide.arrays import NONE
from hoe.decide.board import Board
from hoe.decide.situation import Claim, Option


def awaited(board: Board, call: Claim) -> Option | None:
    """The cell that a call is nearest to fitting in, if it is to wait.

    A new call waits in place of being refused, and a handover while its own link is ending.
    """
    cell, options = board.cell_of(call), board.situation.options(call)
    if cell == NONE:
        waits = not call.placed
    else:
        waits = call.established and any(x.cell == cell and x.fading for x in options)
    if not (waits and call.queue_places):
        return None

    def lack(option: Option) -> float:
        ledger = board.ledger(option.cell)
        ahead = board.queued_ahead(call, option.cell)
        return (option.need + ahead + ledger.used) / ledger.capacity

    open_ = [x for x in options if not x.fading and _is_worth_waiting(board, call, x)]
    if not open_ and cell == NONE != call.awaited:  # its cells may come back before it gives up
        return Option(call.awaited, 0, 0, 0.0)
    return min(open_, key=lack, default=None)


def _is_worth_waiting(board: Board, call: Claim, option: Option) -> bool:
    """The cell's queue has a place for its level, and the empty cell could hold it."""
    if call.awaited != option.cell:
        waiting = board.situation.queue(option.cell)
        if sum(other.level == call.level for other, _ in waiting) >= call.queue_places:
            return False
    limits = board.ledger(option.cell).quota.limits(call.level, board.guard(call, option.cell))
    return option.need <= min(limit.units for limit in limits)
