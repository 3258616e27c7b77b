"""The paper's rival DGA. Its footnote 13 gives the settings, but not the operators.

Ours are tournaments of two, one elite, and those of ``_breed``.
"""

import numpy as np

from hoe.decide.arrays import Bools, Floats, Ints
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


def solve(
    problem: Problem,
    *,
    generations: int = 203,
    population: int = 110,
    crossover: float = 0.54,
    mutation: float = 0.79,
    seed: int = 0,
    in_order: int = 0,
) -> Solution:
    check(generations=generations, population=population, seed=seed)
    check(crossover=crossover, mutation=mutation, in_order=in_order)

    def evolve(knapsack: Knapsack, random: np.random.Generator) -> Ints:
        genes, spare = np.zeros((2, population, len(knapsack.profit)), dtype=np.bool_)
        for own in genes:
            order, count = knapsack.at_random(random)
            own[order[:count]] = True
        fitness, state = np.array([knapsack.profit[own].sum() for own in genes]), new_state(random)
        for _ in range(generations):
            parents, elite = fitness.copy(), fitness.argmax()
            spare[0], fitness[0] = genes[elite], fitness[elite]
            _breed(*knapsack, genes, parents, spare[1:], fitness[1:], crossover, mutation, state)
            genes, spare = spare, genes
        return np.flatnonzero(genes[fitness.argmax()])

    return in_episodes(problem, evolve, seed, in_order)


@leaf
def _tournament(fitness: Floats, state: Ints) -> int:
    one, other = below(state, len(fitness)), below(state, len(fitness))
    return one if fitness[one] >= fitness[other] else other


@kernel(KNAPSACK, *["boolean[:, ::1], float64[::1]"] * 2, "float64, float64, int64[::1]")
def _breed(
    profit: Floats,
    weight: Ints,
    capacity: int,
    parents: Bools,
    parents_fitness: Floats,
    children: Bools,
    fitness: Floats,
    crossover: float,
    mutation: float,
    state: Ints,
) -> None:
    """One-point crossover, one flipped gene, then items dropped at random until the rest fit."""
    size = len(profit)
    for child in range(len(children)):
        one, other = _tournament(parents_fitness, state), _tournament(parents_fitness, state)
        point = 1 + below(state, size - 1) if uniform(state) < crossover else size
        flipped = below(state, size) if uniform(state) < mutation else size
        room = capacity
        for item in range(size):
            children[child, item] = parents[one if item < point else other, item] ^ (
                item == flipped
            )
            room -= weight[item] * children[child, item]
        while room < 0:
            item = below(state, size)
            room += weight[item] * children[child, item]
            children[child, item] = False
        total = 0.0
        for item in range(size):
            total += profit[item] * children[child, item]
        fitness[child] = total
