"""A decision: the flowchart, and then each re-solve that it calls for and that does better."""

from collections.abc import Collection

from hoe.decide.arrays import NONE
from hoe.decide.board import Board, Step
from hoe.decide.flowchart import place_all, turn
from hoe.decide.resolve import solve_again
from hoe.decide.situation import Claim, Rules, Situation


def decide(situation: Situation, asking: Collection[Claim], rules: Rules) -> Board:
    board = Board(situation, asking)
    place_all(board, asking, rules)
    if rules.solver != "profit" or rules.strategy == "global":
        board = _improve(board, rules)
    board.add_headroom()
    return board


def _improve(board: Board, rules: Rules) -> Board:
    """Steps 8 to 10. One re-solve serves all calls of its level and below whose cells it covers."""
    wishes = [(call, step) for call in board.places if (step := _wish(board, call, rules))]
    if not wishes:
        return board
    solved: list[Collection[int]] = []
    for call, step in sorted(wishes, key=lambda wish: turn(board, wish[0])):
        options = board.situation.options(call)
        if not (solved and any(all(x.cell in scope for x in options) for scope in solved)):
            solved.append(board.situation.neighbourhood(call))
            before, board = board, solve_again(board, call, solved[-1], rules)
            if (
                board is not before
                and rules.strategy == "flowchart"
                and board.cell_of(call) != NONE
            ):
                passed = before.steps.get(call, [])
                passed = passed[: passed.index(step)] if step in passed else []
                board.steps[call] = [*passed, step._replace(number=10)]
    board.unhelped = [
        call
        for call, step in wishes
        if board.cell_of(call) == NONE or step in board.steps.get(call, ())[:-1]
    ]
    return board


def _wish(board: Board, call: Claim, rules: Rules) -> Step | None:
    """Step 9: the first cell that a call passed over, though higher levels leave it room there."""
    steps = board.steps[call]
    if not call.may_preempt:
        return None
    if rules.strategy == "global":
        return steps[0]
    if rules.free_cells_first and steps[-1].number == 3 and not _fades(board, call):
        return None
    for step in steps:
        if step.number == 11 and step.limit not in ("interference", "crowded"):
            others = [each.key for each in board.below(call.level + 1, step.cell)]
            need = board.option(call, step.cell).need
            if board.room(call, step.cell, without=others)[0] >= need:
                return step
    return None


def _fades(board: Board, call: Claim) -> bool:
    return board.option(call, board.cell_of(call)).fading
