"""One time slot of the paper's network. It leaves the air interface and the utility open.

Only the 10 stations and the active sets of 3 are the paper's. We assume hexagonal rows 1 km apart,
interference from all other stations, and a utility of (1 + wait / deadline) * rate / top rate.
"""

import numpy as np

from hoe.decide.arrays import Floats
from hoe.decide.solvers import Problem
from networks.propagation import Model, Slope

STATIONS = 1000 * np.array(
    [
        (place - (count - 1) / 2, row * np.sqrt(0.75))
        for row, count in ((-1, 3), (0, 4), (1, 3))
        for place in range(count)
    ]
)
ACTIVE_SET = 3
FRAMES = 10
"""M, in a slot."""

_HALF_EXTENT_M = (1500.0, 1100.0)
_PATH = Model(Slope(0.0, 40.0, 8.0))  # with no noise, only differences in loss matter
_FRAME_MS, _PACKET_BITS = 2.0, 4000
_KBPS_PER_SIR = 3840 / 10**0.5  # UMTS's chip rate, at an Eb/I0 of 5 dB
_TOP_KBPS = 2000.0


def snapshot(random: np.random.Generator, users: int, packets_each: int) -> Problem:
    """Problem O: a row for each packet, with its utility and its frames at each station."""
    position = random.uniform(-1, 1, (users, 1, 2)) * _HALF_EXTENT_M
    loss_db = _PATH.draw_loss_db(np.linalg.norm(position - STATIONS, axis=2), random)
    return problem(10 ** (-loss_db / 10), random.random((users, packets_each)))


def problem(received: Floats, waited: Floats) -> Problem:
    """``received`` is user by station. ``waited`` is user by packet, as a share of the deadline."""
    interference = received @ (1 - np.eye(received.shape[1]))
    kbps = np.minimum(_KBPS_PER_SIR * received / interference, _TOP_KBPS)
    active = (-received).argsort(axis=1).argsort(axis=1) < ACTIVE_SET
    frames = np.ceil(np.minimum(_PACKET_BITS / (kbps * _FRAME_MS), FRAMES + 1)).astype(np.int64)
    packets = waited.shape[1]
    utility = (active * kbps / _TOP_KBPS).repeat(packets, axis=0) * (1 + waited.reshape(-1, 1))
    weight = frames.repeat(packets, axis=0)
    return Problem(utility, weight, np.full(received.shape[1], FRAMES), utility / weight)


def contested(problem: Problem) -> bool:
    """Whether the packets' best stations overflow. If not, there is nothing to solve."""
    utility = problem.profit * (problem.weight <= problem.capacity)
    rows, best = np.arange(len(utility)), utility.argmax(axis=1)
    frames = problem.weight[rows, best] * (utility[rows, best] > 0)
    return bool((np.bincount(best, frames, len(problem.capacity)) > problem.capacity).any())
