"""The Lagrange-multiplier heuristic for packets and base stations.

Each terminal takes its best cell. While a cell is overfull, the multiplier of the most overloaded
one rises until a terminal would do as well elsewhere. The paper's count of steps implies that none
returns to a cell that it left. For P pairs in reach the work is at most O(P² log P).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers.heaps import pop, push
from hoe.decide.solvers.pairs import Pairs, by_cell, cells_of, pairs_of
from hoe.decide.solvers.problem import PROBLEM, Problem, Solution, arrays
from hoe.decide.solvers.waiting import interruptible
from networks.jit import kernel, leaf

_LONG = 3000  # terminals: a tenth of a second or so


def solve(problem: Problem, *, improve: bool = True) -> Solution:
    """The main body (Fig. 1), then the improvement (Fig. 2). The multipliers give the bound."""
    stop = np.zeros(1, dtype=np.int64)
    work = partial(_search, *arrays(problem), improve, stop)
    long = len(problem.profit) > _LONG
    return problem.bounded(*(interruptible(work, partial(stop.fill, 1)) if long else work()))


class _Queues(NamedTuple):
    """Each cell's heap of the pairs that it holds, the first to leave on top."""

    heap: Ints
    eagerness: Floats
    """Minus the price at which a pair leaves. It only falls, so it is updated only on top."""
    start: Ints
    end: Ints


@leaf
def _move(pairs: Pairs, chosen: Ints, free: Ints, m: int, p: int) -> None:
    """A pair of NONE is the null station."""
    if chosen[m] != NONE:
        free[pairs.cell[chosen[m]]] += pairs.weight[chosen[m]]
    if p != NONE:
        free[pairs.cell[p]] -= pairs.weight[p]
    chosen[m] = p


@leaf
def _best(
    pairs: Pairs, profit: Floats, price: Floats, m: int, other_than: int
) -> tuple[int, float]:
    """A terminal's best pair after paying for its units, and what is left of the profit."""
    best, most = NONE, 0.0
    for p in range(pairs.start[m], pairs.start[m + 1]):
        net = profit[p] - price[pairs.cell[p]] * pairs.weight[p]
        if net > most and p != other_than:
            best, most = p, net
    return best, most


@leaf
def _most_overloaded(free: Ints, capacity: Ints) -> int:
    worst, most = NONE, 0.0
    for n in range(len(free)):
        if free[n] < 0 and -free[n] / capacity[n] > most:
            worst, most = n, -free[n] / capacity[n]
    return worst


@leaf
def _enter(pairs: Pairs, chosen: Ints, free: Ints, queues: _Queues, m: int, p: int) -> None:
    _move(pairs, chosen, free, m, p)
    if p != NONE and pairs.weight[p] > 0:
        n = pairs.cell[p]
        push(queues.heap, queues.eagerness, queues.start[n], queues.end[n], p)
        queues.end[n] += 1


@leaf
def _relieve(
    pairs: Pairs, chosen: Ints, free: Ints, queues: _Queues, profit: Floats, price: Floats, n: int
) -> None:
    """Steps s1.6 and s1.7: raise a cell's multiplier until a first terminal would leave it."""
    heap, eagerness, start, end = queues
    while True:
        own = pop(heap, eagerness, start[n], end[n])
        target, net = _best(pairs, profit, price, pairs.terminal[own], own)
        leaves_at = (profit[own] - net) / pairs.weight[own]
        if -leaves_at >= eagerness[own]:
            break
        eagerness[own] = -leaves_at
        push(heap, eagerness, start[n], end[n] - 1, own)
    end[n] -= 1
    price[n] += max(leaves_at - price[n], 0.0)
    profit[own] = 0.0  # it may not come back: that would cost nothing, and never end
    _enter(pairs, chosen, free, queues, pairs.terminal[own], target)


@leaf
def _improve(pairs: Pairs, chosen: Ints, free: Ints) -> bool:
    """Steps s2.1 to s2.3: make the move of largest gain that fits, if there is one."""
    best, most = NONE, 0.0
    for p in range(len(pairs.cell)):
        own = chosen[pairs.terminal[p]]
        gain = pairs.profit[p] - (0.0 if own == NONE else pairs.profit[own])
        if gain > most and pairs.weight[p] <= free[pairs.cell[p]]:
            best, most = p, gain
    if best != NONE:
        _move(pairs, chosen, free, pairs.terminal[best], best)
    return best != NONE


@kernel(PROBLEM, "boolean", "int64[::1]")
def _search(
    profit: Floats, weight: Ints, capacity: Ints, desirability: Floats, improve: bool, stop: Ints
) -> tuple[Ints, float]:
    """``price`` is the paper's multiplier divided by the capacity, so units need no scaling."""
    pairs = pairs_of(profit, weight, capacity, desirability)
    chosen, free = np.full(len(profit), NONE, np.int64), capacity.copy()
    price, open_profit = np.zeros(len(capacity)), pairs.profit.copy()
    heap, start = by_cell(pairs.cell, len(capacity))
    queues = _Queues(heap, np.full(len(heap), np.inf), start, start.copy())
    for m in range(len(chosen)):
        _enter(pairs, chosen, free, queues, m, _best(pairs, open_profit, price, m, NONE)[0])
    worst = _most_overloaded(free, capacity)
    while worst != NONE and stop[0] == 0:
        _relieve(pairs, chosen, free, queues, open_profit, price, worst)
        worst = _most_overloaded(free, capacity)
    while improve and stop[0] == 0:
        improve = _improve(pairs, chosen, free)
    bound = 0.0
    for n in range(len(price)):
        bound += price[n] * capacity[n]
    for m in range(len(chosen)):
        bound += _best(pairs, pairs.profit, price, m, NONE)[1]
    return cells_of(chosen, pairs.cell), bound
