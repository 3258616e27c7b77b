"""Who gets which blocks in one slot.

A *column* is some blocks of one cell that are alike to every user: ``free[g]`` of them, each of
which carries ``rate[m, g]`` bits to user m, or 0 if m may not have it. A protected block is in one
column. A shared one is in two, the macro cell's and the pico cell's, and so has two users at most.

A scheduler serves ``users``, whose order it may change. It takes from ``left``, their bits that
wait, and from ``free``, and adds to ``grant``, their blocks by column.
"""

from typing import NamedTuple

import numpy as np

from networks.jit import INT, array, kernel, leaf
from networks.radio import Floats, Ints

NAMES = ("greedy", "proportional-fair")
_NONE = -1


class Slot(NamedTuple):
    backlog: Floats
    """Q + A, in bits."""
    weight: Floats
    """The theta of Eq. 7a."""
    rate: Floats
    blocks: Ints

    def value(self, grant: Ints) -> float:
        """The weighted bits sent. To maximise them is to minimise Eq. 7a."""
        return float(self.weight @ np.minimum((grant * self.rate).sum(axis=1), self.backlog))


@leaf
def _best_match(bits: float, rate: Floats, free: Ints) -> int:
    """Eqs. 10b and 10c."""
    best, least = _NONE, np.inf
    for g in range(len(free)):
        if free[g] and rate[g] > 0 and abs(bits - rate[g]) < least:
            best, least = g, abs(bits - rate[g])
    return best


@leaf
def _longest(users: Ints, count: int, left: Floats, weight: Floats) -> int:
    """Eq. 10a, as a place in ``users``."""
    best, most = 0, -1.0
    for place in range(count):
        m = users[place]
        size = weight[m] * left[m]
        if size > most or (size == most and m < users[best]):
            best, most = place, size
    return best


@leaf
def _greedy(
    users: Ints, left: Floats, weight: Floats, rate: Floats, free: Ints, grant: Ints
) -> int:
    """Fig. 3. Ties go to the lower index."""
    count, blocks, rounds = len(users), 0, 0
    for g in range(len(free)):
        blocks += free[g]
    while count and blocks:
        rounds += 1
        place = _longest(users, count, left, weight)
        m = users[place]
        g = _best_match(left[m], rate[m], free)
        if g != _NONE:
            left[m] = max(left[m] - rate[m, g], 0.0)
            grant[m, g] += 1
            free[g] -= 1
            blocks -= 1
        if g == _NONE or left[m] == 0:
            count -= 1
            users[place], users[count] = users[count], m
    return rounds


@leaf
def _proportional_fair(
    users: Ints, left: Floats, average: Floats, rate: Floats, free: Ints, grant: Ints
) -> int:
    """Each block goes to the waiting user whose rate on it is highest against its average."""
    rounds = 0
    for g in range(len(free)):
        while free[g]:
            best, most = _NONE, 0.0
            for m in users:
                merit = rate[m, g] / max(average[m], 1e-9)
                if left[m] > 0 and merit > most:
                    best, most = m, merit
            if best == _NONE:
                break
            rounds += 1
            blocks = int(min(np.ceil(left[best] / rate[best, g]), free[g]))
            left[best] = max(left[best] - blocks * rate[best, g], 0.0)
            grant[best, g] += blocks
            free[g] -= blocks
    return rounds


@kernel(
    INT,
    array(int),
    *[array(float)] * 3,
    array(float, 2),
    array(int),
    array(int, 2),
    allocates=False,
)
def schedule(
    scheduler: int,
    users: Ints,
    left: Floats,
    weight: Floats,
    average: Floats,
    rate: Floats,
    free: Ints,
    grant: Ints,
) -> int:
    """``scheduler`` is a place in NAMES. Returns the rounds of its main loop."""
    if scheduler == 0:
        return _greedy(users, left, weight, rate, free, grant)
    return _proportional_fair(users, left, average, rate, free, grant)


def allocate(name: str, slot: Slot, average: Floats) -> tuple[Ints, int]:
    """One slot's grant, and the rounds that it took. ``average`` is each user's bits a slot."""
    grant, left = np.zeros(slot.rate.shape, dtype=np.int64), slot.backlog.copy()
    users, free = left.nonzero()[0].copy(), slot.blocks.copy()
    rounds = schedule(NAMES.index(name), users, left, slot.weight, average, slot.rate, free, grant)
    return grant, rounds
