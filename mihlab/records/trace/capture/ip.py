"""IPv4 and IPv6, with their fragments joined.

Scapy 2.8's IPSession loses an IPv4 datagram whose fragments come in reverse, gives nothing of one
that lacks a fragment, and leaves IPv6 fragments apart. dpkt 1.9 joins no fragments.
"""

import struct
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, field

from mihlab.records.trace.capture.files import SECOND
from mihlab.records.trace.capture.links import IPV4
from mihlab.records.trace.capture.pieces import SNAPPED, Payload

TCP, UDP = 6, 17
MAX_PARTIAL = 256
LIFETIME_NS = 30 * SECOND

_V4 = struct.Struct("!BxHHHxB2x4s4s")
_V6 = struct.Struct("!B3xHBx16s16s")
_FRAGMENT_HEADER = struct.Struct("!BxHI")
_FRAGMENT, _AUTHENTICATION = 44, 51
_EXTENSIONS = (0, 43, 60, 135, 139, 140, _AUTHENTICATION)
_ABSENT, _CUT, _KEPT = b"\0", b"\1", b"\2"

_Key = tuple[bytes, bytes, int, int]


@dataclass(slots=True)
class _Partial:
    latest: Payload
    earlier: bytes = b""
    """The datagram that was last completed under this key, whose fragments may come again."""
    data: bytearray = field(default_factory=bytearray)
    state: bytearray = field(default_factory=bytearray)
    """Of each octet: absent, cut by the snap length, or kept."""
    size: int | None = None

    def contradicts(self, offset: int, data: bytes) -> bool:
        span = slice(offset, offset + len(data))
        return self.state[span] == _KEPT * len(data) and self.data[span] != data

    def add(self, piece: Payload, offset: int, more: bool) -> None:
        self.latest, end, kept = piece, offset + piece.size, len(piece.data)
        growth = bytes(max(0, end - len(self.data)))
        self.data += growth
        self.state += growth
        self.data[offset : offset + kept] = piece.data
        self.state[offset:end] = _KEPT * kept + _CUT * (piece.size - kept)
        if not more:
            self.size = end

    def joined(self) -> Payload:
        """As far as it is unbroken."""
        size = self.size or len(self.data) + 1
        kept = min(size, len(self.state) - len(self.state.lstrip(_KEPT)))
        cause = SNAPPED if self.complete() else "an IP fragment is missing"
        return self.latest._replace(data=bytes(self.data[:kept]), size=size, cause=cause)

    def complete(self) -> bool:
        return self.size is not None and self.state.find(_ABSENT, 0, self.size) < 0


class IpLayer:
    def __init__(self) -> None:
        self._partial: OrderedDict[_Key, _Partial] = OrderedDict()

    def add(self, link: Payload) -> Iterator[Payload]:
        """The datagrams that this packet completes, or shows to be beyond hope."""
        while self._partial and (
            len(self._partial) >= MAX_PARTIAL
            or next(iter(self._partial.values())).latest.stamp.time_ns + LIFETIME_NS
            < link.stamp.time_ns
        ):
            yield from _abandon(self._partial.popitem(last=False)[1])
        parsed = _v4(link) if link.protocol == IPV4 else _v6(link)
        if parsed:
            payload, id, offset, more = parsed
            if not (offset or more):
                yield _past_extensions(payload)
            elif payload.protocol in (TCP, UDP, *_EXTENSIONS) and offset + payload.size < 2**16:
                yield from self._join(payload, id, offset, more)

    def close(self) -> Iterator[Payload]:
        for partial in self._partial.values():
            yield from _abandon(partial)

    def _join(self, piece: Payload, id: int, offset: int, more: bool) -> Iterator[Payload]:
        key = piece.source, piece.destination, piece.protocol, id
        partial = self._partial.pop(key, None) or _Partial(piece)
        if partial.contradicts(offset, piece.data):  # the id is in use for another datagram
            yield from _abandon(partial)
            partial = _Partial(piece)
        partial.add(piece, offset, more)
        if partial.complete():
            whole = partial.joined()
            yield _past_extensions(whole)
            partial = _Partial(piece, earlier=whole.data)
        self._partial[key] = partial


def _abandon(partial: _Partial) -> Iterator[Payload]:
    start = partial.joined()
    if not partial.earlier.startswith(start.data):
        yield _past_extensions(start)


def _v4(link: Payload) -> tuple[Payload, int, int, bool] | None:
    """The payload; and as a fragment its id, its offset, and whether more follow."""
    if len(link.data) < _V4.size:
        return None
    first, size, id, place, protocol, source, destination = _V4.unpack_from(link.data)
    at, size = (first & 15) * 4, size or link.size  # segmentation offload leaves the length 0
    if first >> 4 != 4 or not _V4.size <= at <= size:
        return None
    data = link.data[at:size]
    payload = Payload(link.stamp, source, destination, protocol, data, size - at, link.cause)
    return payload, id, (place & 0x1FFF) * 8, bool(place & 0x2000)


def _v6(link: Payload) -> tuple[Payload, int, int, bool] | None:
    if len(link.data) < _V6.size or link.data[0] >> 4 != 6:
        return None
    _, size, protocol, source, destination = _V6.unpack_from(link.data)
    size = size or link.size - _V6.size
    data = link.data[_V6.size : _V6.size + size]
    payload = Payload(link.stamp, source, destination, protocol, data, size, link.cause)
    payload = _past_extensions(payload)
    if payload.protocol != _FRAGMENT or len(payload.data) < _FRAGMENT_HEADER.size:
        return payload, 0, 0, False
    protocol, place, id = _FRAGMENT_HEADER.unpack_from(payload.data)
    return _past(payload, _FRAGMENT_HEADER.size, protocol), id, place & ~7, bool(place & 1)


def _past_extensions(payload: Payload) -> Payload:
    protocol, data, at = payload.protocol, payload.data, 0
    while protocol in _EXTENSIONS and at + 2 <= len(data):
        unit = 4 if protocol == _AUTHENTICATION else 8
        protocol, at = data[at], at + 8 + data[at + 1] * unit
    return _past(payload, at, protocol) if at else payload


def _past(payload: Payload, size: int, protocol: int) -> Payload:
    return payload._replace(protocol=protocol, data=payload.data[size:], size=payload.size - size)
