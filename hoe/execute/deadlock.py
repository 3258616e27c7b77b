"""Finding the moves that wait for units which nobody is about to free. Pure."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hoe.decide.arrays import NONE


class Waiting(NamedTuple):
    origin: int
    """The cell that the move will free, or -1."""
    target: int
    level: int


def unblock(waiting: Sequence[Waiting], freeing: Iterable[int]) -> tuple[list[int], list[int]]:
    """Given the cells where units are about to come free, say what the other moves need.

    Returns two lists of indices: moves that must break first, one for each cycle; and moves
    that must be decided again, because nobody is leaving their target.
    """
    leaving: dict[int, list[int]] = {}
    entering: dict[int, list[int]] = {}
    for i, move in enumerate(waiting):
        entering.setdefault(move.target, []).append(i)
        if move.origin not in (NONE, move.target):
            leaving.setdefault(move.origin, []).append(i)
    alive: set[int] = set()

    def spread(cells: Iterable[int]) -> None:
        """A move into a cell where units come free may go ahead, and free its own cell in turn."""
        todo = list(cells)
        while todo:
            if (cell := todo.pop()) not in alive:
                alive.add(cell)
                todo += (waiting[i].origin for i in entering.get(cell, ()))

    spread(freeing)
    stuck = [i for i, m in enumerate(waiting) if m.target not in alive and m.target not in leaving]
    spread(waiting[i].target for i in stuck)  # a new decision may move them too
    breaks = []
    for move in waiting:
        if move.target in alive:
            continue
        # Every cell on this walk has a move that waits to leave it, so the walk comes round.
        cell, walk = move.target, dict[int, int]()
        while cell not in walk:
            walk[cell] = min(leaving[cell], key=lambda i: waiting[i].level)
            cell = waiting[walk[cell]].target
        cycle = list(walk.values())[list(walk).index(cell) :]
        breaks.append(min(cycle, key=lambda i: waiting[i].level))
        spread([waiting[breaks[-1]].origin])
    return breaks, stuck
