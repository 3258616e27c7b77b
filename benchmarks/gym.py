"""Steps a second of mihlab's Gymnasium environment beside mobile-env's, at its three sizes.

mobile-env pins its own dependencies, so it runs in another environment, whose Python is named:

    python benchmarks/gym.py --rival PATH/TO/python

Both have moving users, steps of one second, episodes of 100 s and random actions, and resets are
timed too. A step of mihlab decides for one user, and one of mobile-env for all of them, so the
simulated seconds are compared as well.
"""

import argparse
import subprocess
import time
from typing import Any

import gymnasium
import numpy as np

import mihlab.gym  # noqa: F401

SIZES = {"small": (3, 5), "medium": (7, 15), "large": (13, 30)}
SECONDS = 2.0
_RIVAL = """
import sys, time, gymnasium, mobile_env
env = gymnasium.make(f"mobile-{sys.argv[1]}-central-v0")
env.reset(seed=0)
print(len(env.unwrapped.stations), len(env.unwrapped.users))
steps, start = 0, time.process_time()
while time.process_time() - start < float(sys.argv[2]):
    env.reset()
    over = False
    while not over:
        over = any(env.step(env.action_space.sample())[2:4])
        steps += 1
print(steps / (time.process_time() - start))
"""


def scenario(cells: int, users: int) -> dict[str, Any]:
    side_m = 110 * cells**0.5
    area = [0, 0, side_m, side_m]
    layout = {"id": "bs", "shape": "random", "tech": "lte", "area": area, "count": cells}
    group = {"id": "ue", "count": users, "level": 1, "rate_kbps": 500, "area": area}
    return {
        "duration_s": 100,
        "step_s": 1,
        "layouts": [layout | {"radius_m": 200}],
        "groups": [group | {"mobility": {"model": "random-waypoint", "speed_mps": 1.5}}],
    }


def ours(cells: int, users: int) -> tuple[float, float]:
    """Steps and simulated seconds, per second of CPU. Every user is decided once a second."""
    env = gymnasium.make(
        "mihlab/Handover-v0", scenario=scenario(cells, users), triggered_by=["periodic"]
    )
    env.reset(seed=0)
    random, steps, episodes, start = np.random.default_rng(0), 0, 0, time.process_time()
    while time.process_time() - start < SECONDS:
        (_, info), over, episodes = env.reset(), False, episodes + 1
        while not over:
            usable = info["action_mask"].nonzero()[0]
            *_, over, info = env.step(usable[int(random.random() * len(usable))])
            steps += 1
    spent_s = time.process_time() - start
    return steps / spent_s, 100 * episodes / spent_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rival", required=True, help="a Python that has mobile-env")
    python = parser.parse_args().rival
    print("size    cells users  steps/s  mobile-env  ratio  ratio of simulated seconds")
    for name, size in SIZES.items():
        said = subprocess.check_output([python, "-c", _RIVAL, name, str(SECONDS)], text=True)
        cells, users, theirs = map(float, said.split()[-3:])
        assert (cells, users) == size
        steps, seconds = ours(*size)
        figures = f"{steps:8.0f} {theirs:11.0f} {steps / theirs:6.1f} {seconds / theirs:6.1f}"
        print(f"{name:7} {cells:5.0f} {users:5.0f} {figures}")


if __name__ == "__main__":
    main()
