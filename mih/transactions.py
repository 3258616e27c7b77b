"""Transactions with acknowledgement and retransmission. No I/O: the caller hands in the time."""

import math
from collections import OrderedDict, deque
from dataclasses import dataclass, field
from typing import Any, Protocol

from mih.codec import encode
from mih.codes import Opcode
from mih.message import MULTICAST, Ack, Indication, Message, Request, Response
from mih.messages import CapabilityDiscoverRequest

TIDS = 4096
WINDOW = 1024
"""Open transactions to one peer span at most this many ids; further ones wait their turn."""
MAX_WAITING = 65536
"""To one peer. Further ones fail at once."""
MAX_REMEMBERED, MAX_REMEMBERED_OCTETS = 65536, 32 * 2**20
"""Received transactions that are kept to recognise repeats; past this the oldest go early."""
MAX_IDLE_PEERS = 2**17

_HALF_TURN = TIDS // 2
_OPCODE_BITS, _RESPONSE_BITS = 0x0C00, Opcode.RESPONSE << 10


@dataclass(frozen=True)
class Timers:
    retransmit_s: float = 1.0
    retries: int = 2
    lifetime_s: float = 15.0
    ack_delay_s: float = 0.0
    """How long a request's ack waits for a response to ride on."""

    @property
    def give_up_s(self) -> float:
        """How long a silent peer keeps a sender waiting."""
        return self.retransmit_s * (self.retries + 1)


class Owner(Protocol):
    """The side that has the network and the users."""

    def transmit(self, peer: str, frame: bytes, repeat: bool) -> None: ...

    def wake_by(self, time: float) -> None:
        """Have ``expire`` called no later than this."""

    def deliver(self, message: Request[Any] | Indication) -> Response | None:
        """Hand on a new message. A response that is not returned goes to ``respond`` later."""

    def succeeded(self, token: Any, response: Response | None) -> None: ...

    def failed(self, token: Any, message: Message) -> None: ...

    def given_up(self, token: Any) -> bool:
        """Whether the request must not be repeated, since a late copy would do harm."""


@dataclass(slots=True, eq=False)
class _Sent:
    """A request or indication of ours, or a response that asks for an ack."""

    message: Message
    to: str
    wants_ack: bool
    token: Any = None
    frame: bytes = b""
    sends: int = 0
    acked: bool = False
    done: bool = False


@dataclass(slots=True, eq=False)
class _Received:
    digest: int
    expires: float
    octets: int
    acked: bool = False
    response: bytes = b""
    sent: _Sent | None = None
    """The response, if it asks for an ack."""


@dataclass(slots=True)
class _Peer:
    next_tid: int
    open: dict[int, _Sent] = field(default_factory=dict)
    waiting: deque[_Sent] | None = None


