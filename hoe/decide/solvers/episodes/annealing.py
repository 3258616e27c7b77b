"""Simulated annealing of one knapsack, as in Algorithm 1."""

import math
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from hoe.decide.arrays import Floats, Ints
from hoe.decide.solvers.episodes.knapsacks import (
    KNAPSACK,
    Knapsack,
    below,
    in_episodes,
    new_state,
    uniform,
)
from hoe.decide.solvers.episodes.options import check
from hoe.decide.solvers.problem import Problem, Solution
from networks.jit import kernel, leaf


@dataclass(frozen=True)
class Schedule:
    heat: float
    """The paper's rho: the first temperature, as a share of the range of the profits."""
    cooling: float
    final_temperature: float
    """Its delta."""
    repetitions: float
    """Its D: the moves tried at each temperature."""

    def temperatures(self, profit_range: float) -> Floats:
        """The first is used even if it is below the final one."""
        first = self.heat * profit_range
        fall = math.log(max(first, self.final_temperature)) - math.log(self.final_temperature)
        return first * self.cooling ** np.arange(1.0 + fall // -math.log(self.cooling))


DEFAULT = Schedule(0.5, 0.6, 0.001, 60)
SUGGESTED = Schedule(0.8, 0.71, 0.000595, 40)
"""Table VI."""


def anneal(
    schedule: Schedule,
    problem: Problem,
    *,
    cut: bool,
    seed: int = 0,
    in_order: int = 0,
    **settings: float,
) -> Solution:
    """``settings`` replace the schedule's own. ``cut`` is the reduction of section III.D."""
    schedule = replace(schedule, **settings)
    check(seed=seed, in_order=in_order, **(asdict(schedule) if settings else {}))
    return in_episodes(problem, partial(_search, schedule, cut), seed, in_order)


def shortlist(knapsack: Knapsack) -> Knapsack:
    """The most profitable items, as many as could fit if all were as light as the lightest."""
    profit, weight, capacity = knapsack
    count = capacity // least if (least := int(weight.min())) else len(weight)
    return Knapsack(profit[:count], weight[:count], capacity)


def _search(schedule: Schedule, cut: bool, knapsack: Knapsack, random: np.random.Generator) -> Ints:
    knapsack = shortlist(knapsack) if cut else knapsack
    order, count = knapsack.at_random(random)
    if count == len(order):
        return order
    temperatures = schedule.temperatures(knapsack.profit[0] - knapsack.profit[-1])
    best, moves = order.copy(), int(schedule.repetitions)
    return best[: _walk(*knapsack, order, count, temperatures, moves, new_state(random), best)]


@leaf
def _swap(order: Ints, a: int, b: int) -> None:
    order[a], order[b] = order[b], order[a]


@kernel(KNAPSACK, "int64[::1], int64, float64[::1], int64, int64[::1], int64[::1]")
def _walk(
    profit: Floats,
    weight: Ints,
    room: int,
    order: Ints,
    count: int,
    temperatures: Floats,
    repetitions: int,
    state: Ints,
    best: Ints,
) -> int:
    """The first ``count`` of ``order`` are packed. Returns how many of ``best`` are.

    A move only shifts what it drops to the end of the packed items, so there is nothing to undo.
    """
    for place in range(count):
        room -= weight[order[place]]
    lead, best_count = 0.0, count  # the lead is over the best so far
    for step in range(len(temperatures) * repetitions):
        place = below(state, len(order))
        swaps = place < count
        enters = count + below(state, len(order) - count) if swaps else place
        kept, gain, left = count, profit[order[enters]], room - weight[order[enters]]
        while swaps or left < 0:
            _swap(order, place if swaps else below(state, kept), kept - 1)
            kept, swaps = kept - 1, False
            gain, left = gain - profit[order[kept]], left + weight[order[kept]]
        if gain >= 0 or uniform(state) < math.exp(gain / temperatures[step // repetitions]):
            _swap(order, enters, kept)
            count, room, lead = kept + 1, left, lead + gain
            if lead > 0:
                lead, best_count = 0.0, count
                for place in range(count):
                    best[place] = order[place]
    return best_count
