"""Tables X to XII: runs of the scenario ``femto``, with its data plane.

We assume the TBS threshold, the femto cells' grid and their band of their own (the paper lists one
frequency), the losses and the traffic. Profit is the HOE's, where the paper estimates throughput.

Delay and jitter are not comparable with the paper's. They are those of the admitted users, who all
call at once, so that the macro cell fills with almost no headroom and its queues grow.
"""

from collections.abc import Sequence

import numpy as np

from hoe.decide.arrays import Floats
from mihlab.experiments.single import run
from mihlab.records.result import Result
from mihlab.scenario.bundled import bundled

USERS = (70, 85, 100)
COLUMNS = (
    "throughput_mbps",
    "loss_pct",
    "delay_ms",
    "jitter_ms",
    "blocked_rate_pct",
    "packet_loss_pct",
    "cells_asleep",
)
_NO_REACH_M = 1.001
_SETTLED_S = 3  # the calls start at 1 s


def measure(names: Sequence[str], seed: int, number: int) -> dict[str, Floats]:
    """One draw: each solver by users and column. All meet the same users and packets."""
    own_seed = int(np.random.default_rng([seed, 2, number]).integers(2**63))
    return {
        name: np.array([figures(emulate(name, n, own_seed), n) for n in USERS], dtype=np.float64)
        for name in names
    }


def emulate(solver: str, users: int, seed: int) -> Result:
    overrides = {"hoe.solver": solver, "groups.user.count": users, "warmup_s": _SETTLED_S}
    overrides["hoe.solver_options.in_order"] = 1  # the macro cell first, as in the paper
    if solver == "single-cell":  # or the HOE would give the femto cells the calls that it leaves
        overrides |= {f"cells.femto{n}.radius_m": _NO_REACH_M for n in range(1, 11)}
    return run(bundled()["femto"], seed=seed, overrides=overrides)


def figures(result: Result, users: int) -> list[float | None]:
    """Throughput and loss are of all users: one who is unserved gets nothing, and loses all."""
    if not result.ok:
        raise RuntimeError(f"the run broke an invariant: {result.summary['violations']}")
    total = result.summary["total"]
    blocked, dropped = total["blocked_rate_pct"], total["packet_loss_pct"]
    return [
        total["throughput_kbps"] / 1000 / users,
        blocked + (1 - blocked / 100) * (dropped or 0),
        total["delay_ms"],
        total["jitter_ms"],
        blocked,
        dropped,
        result.summary["energy"]["mean_cells_asleep"],
    ]
