"""The flowchart of Zalghout et al. (Fig. 5), but for its re-solve. Comments give its steps."""

import heapq
from collections.abc import Callable, Collection, Sequence
from functools import partial

from hoe.decide.arrays import NONE
from hoe.decide.board import Board, Step
from hoe.decide.crowding import least_crowded_first
from hoe.decide.situation import Claim, Option, Rules


def turn(board: Board, call: Claim) -> tuple[int, bool, int, Claim]:
    """Higher levels first. In a level, those that hold units go first, since they may free them."""
    return -call.level, board.cell_of(call) == NONE, call.age, call


def place_all(board: Board, calls: Collection[Claim], rules: Rules, preempt: bool = True) -> None:
    """Place these calls and those that they displace. No call is left out that would still fit."""
    waiting, queue = set(calls), sorted(map(partial(turn, board), calls))
    lost: list[Claim] = []
    while queue:
        if (call := heapq.heappop(queue)[3]) not in waiting:
            continue
        waiting.remove(call)
        home = board.cell_of(call)
        steps = board.steps[call] = _place(board, call, rules, preempt)
        again = [*steps[-1].displaced]
        if lost and (again or home not in (NONE, steps[-1].cell)):  # units have come free
            again, lost = again + lost, []
        if steps[-1].cell == NONE:
            lost.append(call)
        for other in again:
            waiting.add(other)
            heapq.heappush(queue, turn(board, other))


def _place(board: Board, call: Claim, rules: Rules, preempt: bool) -> list[Step]:
    home, held = board.lift(call)
    options, steps = board.situation.options(call), []  # 1
    preempt = preempt and rules.preemption and call.may_preempt
    if rules.free_cells_first and free_cells(board, call, options, home, held):
        preempt = False
    passed: list[Step] = []
    if rules.degrading and len(options) > 1:
        options, passed = least_crowded_first(board, call, options, home)
    for option in options:  # 2, 12
        lower = partial(board.below, call.level, option.cell) if preempt else None
        steps.append(enter(board, call, option, held if option.cell == home else 0, lower))
        if steps[-1].number != 11:
            return [*steps[:-1], *passed, steps[-1]] if passed and steps[-1].number == 3 else steps
    return [*steps, Step(NONE, 13)]


def free_cells(board: Board, call: Claim, options: Sequence[Option], home: int, held: int) -> bool:
    """Whether a lifted call fits in the free units of a cell that it is not about to leave."""
    return any(
        (x.cell == home and held >= x.need)
        or (
            board.room(call, x.cell)[0] >= x.need
            and not board.situation.harm(board.places, call, x.cell)
        )
        for x in options
        if not x.fading
    )


def enter(
    board: Board,
    call: Claim,
    option: Option,
    kept: int,
    yielding: Callable[[], list[Claim]] | None,
) -> Step:
    """Try one cell for a lifted call. ``kept`` is what it held there, and may hold again.

    ``yielding`` lists the calls that it may displace.
    """
    cell, need = option.cell, option.need
    free, limit = board.room(call, cell)
    fits, lower, reach = max(free, kept) >= need, [], free
    if not fits:
        lower = yielding() if yielding else []
        if call.placed or lower:
            reach = board.room(call, cell, call.placed, [each.key for each in lower])[0]
        if reach < need:  # 4
            return Step(cell, 11, free, limit, reach)
    harm = 0.0 if kept >= need else board.situation.harm(board.places, call, cell)
    if harm and not (yielding and harm < call.level):
        return Step(cell, 11, free, "interference")
    if fits:  # 3
        board.put(call, cell, need, kept)  # 7
        return Step(cell, 3, free, limit)
    victims = board.victims(call, cell, need, lower)  # 5, 6
    for victim in victims:
        board.lift(victim)
    board.put(call, cell, need)  # 7
    return Step(cell, 7, free, limit, reach, tuple(victims))
