"""TCP streams, put in order.

Scapy 2.8's TCPSession fills a gap with zeros, which would pass for a frame's octets, and keeps any
number of streams. dpkt 1.9 has no reassembly.
"""

import heapq
import struct
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mihlab.records.trace.capture.cutter import Cut, Cutter
from mihlab.records.trace.capture.files import SECOND
from mihlab.records.trace.capture.pieces import Payload, Piece, Route, Stamp

MAX_STREAMS = 16384
MAX_HELD = 32 * 2**20
MAX_AHEAD = 4 * 2**20
"""What one stream may hold behind a gap. Past this, or ``PATIENCE_NS``, the gap is for good."""
PATIENCE_NS = 60 * SECOND

_HEADER = struct.Struct("!4xIIBB")
_FIN, _SYN, _RST, _ACK = 1, 2, 4, 16
_FAR = 2**26  # a sequence number this far off belongs to a new connection on the same ports
_OVERHEAD = 300  # of a held segment, in memory


class _Segment(NamedTuple):
    start: int
    stamp: Stamp
    data: bytes
    size: int
    cause: str


class _Stream:
    """One direction. Places are sequence numbers that do not wrap."""

    def __init__(self, route: Route, sequence: int, stamp: Stamp) -> None:
        self.first = self._next = sequence
        self._route, self._stamp, self._cutter = route, stamp, Cutter()
        self._started = False
        """Without a SYN, the first segment seen need not be the first one sent."""
        self._ahead: list[_Segment] = []
        self._ahead_size = 0

    @property
    def held(self) -> int:
        return self._ahead_size + len(self._cutter.buffer)

    def distance(self, sequence: int) -> int:
        return (sequence - self._next + 2**31) % 2**32 - 2**31

    def owns(self, sequence: int, syn: bool) -> bool:
        if syn and self._started:
            return sequence == self.first
        return abs(self.distance(sequence)) < _FAR

    def synchronise(self, sequence: int) -> None:
        if not self._started:
            self._next += self.distance(sequence)
            self.first = sequence
            self._started = self._cutter.in_step = True

    def add(self, sequence: int, payload: Payload, at: int) -> Iterator[Piece]:
        start, data = self._next + self.distance(sequence), payload.data[at:]
        segment = _Segment(start, payload.stamp, data, payload.size - at, payload.cause)
        heapq.heappush(self._ahead, segment)
        self._ahead_size += len(data) + _OVERHEAD
        yield from self._drain()
        while self._ahead and (
            self._ahead_size > MAX_AHEAD
            or self._ahead[0].stamp.time_ns + PATIENCE_NS < payload.stamp.time_ns
        ):
            yield from self._jump()

    def acknowledged(self, sequence: int) -> Iterator[Piece]:
        """What the peer has received is not sent again, even if the capture missed it."""
        if abs(distance := self.distance(sequence)) < _FAR:
            place = self._next + distance
            while self._ahead and self._ahead[0].start < place:
                yield from self._jump()

    def close(self) -> Iterator[Piece]:
        while self._ahead:
            yield from self._jump()
        cause = "the TCP stream ends inside a frame"
        yield from self._pieces(self._cutter.interrupt(cause, always=False))

    def _jump(self) -> Iterator[Piece]:
        following = self._ahead[0]
        if self._started:
            self._stamp = max(self._stamp, following.stamp)
            cause = f"the capture lacks {following.start - self._next} octets of the TCP stream"
            yield from self._pieces(self._cutter.interrupt(cause, always=True))
        self._started, self._next = True, following.start
        yield from self._drain()

    def _drain(self) -> Iterator[Piece]:
        while self._started and self._ahead and self._ahead[0].start <= self._next:
            start, stamp, data, size, cause = heapq.heappop(self._ahead)
            self._ahead_size -= len(data) + _OVERHEAD
            if start + size > self._next:
                fresh = data[self._next - start :]
                self._stamp, self._next = max(self._stamp, stamp), start + size
                yield from self._pieces(self._cutter.feed(fresh))
                if len(data) < size:
                    yield from self._pieces(self._cutter.interrupt(cause, always=True))

    def _pieces(self, cuts: Iterable[Cut]) -> Iterator[Piece]:
        return (Piece(self._stamp, self._route, *cut) for cut in cuts)


class TcpLayer:
    def __init__(self) -> None:
        self._streams: OrderedDict[Route, _Stream] = OrderedDict()
        self._held = 0

    def add(self, route: Route, payload: Payload) -> Iterator[Piece]:
        if len(payload.data) < _HEADER.size:
            yield Piece(payload.stamp, route, b"", f"the TCP header is partial: {payload.cause}")
            return
        sequence, ack, offset, flags = _HEADER.unpack_from(payload.data)
        at, syn = (offset >> 4) * 4, bool(flags & _SYN)
        if flags & _RST or not 20 <= at <= payload.size:
            return
        if flags & _ACK and (peer := self._streams.get(Route("tcp", route[2], route[1]))):
            yield from self._counted(peer, peer.acknowledged(ack))
        if payload.size > at or flags & (_SYN | _FIN):  # a FIN shows up a gap at the very end
            yield from self._segment(route, (sequence + syn) % 2**32, syn, payload, at)
        while len(self._streams) > MAX_STREAMS or self._held > MAX_HELD:
            yield from self._close(next(iter(self._streams)))

    def close(self) -> Iterator[Piece]:
        for route in list(self._streams):
            yield from self._close(route)

    def _segment(
        self, route: Route, sequence: int, syn: bool, payload: Payload, at: int
    ) -> Iterator[Piece]:
        if route in self._streams and not self._streams[route].owns(sequence, syn):
            yield from self._close(route)
        if route not in self._streams:
            self._streams[route] = _Stream(route, sequence, payload.stamp)
        self._streams.move_to_end(route)
        stream = self._streams[route]
        if syn:
            stream.synchronise(sequence)
        yield from self._counted(stream, stream.add(sequence, payload, at))

    def _close(self, route: Route) -> Iterator[Piece]:
        stream = self._streams.pop(route)
        return self._counted(stream, stream.close())

    def _counted(self, stream: _Stream, work: Iterator[Piece]) -> Iterator[Piece]:
        self._held -= stream.held
        yield from work
        self._held += stream.held
