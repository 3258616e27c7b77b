"""The MIH frames of a capture, in the order of the packets that completed them."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from io import BufferedReader
from ipaddress import ip_address

from mih.codec import HEADER_SIZE, PORT
from mih.fragments import frames_in
from mihlab.records.trace.capture import files, links
from mihlab.records.trace.capture.ip import TCP, UDP, IpLayer
from mihlab.records.trace.capture.joining import joined
from mihlab.records.trace.capture.pieces import Payload, Piece, Route, Stamp
from mihlab.records.trace.capture.tcp import TcpLayer

WINDOW = 8 * 2**20
"""Memory for sorting in the frames that had to wait for a missing packet."""

_OVERHEAD = 400  # of a piece, in memory
_UDP_HEADER = 8
_YEAR_NS = 365 * 86400 * files.SECOND


class Capture:
    def __init__(
        self, file: BufferedReader, ports: Iterable[int], warn: Callable[[str], None]
    ) -> None:
        self.origin_ns = 0
        """The first packet's time; or 0 if that is in 1970, where simulated clocks start."""
        self._file, self._ports, self._warn = file, {PORT, *ports}, warn
        self._ip, self._tcp = IpLayer(), TcpLayer()
        self._count = self._snapped = 0
        self._foreign: Counter[int] = Counter()
        self._damage = ""

    def __iter__(self) -> Iterator[Piece]:
        piece = None
        for piece in _in_order(joined(self._pieces())):
            yield piece
        if remarks := list(self._remarks(found=piece is not None)):
            self._warn(" ".join(remarks))

    def _remarks(self, found: bool) -> Iterator[str]:
        if self._damage:
            yield f"The file is {self._damage} after packet {self._count}, so the trace ends there."
        if self._foreign:
            kinds = ", ".join(map(str, sorted(self._foreign)[:8]))
            yield (
                f"Skipped {self._foreign.total()} packets of link type {kinds}, which mihlab "
                "cannot read. Capture as Ethernet, Linux cooked, loopback or raw IP."
            )
        if not found:
            ports = ", ".join(map(str, sorted(self._ports)))
            yield (
                f"Found no MIH frames in {self._count} packets, on UDP or TCP port {ports} or "
                "EtherType 0x8917. Name another port with --port."
            )
            if self._snapped:
                yield f"The snap length cut {self._snapped} packets: capture with a larger one."

    def _pieces(self) -> Iterator[Piece]:
        try:
            for packet in files.packets(self._file):
                yield from self._packet(packet)
        except files.Damaged as damage:
            self._damage = str(damage)
        for payload in self._ip.close():
            yield from self._transport(payload)
        yield from self._tcp.close()

    def _packet(self, packet: files.Packet) -> Iterator[Piece]:
        self._count += 1
        self._snapped += packet.size > len(packet.data)
        if self._count == 1 and packet.time_ns >= _YEAR_NS:
            self.origin_ns = packet.time_ns
        if packet.link_type not in links.LINK_TYPES:
            self._foreign[packet.link_type] += 1
            return
        link = links.link_payload(packet, Stamp(self._count, packet.time_ns))
        if link.protocol == links.MIH:
            yield from _ethernet(link)
        elif link.protocol in (links.IPV4, links.IPV6):
            for payload in self._ip.add(link):
                yield from self._transport(payload)

    def _transport(self, payload: Payload) -> Iterator[Piece]:
        data = payload.data
        if payload.protocol not in (TCP, UDP) or len(data) < 4:
            return
        ports = data[0] << 8 | data[1], data[2] << 8 | data[3]
        if self._ports.isdisjoint(ports):
            return
        ends = _address(payload.source, ports[0]), _address(payload.destination, ports[1])
        if payload.protocol == TCP:
            yield from self._tcp.add(Route("tcp", *ends), payload)
        else:
            size = (int.from_bytes(data[4:6]) if len(data) >= 6 else 0) or payload.size
            yield from _cut(payload, Route("udp", *ends), _UDP_HEADER, size)


def _ethernet(link: Payload) -> Iterator[Piece]:
    """The last frame's own length tells it from the padding."""
    route = Route("ethernet", link.source.hex(":"), link.destination.hex(":"))
    size, last = link.size, frames_in(link.data)[-1]
    if len(last) >= HEADER_SIZE:
        size = min(size, len(link.data) - len(last) + HEADER_SIZE + int.from_bytes(last[6:8]))
    return _cut(link, route, 0, size)


def _cut(payload: Payload, route: Route, start: int, end: int) -> Iterator[Piece]:
    data, error = payload.data[start:end], ""
    if len(data) < end - start:
        error = f"only {len(data)} of {end - start} octets are there: {payload.cause}"
    *whole, last = frames_in(data)
    for frame in whole:
        yield Piece(payload.stamp, route, frame)
    yield Piece(payload.stamp, route, last, error)


@lru_cache(maxsize=4096)
def _address(packed: bytes, port: int) -> str:
    host = ip_address(packed)
    return f"{host}:{port}" if host.version == 4 else f"[{host}]:{port}"


def _in_order(pieces: Iterable[Piece]) -> Iterator[Piece]:
    window: list[tuple[int, int, Piece]] = []
    held = 0
    for serial, piece in enumerate(pieces):
        heapq.heappush(window, (piece.stamp.packet, serial, piece))
        held += len(piece.data) + _OVERHEAD
        while held > WINDOW:
            first = heapq.heappop(window)[2]
            held -= len(first.data) + _OVERHEAD
            yield first
    for _, _, piece in sorted(window):
        yield piece