class Transactions:
    def __init__(self, local_id: str, timers: Timers, owner: Owner, first_tid: int = 0) -> None:
        self._id, self._timers, self._owner, self._first_tid = local_id, timers, owner, first_tid
        self._peers: dict[str, _Peer] = {}
        self._prune_at, self._octets, self._forget_at = MAX_IDLE_PEERS, 0, -math.inf
        self._received: OrderedDict[tuple[str, int], _Received] = OrderedDict()
        # Every entry waits equally long, so these stay sorted without a heap.
        self._resends: deque[tuple[float, _Sent]] = deque()
        self._lifetimes: deque[tuple[float, _Sent]] = deque()
        self._late_acks: deque[tuple[float, _Received, Message]] = deque()

    def start(self, message: Message, token: Any, now: float, acked: bool = True) -> None:
        """Send a request or an indication. The owner hears how it ended, with the token."""
        to = message.destination
        peer = self._peers.get(to) or self._meet(to)
        message.source, message.ack_rsp = self._id, False
        message.ack_req = acked = acked and to != MULTICAST
        sent = _Sent(message, to, acked, token)
        if not peer.waiting and (not peer.open or self._has_room(peer)):
            self._open(peer, sent, now)
            return
        encode(message)  # a bad value is the caller's error, now
        peer.waiting = peer.waiting or deque()
        if len(peer.waiting) < MAX_WAITING:
            peer.waiting.append(sent)
        else:
            self._owner.failed(token, message)

    def receive(self, message: Message, frame: bytes, now: float) -> None:
        to = message.destination
        if to != self._id and (to != MULTICAST or type(message) is not CapabilityDiscoverRequest):
            return
        if isinstance(message, Response):
            self._on_response(message, now)
        elif message.ack_rsp:
            self._on_ack(message, now)
        elif isinstance(message, (Request, Indication)):
            self._on_new(message, frame, now)
        elif message.ack_req:
            self._ack(message)  # an unknown message is acknowledged, then ignored

    def respond(self, request: Message, response: Response, now: float) -> None:
        """Answer a request, unless its transaction has ended."""
        to, tid = key = request.source, request.tid
        received = self._received.get(key)
        if received is None or received.response or received.expires <= now:
            return
        response.source, response.destination, response.tid = self._id, to, tid
        response.ack_rsp = request.ack_req and request.destination != MULTICAST
        # After a bare ack the peer no longer repeats itself, so repeating falls to us.
        response.ack_req = received.acked
        frame = received.response = encode(response)
        received.octets += len(frame)
        self._octets += len(frame)
        if received.acked:
            received.sent = _Sent(response, to, wants_ack=True, frame=frame)
            self._send(received.sent, now)
        else:
            self._owner.transmit(to, frame, False)

    def deadline(self) -> float | None:
        """When ``expire`` is next due."""
        self._drop_finished()
        acks = self._late_acks
        while acks and acks[0][1].response:
            acks.popleft()
        due = [queue[0][0] for queue in (self._resends, self._lifetimes, acks) if queue]
        return min(due) if due else None

    def expire(self, now: float) -> None:
        while self._late_acks and self._late_acks[0][0] <= now:
            _, received, request = self._late_acks.popleft()
            if not received.response and not received.acked:
                received.acked = self._ack(request)
        while self._resends and self._resends[0][0] <= now:
            sent = self._resends.popleft()[1]
            if sent.acked or sent.done:
                continue
            if sent.sends <= self._timers.retries and not self._owner.given_up(sent.token):
                self._send(sent, now)
            elif not isinstance(sent.message, Response):
                self._fail(sent, now)
        while self._lifetimes and self._lifetimes[0][0] <= now:
            sent = self._lifetimes.popleft()[1]
            if not sent.done:
                self._fail(sent, now)

    def abort(self) -> None:
        """Fail everything that is open and forget what was received, as a restart does."""
        self._received.clear()
        self._octets = 0
        self._resends.clear()
        self._lifetimes.clear()
        self._late_acks.clear()
        for peer in list(self._peers.values()):
            unfinished = [*peer.open.values(), *(peer.waiting or ())]
            peer.open, peer.waiting = {}, None
            for sent in unfinished:
                self._owner.failed(sent.token, sent.message)

    # As the source

    def _meet(self, id: str) -> _Peer:
        if len(self._peers) >= self._prune_at:
            self._peers = {id: peer for id, peer in self._peers.items() if peer.open}
            self._prune_at = len(self._peers) + MAX_IDLE_PEERS
            self._first_tid = (self._first_tid + WINDOW) % TIDS  # in case one of them comes back
        peer = self._peers[id] = _Peer(self._first_tid)
        return peer

    def _has_room(self, peer: _Peer) -> bool:
        return not peer.open or (peer.next_tid - next(iter(peer.open))) % TIDS < WINDOW

    def _open(self, peer: _Peer, sent: _Sent, now: float) -> None:
        message = sent.message
        message.tid = tid = peer.next_tid
        sent.frame = encode(message)
        peer.next_tid = (tid + 1) % TIDS
        if sent.wants_ack or isinstance(message, Request):
            peer.open[tid] = sent
            self._lifetimes.append((now + self._timers.lifetime_s, sent))
            if not sent.wants_ack:
                self._owner.wake_by(now + self._timers.lifetime_s)
        self._send(sent, now)

    def _send(self, sent: _Sent, now: float) -> None:
        sent.sends += 1
        if sent.wants_ack:
            due = now + self._timers.retransmit_s
            self._resends.append((due, sent))
            self._owner.wake_by(due)
        self._owner.transmit(sent.to, sent.frame, sent.sends > 1)

    def _close(self, sent: _Sent, now: float) -> None:
        sent.done, sent.frame = True, b""
        peer = self._peers[sent.to]
        del peer.open[sent.message.tid]
        self._drop_finished()
        while peer.waiting and self._has_room(peer):
            self._open(peer, peer.waiting.popleft(), now)

    def _drop_finished(self) -> None:
        resends, lifetimes = self._resends, self._lifetimes
        while resends and (resends[0][1].done or resends[0][1].acked):
            resends.popleft()
        while lifetimes and lifetimes[0][1].done:
            lifetimes.popleft()

    def _fail(self, sent: _Sent, now: float) -> None:
        self._close(sent, now)
        self._owner.failed(sent.token, sent.message)

    def _ours(self, reply: Message, sent_to: str) -> _Sent | None:
        peer = self._peers.get(sent_to)
        sent = peer.open.get(reply.tid) if peer else None
        same = sent and (sent.message.identity() ^ reply.identity()) & ~_OPCODE_BITS == 0
        return sent if same else None

    def _on_response(self, response: Response, now: float) -> None:
        if response.ack_req:
            self._ack(response)
        if sent := self._ours(response, response.source):
            self._close(sent, now)
        if sent := sent or self._ours(response, MULTICAST):  # which stays open for more
            self._owner.succeeded(sent.token, response)

    def _on_ack(self, ack: Message, now: float) -> None:
        if ack.identity() & _OPCODE_BITS == _RESPONSE_BITS:
            received = self._received.get((ack.source, ack.tid))
            if received and received.sent:
                received.sent.acked = True
        elif sent := self._ours(ack, ack.source):
            sent.acked = True
            if isinstance(sent.message, Indication):
                self._close(sent, now)
                self._owner.succeeded(sent.token, None)

    # As the destination

    def _on_new(self, message: Request[Any] | Indication, frame: bytes, now: float) -> None:
        source, tid = key = message.source, message.tid
        remembered, digest = self._received, hash(frame)
        crowded = len(remembered) >= MAX_REMEMBERED or self._octets > MAX_REMEMBERED_OCTETS
        if crowded or now >= self._forget_at:
            self._forget(now)
        received = remembered.get(key)
        if received and received.digest == digest:
            if received.response:
                self._owner.transmit(source, received.response, True)
            elif message.ack_req:
                received.acked = self._ack(message, repeat=received.acked)
            return
        # Ids wrap. The one half a turn away is outside the sender's window, so it can go.
        if old := remembered.pop((source, tid ^ _HALF_TURN), None):
            self._octets -= old.octets
        if received:
            self._octets -= remembered.pop(key).octets
        if not message.ack_req and isinstance(message, Indication):  # which is never sent again
            self._owner.deliver(message)
            return
        received = remembered[key] = _Received(digest, now + self._timers.lifetime_s, len(frame))
        self._octets += len(frame)
        if isinstance(message, Indication):
            received.acked = self._ack(message)
            self._owner.deliver(message)
        elif response := self._owner.deliver(message):
            self.respond(message, response, now)
        elif message.ack_req and self._timers.ack_delay_s:
            self._late_acks.append((now + self._timers.ack_delay_s, received, message))
            self._owner.wake_by(now + self._timers.ack_delay_s)
        elif message.ack_req and not received.response:
            received.acked = self._ack(message)

    def _forget(self, now: float) -> None:
        """Drop the received transactions that have expired, or are too many."""
        remembered = self._received
        while remembered:
            self._forget_at = next(iter(remembered.values())).expires
            roomy = len(remembered) < MAX_REMEMBERED and self._octets <= MAX_REMEMBERED_OCTETS
            if roomy and now < self._forget_at:
                return
            self._octets -= remembered.popitem(last=False)[1].octets

    def _ack(self, message: Message, repeat: bool = False) -> bool:
        if message.destination == MULTICAST:
            return False
        ack = Ack(
            about=message.identity(), source=self._id, destination=message.source, tid=message.tid
        )
        self._owner.transmit(message.source, encode(ack), repeat)
        return True
