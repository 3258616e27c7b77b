"""One draw: run a scheduler's queues, and now and then hold a slot against the optimum.

A slot is contested if two waiting users can use one block, and undecided if its grant is neither
proven nor beaten within the node limit. Deviation is the shortfall in weighted bits over the slots
with data, from the best grant known or from the bound. The paper's formula has no weights.
"""

import time
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mihlab.experiments.studies.scheduling import network
from networks.radio import Floats
from networks.scheduling.exact import TOLERANCE, exact
from networks.scheduling.plane import Plane
from networks.scheduling.schedulers import Slot, allocate

SIZES = range(20, 401, 20)
WARMUP_SLOTS, SAMPLES, SPACING = 2000, 10, 200
NODE_LIMIT = 20
_TIMINGS = 5

RATIOS = {
    "optimal_pct": ("optimal", "slots", 100),
    "busy_pct": ("busy", "slots", 100),
    "contested_pct": ("contested", "slots", 100),
    "contested_optimal_pct": ("contested optimal", "contested", 100),
    "undecided_pct": ("undecided", "slots", 100),
    "deviation_pct": ("deviation", "busy", 100),
    "deviation_bound_pct": ("deviation bound", "busy", 100),
    "proven_pct": ("proven", "busy", 100),
    "rounds": ("rounds", "slots", 1),
    "time_us": ("seconds", "slots", 1e6),
    "exact_time_us": ("exact seconds", "slots", 1e6),
    "reachable_pct": ("reachable", "users", 100),
    "throughput_kbps": ("bits", "span", 1e-3),
    "delay_ms": ("delay_s", "delivered", 1000),
}
"""Each column is one sum over another, times a factor."""


def measure(solvers: Sequence[str], seed: int, draw: int) -> dict[str, Floats]:
    """By size, with all sizes together last; by ratio; and its two sums and their total."""
    found = {}
    for name in solvers:
        counts = [_counts(name, size, np.random.default_rng([seed, draw, size])) for size in SIZES]
        sums = np.array(
            [[(c[a], c[b], c[a] + c[b]) for a, b, _ in RATIOS.values()] for c in counts]
        )
        found[name] = np.concatenate([sums, sums.sum(axis=0, keepdims=True)])
    return found


def _counts(name: str, users: int, random: np.random.Generator) -> Counter[str]:
    plane, counts = network.populate(users, name, random), Counter[str]()
    reachable = plane.rate.any(axis=1)
    plane.run(WARMUP_SLOTS)
    measured = [plane.open_account(user) for user in range(users)]
    for _ in range(SAMPLES):
        plane.run(plane.slot + SPACING - 1)
        average = plane.average.copy()
        plane.run(plane.slot + 1)
        waiting = (plane.backlog > 0) & reachable
        slot = Slot(
            plane.backlog[waiting], plane.weight[waiting], plane.rate[waiting], network.BLOCKS
        )
        counts.update(judge(name, slot, average[waiting]))
    counts.update(_carried(plane, measured) | {"users": users, "reachable": reachable.sum()})
    return counts


def _carried(plane: Plane, measured: list[int]) -> dict[str, float]:
    accounts = plane.accounts[measured]
    return {
        "bits": accounts["delivered"] @ plane.packet_bits,
        "span": SAMPLES * SPACING * network.SLOT_S,
        "delay_s": accounts["delay_s"].sum(),
        "delivered": accounts["delivered"].sum(),
    }


def judge(name: str, slot: Slot, average: Floats) -> dict[str, float]:
    """A slot is optimal only if it meets a proven bound. One with nothing to send does."""
    if not len(slot.backlog):
        return {"slots": 1, "optimal": 1}
    start = time.process_time()
    for _ in range(_TIMINGS):
        grant, rounds = allocate(name, slot, average)
    middle = time.process_time()
    best = exact(slot, NODE_LIMIT)
    end, value = time.process_time(), slot.value(grant)
    known = max(best.value, value)
    optimal = value >= best.bound - TOLERANCE
    contested = bool(((slot.rate > 0).sum(axis=0) > 1).any())
    return {
        "slots": 1,
        "busy": 1,
        "optimal": optimal,
        "contested": contested,
        "contested optimal": contested and optimal,
        "undecided": not optimal and value >= known - TOLERANCE,
        "proven": known >= best.bound - TOLERANCE,
        "deviation": 0 if optimal else 1 - value / known,
        "deviation bound": 0 if optimal else 1 - value / max(best.bound, known),
        "rounds": rounds,
        "seconds": (middle - start) / _TIMINGS,
        "exact seconds": end - middle,
    }
