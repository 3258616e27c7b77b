"""A finite queue of packets for each user, and the books of what became of them."""

from typing import Any

import numpy as np

from networks.jit import leaf
from networks.scheduling.traffic import emit

PACKET = np.dtype([("arrival_s", "f8"), ("account", "i8")])
QUEUE = np.dtype(
    [
        ("head", "i8"),
        ("length", "i8"),
        ("room", "i8"),
        ("account", "i8"),  # to which its new packets are booked
        ("sent_bits", "f8"),  # of the packet at the head
        ("last_delay_s", "f8"),  # NaN before the first
        ("averaged_to", "i8"),  # the slot up to which its average rate is reckoned
    ]
)
ACCOUNT = np.dtype(
    [
        *((name, "i8") for name in ("offered", "delivered", "dropped", "queued", "pairs")),
        ("delay_s", "f8"),
        ("jitter_s", "f8"),
    ]
)
"""Packets, and sums over the delivered ones and over pairs of them that follow each other."""

_CRUMB = 1e-6  # of a bit, which rounding may leave of a packet that fits exactly


@leaf
def admit(source: Any, queue: Any, ring: Any, accounts: Any, now: float) -> None:
    """Take in what has arrived. A packet that finds the queue full is dropped."""
    account = accounts[queue.account]
    while source.next_s <= now:
        arrival_s = source.next_s
        for _ in range(emit(source)):
            account.offered += 1
            if queue.length >= queue.room:
                account.dropped += 1
                continue
            packet = ring[(queue.head + queue.length) % len(ring)]
            packet.arrival_s, packet.account = arrival_s, queue.account
            queue.length += 1


@leaf
def send(bits: float, packet_bits: int, queue: Any, ring: Any, accounts: Any, now: float) -> None:
    """A packet may span slots, and is delivered with its last bit."""
    queue.sent_bits += bits
    while queue.length and queue.sent_bits >= packet_bits - _CRUMB:
        packet = ring[queue.head]
        account, delay_s = accounts[packet.account], now - packet.arrival_s
        account.delivered += 1
        account.delay_s += delay_s
        if not np.isnan(queue.last_delay_s):
            account.pairs += 1
            account.jitter_s += abs(delay_s - queue.last_delay_s)
        queue.last_delay_s = delay_s
        queue.head, queue.length = (queue.head + 1) % len(ring), queue.length - 1
        queue.sent_bits = max(queue.sent_bits - packet_bits, 0.0) if queue.length else 0.0
