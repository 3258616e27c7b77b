"""The packets of a pcap or pcapng file.

Scapy 2.8 and dpkt 1.9 both give the last packet of a cut-off pcap as if it were whole. dpkt also
reads every interface of a pcapng by the first one's clock, and cannot tell the format of a pipe.
"""

import gzip
import struct
import zlib
from collections.abc import Iterator
from io import BufferedIOBase, BufferedReader
from typing import NamedTuple

MAX_BLOCK = 16 * 2**20
MAX_INTERFACES = 2**16
SECOND = 10**9

# By magic number: nanoseconds in a tick, and the octets that a record's header has beyond 16.
_PCAP_KINDS = {0xA1B2C3D4: (1000, 0), 0xA1B23C4D: (1, 0), 0xA1B2CD34: (1000, 8)}
_PCAP = {struct.pack(f"{o}I", m): (o, *kind) for m, kind in _PCAP_KINDS.items() for o in "<>"}
_SECTION = b"\x0a\x0d\x0d\x0a"
_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_GZIP = b"\x1f\x8b"
_INTERFACE, _SIMPLE = 1, 3
_STAMPED = {2: "H2xIIII", 6: "IIIII"}  # the obsolete packet block, and the enhanced one
_RESOLUTION, _OFFSET = 9, 14


class Packet(NamedTuple):
    time_ns: int
    link_type: int
    data: bytes
    size: int
    """On the wire; the snap length may have left less."""


class Damaged(Exception):
    """The file cannot be read past this point."""


class NotCapture(Exception):
    """A gzip file holds something else."""


class _Interface(NamedTuple):
    link_type: int
    snap: int
    ticks_per_s: int
    offset_s: int


def is_capture(file: BufferedReader) -> bool:
    magic = file.peek(4)[:4]
    return magic in _PCAP or magic == _SECTION or magic.startswith(_GZIP)


def packets(raw: BufferedReader) -> Iterator[Packet]:
    file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(_GZIP) else raw
    try:
        magic = file.read(4)
        if magic in _PCAP:
            yield from _pcap(file, *_PCAP[magic])
        elif magic == _SECTION:
            yield from _pcapng(file)
        else:
            raise NotCapture
    except EOFError:
        raise Damaged("cut off") from None
    except (gzip.BadGzipFile, zlib.error, struct.error):
        raise Damaged("damaged") from None


def _read(file: BufferedIOBase, size: int) -> bytes:
    if not 0 <= size <= MAX_BLOCK:
        raise Damaged("damaged")
    if len(data := file.read(size)) < size:
        raise EOFError
    return data


def _pcap(file: BufferedIOBase, order: str, tick_ns: int, padding: int) -> Iterator[Packet]:
    link_type = struct.unpack(f"{order}16xI", _read(file, 20))[0] & 0xFFFF  # less the FCS bits
    record = struct.Struct(f"{order}IIII{padding}x")
    while head := file.read(record.size):
        if len(head) < record.size:
            raise EOFError
        seconds, ticks, kept, size = record.unpack(head)
        yield Packet(seconds * SECOND + ticks * tick_ns, link_type, _read(file, kept), size)


def _pcapng(file: BufferedIOBase) -> Iterator[Packet]:
    interfaces: list[_Interface] = []
    time_ns = 0
    for order, kind, body in _blocks(file):
        if kind == int.from_bytes(_SECTION):
            interfaces = []
        elif kind == _INTERFACE and len(interfaces) < MAX_INTERFACES:
            interfaces.append(_interface(order, body))
        elif kind in _STAMPED:
            index, high, low, kept, size = struct.unpack_from(order + _STAMPED[kind], body)
            if index >= len(interfaces) or 20 + kept > len(body):
                raise Damaged("damaged")
            link_type, _, ticks_per_s, offset_s = interfaces[index]
            time_ns = (high << 32 | low) * SECOND // ticks_per_s + offset_s * SECOND
            yield Packet(time_ns, link_type, body[20 : 20 + kept], size)
        elif kind == _SIMPLE:  # it has no stamp, so it takes the last one
            if not interfaces:
                raise Damaged("damaged")
            (size,) = struct.unpack_from(f"{order}I", body)
            kept = min(size, interfaces[0].snap or size)
            yield Packet(time_ns, interfaces[0].link_type, body[4 : 4 + kept], size)


def _blocks(file: BufferedIOBase) -> Iterator[tuple[str, int, bytes]]:
    """Each block's byte order, type and body. The first one's type has been read."""
    kind, order = _SECTION, ""
    while kind:
        length, taken = _read(file, 4), 8
        if kind == _SECTION:
            order, taken = _ORDERS.get(_read(file, 4), ""), 12
        if not order:
            raise Damaged("damaged")
        number, size = struct.unpack(f"{order}II", kind + length)
        rest = _read(file, size - taken)
        if rest[-4:] != length:
            raise Damaged("damaged")
        yield order, number, rest[:-4]
        kind = file.read(4)


def _interface(order: str, body: bytes) -> _Interface:
    link_type, snap = struct.unpack_from(f"{order}H2xI", body)
    ticks_per_s, offset_s, at = 10**6, 0, 8
    while at + 4 <= len(body):
        code, size = struct.unpack_from(f"{order}HH", body, at)
        if code == _RESOLUTION:
            (power,) = struct.unpack_from("B", body, at + 4)
            ticks_per_s = 2 ** (power & 0x7F) if power & 0x80 else 10**power
        elif code == _OFFSET:
            (offset_s,) = struct.unpack_from(f"{order}q", body, at + 4)
        at += 4 + size + -size % 4
    return _Interface(link_type, snap, ticks_per_s, offset_s)
