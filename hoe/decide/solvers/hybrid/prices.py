"""The Lagrangian relaxation of the capacities.

Its bound is no tighter than the linear one, so ``hybrid`` finds far more optima than it proves.
"""

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers.pairs import Pairs
from hoe.decide.solvers.problem import TOLERANCE
from networks.jit import leaf, routine

_STEPS = 80


@routine
def best_prices(pairs: Pairs, capacity: Ints, known: float, spent: Floats) -> tuple[Floats, float]:
    """The price of a unit of each cell, and the bound that they give. ``known`` is a true profit.

    This is Barahona and Anbil's volume algorithm: steps go from the best prices so far, along a
    running mean of the subgradients, which zigzags less than the latest one.
    """
    cells = len(capacity)
    best, trial, excess, course = np.zeros(cells), np.zeros(cells), np.zeros(cells), np.zeros(cells)
    bound, stride = np.inf, 0.3
    for step in range(_STEPS):
        value = _relaxed(pairs, capacity, trial, excess)
        if value < bound:
            bound, stride = value, min(stride * 1.2, 2.0)
            for n in range(cells):
                best[n] = trial[n]
        else:
            stride *= 0.85
        norm = 0.0
        for n in range(cells):
            course[n] += (excess[n] - course[n]) * (0.3 if step else 1.0)
            if best[n] > 0 or course[n] > 0:
                norm += course[n] ** 2
        if norm == 0 or bound <= known * (1 + TOLERANCE) or spent[0] >= 1:
            break
        for n in range(cells):
            change = stride * (bound - known) / norm * course[n] / max(capacity[n], 1)
            trial[n] = max(best[n] + change, 0.0)
    return best, bound


@leaf
def _relaxed(pairs: Pairs, capacity: Ints, price: Floats, excess: Floats) -> float:
    """The bound when each terminal buys what it likes best. ``excess`` gets the cells' overload."""
    value = 0.0
    for n in range(len(capacity)):
        value += price[n] * capacity[n]
        excess[n] = -capacity[n]
    for m in range(len(pairs.start) - 1):
        choice, surplus = NONE, 0.0
        for p in range(pairs.start[m], pairs.start[m + 1]):
            net = pairs.profit[p] - price[pairs.cell[p]] * pairs.weight[p]
            if net > surplus:
                choice, surplus = p, net
        if choice != NONE:
            value += surplus
            excess[pairs.cell[choice]] += pairs.weight[choice]
    for n in range(len(capacity)):
        excess[n] = min(excess[n] / max(capacity[n], 1), 1.0)
    return value
