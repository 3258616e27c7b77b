"""The block schedulers with 400 users, against real time. Run: python benchmarks/scheduler.py"""

import time

import numpy as np

from mihlab.experiments.studies.scheduling import network
from networks.scheduling import traffic
from networks.scheduling.schedulers import NAMES

USERS, SLOTS = 400, 4000
_FLOOD = traffic.at_rate(2000, 1000, periodic=False)


def seconds_per_slot(scheduler: str, *, flooded: bool) -> float:
    """Arrivals, scheduling and delivery, in the network of the study."""
    plane = network.populate(USERS, scheduler, np.random.default_rng(1))
    for user in range(USERS if flooded else 0):
        plane.start(user, _FLOOD, seed=user)
    plane.run(SLOTS // 4)
    start = time.process_time()
    plane.run(plane.slot + SLOTS)
    return (time.process_time() - start) / SLOTS


def main() -> None:
    print(f"{USERS} users, {len(network.BLOCKS)} blocks, slots of {network.SLOT_S * 1000} ms")
    for scheduler in NAMES:
        for load, flooded in (("the paper's traffic", False), ("every queue full", True)):
            seconds = seconds_per_slot(scheduler, flooded=flooded)
            speed = f"{network.SLOT_S / seconds:6.1f} x real time"
            print(f"{scheduler:18} {load:20} {seconds * 1e6:6.1f} us a slot {speed}")


if __name__ == "__main__":
    main()
