"""Algorithm 2 of Zalghout et al., after Martello and Toth.

It takes O(P log P) for P pairs in reach. Each terminal keeps a heap of its cells and each cell a
heap of its suitors, so a terminal is ranked again only when one of its cells stops fitting it.
"""

from typing import NamedTuple

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers.heaps import heapify, pop
from hoe.decide.solvers.pairs import Pairs, by_cell, pairs_of
from hoe.decide.solvers.problem import PROBLEM, Problem, Solution, arrays
from networks.jit import kernel, leaf, routine

_DONE, _SEVERAL, _SINGLE = 0, 1, 2  # in rising order of urgency


def solve(problem: Problem) -> Solution:
    """Place first the terminal that would lose most by missing its best cell.

    Terminals with one feasible cell go before all others, the most desirable first. Ties go to
    the lower index.
    """
    return Solution(_regret(*arrays(problem)))


class _Options(NamedTuple):
    """Each terminal's best pair, and a heap of its others."""

    best: Ints
    heap: Ints
    end: Ints


class _Ranking(NamedTuple):
    """A tournament of the terminals. Node 1 holds the winner, and the second half the leaves."""

    urgency: Ints
    regret: Floats
    tree: Ints


@leaf
def _assess(m: int, pairs: Pairs, free: Ints, options: _Options, ranking: _Ranking) -> None:
    """Lines 2.9 to 2.22: find a terminal's two most desirable cells that still fit."""
    best, heap, end = options
    start, wish = pairs.start[m], pairs.desirability
    if best[m] != NONE and pairs.weight[best[m]] > free[pairs.cell[best[m]]]:
        best[m] = NONE
    while end[m] > start:
        p = heap[start]
        if pairs.weight[p] <= free[pairs.cell[p]]:
            if best[m] != NONE:
                break
            best[m] = p
        pop(heap, wish, start, end[m])
        end[m] -= 1
    if best[m] == NONE:
        ranking.urgency[m] = _DONE
    elif end[m] == start:
        ranking.urgency[m], ranking.regret[m] = _SINGLE, wish[best[m]]
    else:
        ranking.urgency[m], ranking.regret[m] = _SEVERAL, wish[best[m]] - wish[heap[start]]


@leaf
def _play(ranking: _Ranking, node: int) -> None:
    urgency, regret, tree = ranking
    a, b = tree[2 * node], tree[2 * node + 1]
    ahead = (regret[b] > regret[a]) | ((regret[b] == regret[a]) & (b < a))
    tree[node] = b if (urgency[b] > urgency[a]) | ((urgency[b] == urgency[a]) & ahead) else a


@leaf
def _replay(ranking: _Ranking, m: int) -> None:
    node = m + len(ranking.urgency)
    while node > 1:
        node //= 2
        _play(ranking, node)


@routine
def _first_ranking(pairs: Pairs, free: Ints) -> tuple[_Options, _Ranking]:
    size = len(pairs.start) - 1
    best, heap = np.full(size, NONE, np.int64), np.arange(len(pairs.cell))
    options = _Options(best, heap, pairs.start[1:].copy())
    ranking = _Ranking(np.zeros(size, np.int64), np.zeros(size), np.zeros(2 * size, np.int64))
    for m in range(size):
        heapify(heap, pairs.desirability, pairs.start[m], pairs.start[m + 1])
        _assess(m, pairs, free, options, ranking)
        ranking.tree[size + m] = m
    for node in range(size - 1, 0, -1):
        _play(ranking, node)
    return options, ranking


@kernel(PROBLEM)
def _regret(profit: Floats, weight: Ints, capacity: Ints, desirability: Floats) -> Ints:
    pairs, free = pairs_of(profit, weight, capacity, desirability), capacity.copy()
    options, ranking = _first_ranking(pairs, free)
    suitors, start = by_cell(pairs.cell, len(free))
    end, heft = start[1:].copy(), pairs.weight.astype(np.float64)
    for n in range(len(free)):
        heapify(suitors, heft, start[n], end[n])
    assignment = np.full(len(profit), NONE, np.int64)
    while len(profit) and ranking.urgency[ranking.tree[1]] != _DONE:
        m = ranking.tree[1]
        n = assignment[m] = pairs.cell[options.best[m]]
        free[n] -= pairs.weight[options.best[m]]
        ranking.urgency[m] = _DONE
        _replay(ranking, m)
        while end[n] > start[n] and pairs.weight[suitors[start[n]]] > free[n]:
            other = pairs.terminal[pop(suitors, heft, start[n], end[n])]
            end[n] -= 1
            if ranking.urgency[other] != _DONE:
                _assess(other, pairs, free, options, ranking)
                _replay(ranking, other)
    return assignment
