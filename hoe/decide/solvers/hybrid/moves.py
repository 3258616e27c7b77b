"""The neighbourhood: a terminal moves, and may eject another from the cell that it enters."""

from hoe.decide.arrays import NONE
from hoe.decide.solvers.hybrid.state import Options, State, move, waste
from networks.jit import leaf

_MOST_EJECTIONS = 32  # tried per move, so that crowded cells cost no more than others


@leaf
def try_moves(options: Options, state: State, m: int, allowed: float, turn: int) -> bool:
    """Make the terminal's first move that adds less than ``allowed`` to the shortfall."""
    now = state.choice[m]
    old = options.cell[now]
    before = options.cost[now] + waste(state, old, state.free[old])
    vacated = state.free[old] + options.weight[now]
    for o in range(options.start[m], options.start[m + 1]):
        n = options.cell[o]
        budget = allowed + before + waste(state, n, state.free[n]) - options.cost[o]
        if o == now or budget <= 0:
            continue
        left = state.free[n] - options.weight[o]
        other, refuge = NONE, NONE
        alone = waste(state, old, vacated) + waste(state, n, left)
        if left < 0:
            other, refuge = _ejection(
                options, state, n, left, old, vacated, min(budget, alone), turn
            )
        if other != NONE or alone < budget:
            move(options, state, m, o)
            if other != NONE:
                move(options, state, other, refuge)
            return True
    return False


@leaf
def _ejection(
    options: Options,
    state: State,
    n: int,
    left: int,
    old: int,
    vacated: int,
    budget: float,
    turn: int,
) -> tuple[int, int]:
    """Who best leaves cell n, and for which option, if that costs less than the budget."""
    other, refuge = NONE, NONE
    first, end = state.first[n], state.end[n]
    if end - first > _MOST_EJECTIONS:
        first += turn % (end - first - _MOST_EJECTIONS + 1)
        end = first + _MOST_EJECTIONS
    behind = waste(state, old, vacated)
    for place in range(first, end):
        k = state.members[place]
        now = state.choice[k]
        base = waste(state, n, left + options.weight[now]) - options.cost[now]
        for o in range(options.start[k], options.start[k + 1]):
            cost, to = base + options.cost[o], options.cell[o]
            if cost >= budget:
                break
            if to == old:
                cost += waste(state, old, vacated - options.weight[o])
            else:
                free = state.free[to]
                cost += behind + waste(state, to, free - options.weight[o]) - waste(state, to, free)
            if cost < budget and o != now:
                other, refuge, budget = k, o, cost
    return other, refuge
