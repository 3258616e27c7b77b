"""One cell, three levels and pre-emption, beside a bare SimPy model of the same queue.

python benchmarks/erlang.py [CALLS]
"""

import sys
import time
from collections import Counter
from collections.abc import Callable, Generator
from random import Random
from statistics import median
from typing import Any

import simpy

from mihlab import run

SERVERS, LOAD, HOLD_S = 10, 4.5, 100
LEVELS = (3, 2, 1)
_CELL_KBPS = 24_848  # what an access point carries to a terminal 1 m away

Losses = dict[int, tuple[int, int]]
"""Each level's calls, and those of them that were lost."""


def erlang_b(load: float) -> float:
    loss = 1.0
    for n in range(1, SERVERS + 1):
        loss = load * loss / (n + load * loss)
    return loss


def scenario(calls: int, model: str) -> dict[str, Any]:
    group = {
        "count": 40,
        "rate_kbps": _CELL_KBPS / (SERVERS + 0.5),
        "area": [0, 0],
        "calls": {"rate_per_s": LOAD / HOLD_S, "mean_hold_s": HOLD_S},
    }
    return {
        "duration_s": calls * HOLD_S / (LOAD * len(LEVELS)),
        "signalling": {"model": model},
        "hoe": {"headroom_pct": 0},
        "cells": [{"id": "ap", "tech": "wifi", "position": [0, 0]}],
        "groups": [group | {"id": f"g{level}", "level": level} for level in LEVELS],
    }


def ours(calls: int, model: str = "ideal") -> Losses:
    levels = run(scenario(calls, model)).summary["levels"]
    return {int(k): (x["calls"], x["blocked"] + x["dropped"]) for k, x in levels.items()}


def bare(calls: int) -> Losses:
    env, random, made, lost = simpy.Environment(), Random(1), Counter[int](), Counter[int]()
    cell = simpy.PreemptiveResource(env, SERVERS)

    def call(level: int) -> Generator[Any, Any, None]:
        made[level] += 1
        with cell.request(priority=-level) as request:
            if not request.triggered:
                lost[level] += 1
                return
            try:
                yield request
                yield env.timeout(random.expovariate(1 / HOLD_S))
            except simpy.Interrupt:
                lost[level] += 1

    def arrivals(level: int) -> Generator[Any, Any, None]:
        while True:
            yield env.timeout(random.expovariate(LOAD / HOLD_S))
            env.process(call(level))

    for level in LEVELS:
        env.process(arrivals(level))
    env.run(calls * HOLD_S / (LOAD * len(LEVELS)))
    return {level: (made[level], lost[level]) for level in LEVELS}


def timed(model: Callable[[], Losses]) -> tuple[float, Losses]:
    start = time.process_time()
    losses = model()
    return sum(made for made, _ in losses.values()) / (time.process_time() - start), losses


def main(count: str = "100000") -> None:
    calls = int(count)
    ours(1000)  # the imports
    # In turns, so that the machine's other load falls on both alike.
    rounds = [(timed(lambda: ours(calls)), timed(lambda: bare(calls))) for _ in range(3)]
    (speed, losses), (bare_speed, bare_losses) = rounds[-1]
    for above, level in enumerate(LEVELS):
        # The levels down to one lose together what Erlang B gives for their load.
        theory = (above + 1) * erlang_b((above + 1) * LOAD) - above * erlang_b(above * LOAD)
        shares = [each[level][1] / each[level][0] for each in (losses, bare_losses)]
        print(f"level {level} loses {shares[0]:.4f}; SimPy {shares[1]:.4f}; theory {theory:.4f}")
    with_messages = timed(lambda: ours(calls // 20, "messages"))[0]
    print(f"calls/s: ideal {speed:,.0f}; SimPy {bare_speed:,.0f}; messages {with_messages:,.0f}")
    print(f"ideal has {median(a[0] / b[0] for a, b in rounds):.2f} of SimPy's speed")


if __name__ == "__main__":
    main(*sys.argv[1:])
