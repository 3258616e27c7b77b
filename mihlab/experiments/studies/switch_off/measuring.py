"""One draw of the experiment of section 7.1."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from hoe.decide.arrays import Floats
from hoe.decide.switchoff import Network, Solution, solver
from mihlab.experiments.studies.switch_off.instances import INSTANCES, network

METRICS = {
    "served_pct": "Served users, %",
    "profit": "Profit",
    "active_cells": "Active cells",
    "time_ms": "Time, ms",
}
COLUMNS = (*METRICS, "evaluations")


def measure(solvers: Sequence[str], seed: int, draw: int) -> dict[str, Floats]:
    """Each method's figures by instance and column. All meet the same networks."""
    networks = [network(seed, draw, instance) for instance in range(len(INSTANCES))]
    seeds = np.random.SeedSequence([seed, draw]).generate_state(len(networks)).tolist()
    return {
        method: np.array([run(solve, *each) for each in zip(networks, seeds, strict=True)])
        for method, solve in zip(solvers, map(solver, solvers), strict=True)
    }


def run(
    solve: Callable[[Network, int], Solution], instance: Network, seed: int
) -> tuple[float, ...]:
    """The figures of ``COLUMNS``. The time is the processor's, so a busy machine adds little."""
    start_s = time.thread_time()
    found = solve(instance, seed)
    time_ms = 1000 * (time.thread_time() - start_s)
    served_pct = 100 * found.served / len(found.cell)
    return served_pct, found.profit, found.active_cells, time_ms, found.evaluations
