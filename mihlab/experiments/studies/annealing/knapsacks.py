"""Tables VIII and IX: single knapsacks. The paper does not print its own, so these are drawn."""

import time
from collections.abc import Sequence

import numpy as np

from hoe.decide.arrays import Floats
from hoe.decide.solvers import Problem, solver

WEIGHTS = {"equal": (50, 50), "similar": (50, 100), "spread": (1, 100)}
"""The least and the most. They decide how many items PIRS3A cuts: half, a quarter, or none."""
USUAL = "similar"
ITEMS, RUNS = 40, 10
SIZES = (50, 100, 200, 500, 1000, 2000)
QUALITY = ("gap_pct", "spread_pct", "optimal_pct")
TIME = ("time_ms", "time_over_dsa", "gap_to_bound_pct")

_LEAST_TIMED_S = 0.02


def instance(random: np.random.Generator, weights: str = USUAL, items: int = ITEMS) -> Problem:
    """Profits are from 1 to 100, and half of the total weight fits."""
    profit = random.integers(1, 100, (items, 1), endpoint=True).astype(np.float64)
    weight = random.integers(*WEIGHTS[weights], (items, 1), endpoint=True)
    return Problem(profit, weight, weight.sum(axis=0) // 2, profit / weight)


def optimum(problem: Problem) -> float:
    return problem.total(solver("exact")(problem).assignment)


def profits(problem: Problem, name: str, seeds: Sequence[int], **options: float) -> Floats:
    found = (solver(name, seed=seed, **options)(problem) for seed in seeds)
    return np.array([problem.total(each.assignment) for each in found])


def new_seeds(random: np.random.Generator, count: int = RUNS) -> list[int]:
    seeds: list[int] = random.integers(2**63, size=count).tolist()
    return seeds


def quality(names: Sequence[str], seed: int, number: int) -> dict[str, Floats]:
    """One draw: each solver by weights and column, over its runs."""
    random = np.random.default_rng([seed, 0, number])
    found = {name: np.empty((len(WEIGHTS), len(QUALITY))) for name in names}
    for at, weights in enumerate(WEIGHTS):
        problem, seeds = instance(random, weights), new_seeds(random)
        best = optimum(problem)
        for name in names:
            got = profits(problem, name, seeds)
            found[name][at] = (
                1 - got.mean() / best,
                got.std(ddof=1) / got.mean(),
                np.mean(got == best),
            )
    return {name: 100 * shares for name, shares in found.items()}


def times(names: Sequence[str], seed: int, number: int) -> dict[str, Floats]:
    """One draw: each solver by size and column."""
    random = np.random.default_rng([seed, 1, number])
    found = {name: np.empty((len(SIZES), len(TIME))) for name in names}
    for at, items in enumerate(SIZES):
        problem, (own_seed,) = instance(random, items=items), new_seeds(random, 1)
        timed = {name: _timed(problem, name, own_seed) for name in dict.fromkeys(["dsa", *names])}
        for name in names:
            seconds, profit = timed[name]
            gap = 1 - profit / _relaxed(problem)
            found[name][at] = 1000 * seconds, seconds / timed["dsa"][0], 100 * gap
    return found


def _timed(problem: Problem, name: str, seed: int) -> tuple[float, float]:
    """Process time, and the profit. The first call is not timed, since it may load code."""
    solve = solver(name, seed=seed)
    profit, calls, start = problem.total(solve(problem).assignment), 0, time.process_time()
    while (seconds := time.process_time() - start) < _LEAST_TIMED_S or not calls:
        solve(problem)
        calls += 1
    return seconds / calls, profit


def _relaxed(problem: Problem) -> float:
    """Dantzig's bound: the best items by profit per unit, and a part of the next."""
    order = np.argsort(-problem.desirability[:, 0])
    weight, profit = (
        np.append(0, each[order].cumsum()) for each in (problem.weight, problem.profit)
    )
    return float(np.interp(problem.capacity[0], weight, profit))
