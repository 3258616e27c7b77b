"""The whole search: prices, then rounds of annealing that start ever cooler.

The constants were set on other draws of the benchmark's generators, and on OR-Library's c05100,
c20100, d05100, d10100 and gap8-0. Those five are therefore no fair test.
"""

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers.hybrid.annealing import Search, anneal
from hoe.decide.solvers.hybrid.prices import best_prices
from hoe.decide.solvers.hybrid.state import Options, options_at, state_of
from hoe.decide.solvers.pairs import Pairs, pairs_of
from hoe.decide.solvers.problem import PROBLEM, TOLERANCE
from networks.jit import kernel, leaf, routine

_ROUND = 10  # iterations
_COOLING = 0.2  # from the first round's start to the last one's


@routine
def _fill(profit: Floats, weight: Ints, capacity: Ints, pairs: Pairs, assignment: Ints) -> float:
    """Move terminals to better cells with room, however small the gain. Returns the profit."""
    free, gain = capacity.copy(), np.zeros(len(assignment))
    for m, n in enumerate(assignment):
        if n != NONE:
            free[n] -= weight[m, n]
            gain[m] = profit[m, n]
    moved = True
    while moved:
        moved = False
        for p in range(len(pairs.cell)):
            m, n = pairs.terminal[p], pairs.cell[p]
            if pairs.profit[p] > gain[m] and pairs.weight[p] <= free[n]:
                if assignment[m] != NONE:
                    free[assignment[m]] += weight[m, assignment[m]]
                free[n] -= pairs.weight[p]
                assignment[m], gain[m], moved = n, pairs.profit[p], True
    return float(gain.sum())


@routine
def _sizes(pairs: Pairs) -> Floats:
    """Terminals with more at stake run hotter, or they would freeze long before the small ones."""
    size = np.zeros(len(pairs.start) - 1)
    for p, m in enumerate(pairs.terminal):
        size[m] = max(size[m], pairs.profit[p])
    mean = size.sum() / np.count_nonzero(size)
    for m in range(len(size)):
        size[m] = np.sqrt(size[m] / mean)
    return size


@leaf
def _mean_second_cost(options: Options) -> float:
    total, count = 0.0, 0
    for m in range(len(options.start) - 1):
        if options.start[m + 1] - options.start[m] > 1:
            total += options.cost[options.start[m] + 1]
            count += 1
    return total / count


@kernel(PROBLEM, "int64[::1]", "int64", "int64", "float64[::1]")
def search(
    profit: Floats,
    weight: Ints,
    capacity: Ints,
    desirability: Floats,
    start: Ints,
    iterations: int,
    seed: int,
    spent: Floats,
) -> tuple[Ints, float]:
    """The best assignment found from ``start``, and a bound.

    Another thread keeps in ``spent`` the share of the time that is gone. At 1 the search stops.
    """
    pairs, best = pairs_of(profit, weight, capacity, desirability), start.copy()
    known = _fill(profit, weight, capacity, pairs, best)
    price, bound = best_prices(pairs, capacity, known, spent)
    gap, enough = bound - known, known * TOLERANCE
    if gap <= enough:
        return best, bound
    options, least_fine = options_at(pairs, price), np.zeros(len(price))
    state, random = state_of(options, capacity, price, best), np.full(1, seed, np.int64)
    run = Search(options, state, _sizes(pairs), least_fine, random, best, spent)
    contested, second = max(int(np.count_nonzero(price)), 1), _mean_second_cost(options)
    for done in range(0, iterations, _ROUND):
        if gap <= enough or spent[0] >= 1:
            break
        at_stake = gap / contested
        for n in range(len(price)):
            least_fine[n] = 0.15 * price[n] + min(at_stake, second + enough) / max(capacity[n], 1)
        temperature = 2 * min(at_stake, second) * _COOLING ** max(done / iterations, spent[0])
        gap = anneal(run, temperature, min(_ROUND, iterations - done), gap)
    _fill(profit, weight, capacity, pairs, best)
    return best, bound
