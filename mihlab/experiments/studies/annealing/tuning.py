"""Section VI.A: a full factorial design in the four settings, and a race among candidates.

The race has the paper's 36 candidates and both settings of Table VI. We do not repeat the
response-surface step that chose them, nor sample new ones as irace would. The race ignores time, so
it favours more moves.
"""

from dataclasses import asdict
from itertools import combinations, product

import numpy as np

from hoe.decide.arrays import Floats
from hoe.decide.solvers.episodes.annealing import DEFAULT, SUGGESTED, Schedule
from mihlab.experiments.studies.annealing.knapsacks import (
    ITEMS,
    RUNS,
    instance,
    new_seeds,
    optimum,
    profits,
)

_LEVELS = {
    "heat": (0.1, 0.9),
    "cooling": (0.01, 0.99),
    "final_temperature": (0.00001, 0.001),
    "repetitions": (ITEMS // 10, 2 * ITEMS),
}
"""Table IV."""
_CORNERS = [Schedule(*corner) for corner in product(*_LEVELS.values())]
_SIGNS = dict(zip(_LEVELS, np.array([*product((-1, 1), repeat=len(_LEVELS))]).T, strict=True))
TERMS = [*combinations(_LEVELS, 1), *combinations(_LEVELS, 2)]

_GRID = (0.62, 0.7), (0.255, 0.5, 0.745), (0.00041, 0.00051), (39, 52, 65)
CANDIDATES = [DEFAULT, SUGGESTED, *(Schedule(*each) for each in product(*_GRID))]
"""Table VI's two, and the 36 that the paper raced."""
INSTANCES_PER_DRAW, MOST_INSTANCES = 10, 1000


def effects(response: Floats) -> Floats:
    """For each term, the mean response where its sign is high, less that where it is low."""
    contrasts = np.array([np.prod([_SIGNS[name] for name in term], axis=0) for term in TERMS])
    return np.asarray(contrasts @ response / (len(response) / 2))


def factorial(seed: int, number: int) -> dict[str, Floats]:
    """One draw's effects on the gap."""
    return {"effects": effects(_gaps_pct(_CORNERS, RUNS, np.random.default_rng([seed, 3, number])))}


def lap(seed: int, number: int) -> Floats:
    """Each candidate's gap on one instance of the race."""
    return _gaps_pct(CANDIDATES, 1, np.random.default_rng([seed, 4, number]))


def _gaps_pct(schedules: list[Schedule], runs: int, random: np.random.Generator) -> Floats:
    """Each has seeds of its own, or near twins would tie, and count twice in Friedman's test."""
    problem = instance(random)
    got = [profits(problem, "rs3a", new_seeds(random, runs), **asdict(each)) for each in schedules]
    return np.asarray(100 * (1 - np.mean(got, axis=1) / optimum(problem)))
