"""The three metaheuristics (Algorithms 1 to 3), with the settings of section 6.3.

Each searches over which cells are on, and leaves the best set that it met in ``on``.
"""

import math

import numpy as np

from hoe.decide.arrays import Bools, Floats
from hoe.decide.switchoff.assignment import ARRAYS, ON, Arrays, copy, fitness
from networks.jit import kernel, routine

_POPULATION = 10
_CROSSOVER, _MUTATION = 0.9, 0.05
_FROM_MEMORY, _NEIGHBOUR_TONE = 0.9, 0.1
_TEMPERATURE, _COOLING = 100.0, 0.88
_TYPES = ARRAYS, ON, "int64", "int64"


@routine
def _try(arrays: Arrays, trial: Bools, best: float, on: Bools) -> float:
    """A trial's fitness. One that beats ``best`` is kept in ``on``."""
    users = arrays[0].shape[1]
    found = fitness(arrays, trial, np.empty(users, dtype=np.int64), np.empty(users))
    if found > best:
        copy(trial, on)
    return found


@routine
def _below(count: int) -> int:
    return int(np.random.random() * count)


@routine
def _random_sets(count: int, cells: int, seed: int) -> Bools:
    np.random.seed(seed)  # compiled code has a generator of its own, one per thread
    sets = np.empty((count, cells), dtype=np.bool_)
    for k in range(count):
        for j in range(cells):
            sets[k, j] = np.random.random() < 0.5
    return sets


@routine
def _roulette(score: Floats, chance: float) -> int:
    """Odds go by the lead over the generation's worst: raw fitnesses are all but equal."""
    total, worst = 0.0, score[0]
    for each in score:
        total, worst = total + each, min(worst, each)
    floor = worst - 1e-9
    k, left = 0, chance * (total - floor * len(score)) - (score[0] - floor)
    while left >= 0 and k < len(score) - 1:
        k += 1
        left -= score[k] - floor
    return k


@routine
def _breed(parents: Bools, score: Floats) -> Bools:
    """Proportional selection, two-point crossover and uniform mutation."""
    children, cells = np.empty(parents.shape, dtype=np.bool_), parents.shape[1]
    for k in range(0, _POPULATION, 2):
        one, other = _roulette(score, np.random.random()), _roulette(score, np.random.random())
        cut = other_cut = 0
        if np.random.random() < _CROSSOVER:
            cut, other_cut = _below(cells + 1), _below(cells + 1)
        for j in range(cells):
            first, second = (other, one) if (j < cut) != (j < other_cut) else (one, other)
            children[k, j] = parents[first, j] != (np.random.random() < _MUTATION)
            children[k + 1, j] = parents[second, j] != (np.random.random() < _MUTATION)
    return children


@kernel(*_TYPES)
def genetic(arrays: Arrays, on: Bools, seed: int, evaluations: int) -> None:
    population, score, best = _random_sets(_POPULATION, len(on), seed), np.empty(_POPULATION), 0.0
    for done in range(evaluations):
        k = done % _POPULATION
        if done and not k:
            population = _breed(population, score)
        score[k] = _try(arrays, population[k], best, on)
        best = max(best, score[k])


@routine
def _improvise(memory: Bools, harmony: Bools) -> None:
    for j in range(len(harmony)):
        chance = np.random.random()
        if chance <= _FROM_MEMORY:
            harmony[j] = memory[_below(len(memory)), j] != (chance < _NEIGHBOUR_TONE)
        else:
            harmony[j] = np.random.random() < 0.5


@kernel(*_TYPES)
def harmony(arrays: Arrays, on: Bools, seed: int, evaluations: int) -> None:
    memory, score, best = _random_sets(_POPULATION, len(on), seed), np.empty(_POPULATION), 0.0
    for k in range(min(_POPULATION, evaluations)):
        score[k] = _try(arrays, memory[k], best, on)
        best = max(best, score[k])
    new = np.empty(len(on), dtype=np.bool_)
    for _ in range(_POPULATION, evaluations):
        _improvise(memory, new)
        found, worst = _try(arrays, new, best, on), 0
        for k in range(_POPULATION):
            if score[k] < score[worst]:
                worst = k
        if found > score[worst]:
            copy(new, memory[worst])
            score[worst], best = found, max(best, found)


@kernel(*_TYPES)
def annealing(arrays: Arrays, on: Bools, seed: int, evaluations: int) -> None:
    """A step switches one cell."""
    state, temperature = _random_sets(1, len(on), seed)[0], _TEMPERATURE
    best = current = _try(arrays, state, 0.0, on)
    for _ in range(1, evaluations):
        j = _below(len(on))
        state[j] = not state[j]
        found = _try(arrays, state, best, on)
        if found >= current or np.random.random() < math.exp((found - current) / temperature):
            current, best = found, max(best, found)
        else:
            state[j] = not state[j]
        temperature *= _COOLING
