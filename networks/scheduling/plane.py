"""Sources, queues and a scheduler, run slot by slot while the links stay as they are.

Priority is strict: a higher one interrupts a packet that spans slots, and a lower one has no
guaranteed share. Weights and average rates decide only within one priority.
"""

from typing import Any, Literal

import numpy as np

from networks.jit import FLOAT, INT, array, kernel
from networks.radio import Floats, Ints
from networks.scheduling import traffic
from networks.scheduling.queues import ACCOUNT, PACKET, QUEUE, admit, send
from networks.scheduling.schedulers import NAMES, schedule
from networks.scheduling.traffic import SOURCE, Source

_MEMORY = 0.99  # of the average rate, per slot: a window of 100 slots
_USER_SLOTS_AT_ONCE = 2_000_000  # a kernel does not hear Ctrl-C


class Plane:
    """Users in one *pool* compete for its blocks. The last pool has none."""

    def __init__(
        self, users: int, blocks: Ints, scheduler: str, slot_s: float, queue_packets: int
    ) -> None:
        """``blocks`` is by pool and column."""
        self.slot, self.slot_s = 0, slot_s
        self.pool = np.full(users, -1, dtype=np.int64)
        self.rate = np.zeros((users, blocks.shape[1]))
        self.weight = np.ones(users)
        self.priority = np.zeros(users, dtype=np.int64)
        """A user gets only the blocks that those of higher priority in its pool leave."""
        self.backlog, self.average = np.zeros(users), np.zeros(users)
        """The bits that waited in the last slot that was run, and the bits sent in a mean one."""
        self.accounts = np.zeros(16, ACCOUNT)
        self._opened, self._scheduler = 0, NAMES.index(scheduler)
        self._blocks = np.vstack([blocks, np.zeros(blocks.shape[1], dtype=np.int64)])
        self._sources, self._queues = np.zeros(users, SOURCE), np.zeros(users, QUEUE)
        self._sources["next_s"], self._gap_s = np.inf, np.zeros(users)
        self._rings = np.zeros((users, queue_packets), PACKET)
        self._scratch: tuple[Ints, Floats, Ints, Ints] = (
            np.zeros(users, dtype=np.int64),
            np.zeros(users),
            np.zeros(blocks.shape[1], dtype=np.int64),
            np.zeros(self.rate.shape, dtype=np.int64),
        )

    @property
    def packet_bits(self) -> Ints:
        return self._sources["packet_bits"]

    def start(
        self, user: int, source: Source, seed: int, start_s: float = 0.0, heard_from_s: float = 0.0
    ) -> None:
        """Give a user a source and an empty queue. It needs an account too."""
        self._sources[user] = (*source, seed, 0.0, 0.0)
        self._gap_s[user] = source.gap_s
        traffic.start(self._sources, user, start_s, heard_from_s)
        self._queues[user] = (0, 0, self._rings.shape[1], 0, 0.0, np.nan, self.slot)
        self.average[user] = 0

    def throttle(self, share: Floats) -> None:
        """Have each source send at this share of its rate."""
        self._sources["gap_s"] = self._gap_s / np.maximum(share, 1e-6)

    def open_account(self, user: int) -> int:
        """Book the packets that a user is offered from now on to a new row of ``accounts``."""
        if self._opened == len(self.accounts):
            self.accounts = np.concatenate([self.accounts, np.zeros_like(self.accounts)])
        self._queues["account"][user] = self._opened
        self._opened += 1
        return self._opened - 1

    def accept(self, user: int, accepted: bool) -> None:
        """Whether new packets may join a user's queue, or are dropped."""
        self._queues["room"][user] = self._rings.shape[1] if accepted else 0

    def clear(self, user: int, fate: Literal["dropped", "queued"]) -> None:
        queue, ring = self._queues[user], self._rings[user]
        places = (queue["head"] + np.arange(queue["length"])) % len(ring)
        np.add.at(self.accounts[fate], ring["account"][places], 1)
        queue["length"] = queue["sent_bits"] = 0

    def stop(self, user: int, fate: Literal["dropped", "queued"]) -> None:
        self._sources["next_s"][user] = np.inf
        self.clear(user, fate)

    def run(self, until_slot: int) -> None:
        live = np.isfinite(self._sources["next_s"]).nonzero()[0]
        live = live[np.lexsort((-self.priority[live], self.pool[live]))]
        while self.slot < until_slot:
            stop = min(until_slot, self.slot + 1 + _USER_SLOTS_AT_ONCE // max(len(live), 1))
            _run(
                *(self._scheduler, self.slot, stop, self.slot_s, live, self.pool, self._blocks),
                *(self._sources, self._queues, self._rings, self.accounts),
                self.priority,
                *(self.rate, self.weight, self.backlog, self.average),
                *self._scratch,
            )
            self.slot = stop


@kernel(
    *(INT, INT, INT, FLOAT, array(int), array(int), array(int, 2)),
    *(array(SOURCE), array(QUEUE), array(PACKET, 2), array(ACCOUNT)),
    *(array(int), array(float, 2), array(float), array(float), array(float)),
    *(array(int), array(float), array(int), array(int, 2)),
    allocates=False,
)
def _run(
    scheduler: int,
    first: int,
    stop: int,
    slot_s: float,
    live: Ints,
    pool: Ints,
    blocks: Ints,
    sources: Any,
    queues: Any,
    rings: Any,
    accounts: Any,
    priority: Ints,
    rate: Floats,
    weight: Floats,
    backlog: Floats,
    average: Floats,
    waiting: Ints,
    left: Floats,
    free: Ints,
    grant: Ints,
) -> None:
    """Eq. 5. A slot serves what had arrived by its start, and delivers at its end.

    ``live`` is in order of pool, then of falling priority.
    """
    low = 0
    while low < len(live):
        high, own = low, pool[live[low]]
        while high < len(live) and pool[live[high]] == own:
            high += 1
        slot = first
        while slot < stop:
            count, soonest_s = 0, stop * slot_s
            for m in live[low:high]:
                source, queue = sources[m], queues[m]
                if source.next_s <= slot * slot_s:
                    admit(source, queue, rings[m], accounts, slot * slot_s)
                soonest_s = min(soonest_s, source.next_s)
                backlog[m] = left[m] = queue.length * source.packet_bits - queue.sent_bits
                if queue.length:
                    if queue.averaged_to < slot:
                        average[m] *= _MEMORY ** float(slot - queue.averaged_to)
                    waiting[count] = m
                    count += 1
            if not count:  # nothing happens until the next packet
                slot = max(slot + 1, int(soonest_s / slot_s))
                continue
            for g in range(len(free)):
                free[g] = blocks[own, g]
            served = 0
            for end in range(1, count + 1):
                if end == count or priority[waiting[end]] != priority[waiting[served]]:
                    peers, served = waiting[served:end], end
                    schedule(scheduler, peers, left, weight, average, rate, free, grant)
            slot += 1
            for m in waiting[:count]:
                bits = backlog[m] - left[m]
                send(bits, sources[m].packet_bits, queues[m], rings[m], accounts, slot * slot_s)
                average[m] = _MEMORY * average[m] + (1 - _MEMORY) * bits
                queues[m].averaged_to = slot
        low = high
