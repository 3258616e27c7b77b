"""How often the bounds and the verdicts of ``mihlab compare`` are right, on real ideal runs.

python benchmarks/bounds.py [REPETITIONS]
"""

import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from random import Random

import tomli_w
from scipy.optimize import brentq
from scipy.stats import poisson

from mihlab.experiments.batch import open_batch
from mihlab.experiments.compare.grid import Grid, Point
from mihlab.experiments.compare.plan import Plan
from mihlab.experiments.compare.question import Question, Requirement
from mihlab.experiments.compare.runs import Runner
from mihlab.experiments.compare.samples import Samples
from mihlab.experiments.compare.search import MET, Answer

SERVERS, SEEDS, DURATION_S = 10, 4, 10
CALLS = {5: 200, 0.1: 1000}
"""In a run, by the blocking in %."""
DRAWS = 200
METRIC, POINT = "total.blocked_pct", (0,)


class Quiet:
    def say(self, text: str) -> None: ...
    def progress(self, label: str, done: int, total: int) -> None: ...


def runs(blocked_pct: float, count: int) -> Samples:
    """Of one cell, at the load for which Erlang B gives that blocking."""
    load = brentq(
        lambda a: 100 * poisson.pmf(SERVERS, a) / poisson.cdf(SERVERS, a) - blocked_pct, 1, 20
    )
    rate = CALLS[blocked_pct] / DURATION_S
    warmup_s, calls = 5 * load / rate, {"rate_per_s": rate, "mean_hold_s": load / rate}
    scenario = {
        "duration_s": DURATION_S + warmup_s,
        "warmup_s": warmup_s,
        "step_s": DURATION_S,
        "signalling": {"model": "ideal"},
        "links": {"wifi_attach_ms": 0},
        "hoe": {"headroom_pct": 0, "solver": "profit"},
        "policy": {"preemption": False, "displace_equals": False},
        "cells": [{"id": "ap", "tech": "wifi", "position": [0, 0], "slots": SERVERS}],
        "groups": [{"id": "g", "count": 40, "rate_kbps": 64, "area": [0, 0], "calls": calls}],
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "cell.toml")).write_text(tomli_w.dumps(scenario))
        plan = Plan(str(path), Grid(["description=cell"]), {}, None)
        with open_batch(Path(folder), [], None, Quiet()) as batch:
            return Runner(plan, batch, Quiet(), 0).extend({POINT: count})[POINT]


def part(pool: Samples, seeds: list[int]) -> Samples:
    rows = {n: pool.runs[seed] for n, seed in enumerate(seeds)}
    return Samples(pool.metrics, rows, {n: pool.crowds[s] for n, s in enumerate(seeds)}, len(seeds))


def covers(samples: Samples, truth: float) -> bool:
    low, high = samples.figure(METRIC).bounds
    return low is not None and high is not None and low <= truth <= high


def called_met(pool: Samples, limit: float, random: Random) -> bool:
    drawn = random.choices([*pool.runs], k=200)

    def extend(seeds: Mapping[Point, int]) -> dict[Point, Samples]:
        return {POINT: part(pool, drawn[: seeds[POINT]])}

    question = Question([Requirement(METRIC, 1, limit)])
    return bool(Answer(question, extend, {POINT: 10}, len(drawn)).having(MET))


def main(count: str = "50") -> None:
    repetitions, random = int(count), Random(1)
    for truth in CALLS:
        pool = runs(truth, repetitions * SEEDS)
        seeds, (share, _, counts) = [*pool.runs], pool.figure(METRIC)
        assert share and counts
        parts = (part(pool, seeds[n::repetitions]) for n in range(repetitions))
        print(f"Erlang B {truth} %: {counts[0]:,} of {counts[1]:,} calls were blocked")
        print(
            f"  {SEEDS} seeds cover it in {sum(covers(p, truth) for p in parts)} of {repetitions}"
        )
        print(f"  of {DRAWS} draws from these runs:")
        # Runs are too slow for the rest. So they are drawn from the pool, whose share is known.
        parts = (part(pool, random.choices(seeds, k=20)) for _ in range(DRAWS))
        print(f"    20 seeds cover their share in {sum(covers(p, share) for p in parts)}")
        wrong = sum(called_met(pool, share / 1.02, random) for _ in range(DRAWS))
        print(f"    at 1.02 times the limit, it is called met in {wrong}")


if __name__ == "__main__":
    main(*sys.argv[1:])
