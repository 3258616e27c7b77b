"""Where calls can shrink, a call goes by preference to a cell in which none has to."""

from collections.abc import Sequence

from hoe.decide.board import Board, Step
from hoe.decide.situation import Claim, Option


def missing_share(board: Board, cell: int, need: int = 0, stretch: float = 1.0) -> float:
    """Of what a cell's calls want beyond their least rates, with one more call of this need."""
    ledger, claims = board.ledger(cell), board.situation.claims
    wanted = need * (stretch - 1)
    for key, units in ledger.units.items():
        call = claims.get(key)
        if call and (more := ledger.needs[key] * call.stretch - units) > 0:
            wanted += more
    spare = max(ledger.capacity - ledger.used - need, 0)
    return 1 - spare / wanted if wanted > spare + 1e-9 else 0.0


def least_crowded_first(
    board: Board, call: Claim, options: Sequence[Option], home: int
) -> tuple[Sequence[Option], list[Step]]:
    """Put the least crowded cell that a lifted call fits in before the others that it fits in.

    A call leaves its own cell only for one in which nobody shrinks. The step says what it passes.
    """
    best, least, first = None, 2.0, None
    for option in options:
        if option.fading or board.room(call, option.cell)[0] < option.need:
            continue
        missing = missing_share(board, option.cell, option.need, call.stretch)
        first = first or option
        if option.cell == home:
            missing = min(missing, 1e-9)
        if missing < least:
            best, least = option, missing
        if not missing:
            break
    if best is None or first is None or best is first:
        return options, []
    others = [option for option in options if option is not best]
    others.insert(options.index(first), best)
    return others, [Step(first.cell, 11, board.room(call, first.cell)[0], "crowded")]
