"""Link layers.

With the IP header, this takes 4 µs a packet, against 350 µs in Scapy 2.8. dpkt 1.9 takes 9 µs, but
goes on to parse what the link carries, and raises on IPv6 fragments that have extension headers.
"""

from mihlab.records.trace.capture.files import Packet
from mihlab.records.trace.capture.pieces import SNAPPED, Payload, Stamp

IPV4, IPV6, MIH = 0x0800, 0x86DD, 0x8917

_ETHERNET, _COOKED, _COOKED_2 = 1, 113, 276
_LOOPBACK = (0, 108)
_RAW_IP = (12, 14, 101, 228, 229)
LINK_TYPES = frozenset((_ETHERNET, _COOKED, _COOKED_2, *_LOOPBACK, *_RAW_IP))

_VLAN = (0x8100, 0x88A8, 0x9100)
_MAX_LENGTH = 1500  # up to here, the type field holds an 802.3 length
_SNAP = b"\xaa\xaa\x03\x00\x00\x00"
_BY_VERSION = {4: IPV4, 6: IPV6}


def link_payload(packet: Packet, stamp: Stamp) -> Payload:
    """The packet's link type must be one of ``LINK_TYPES``."""
    data, source, destination = packet.data, b"", b""
    if packet.link_type == _ETHERNET:
        destination, source, kind, at = data[:6], data[6:12], int.from_bytes(data[12:14]), 14
    elif packet.link_type == _COOKED:
        source, kind, at = data[6:14][: int.from_bytes(data[4:6])], int.from_bytes(data[14:16]), 16
    elif packet.link_type == _COOKED_2:
        source, kind, at = data[12:20][: int.from_bytes(data[11:12])], int.from_bytes(data[:2]), 20
    else:  # loopback's address family differs between systems; the IP version does not
        at = 4 if packet.link_type in _LOOPBACK else 0
        kind = _BY_VERSION.get(int.from_bytes(data[at : at + 1]) >> 4, 0)
    while kind in _VLAN:
        kind, at = int.from_bytes(data[at + 2 : at + 4]), at + 4
    if kind <= _MAX_LENGTH and data.startswith(_SNAP, at):
        kind, at = int.from_bytes(data[at + 6 : at + 8]), at + 8
    cause = SNAPPED if packet.size > len(data) else "the packet is shorter than its headers say"
    size = max(packet.size, len(data)) - at
    return Payload(stamp, source, destination, kind, data[at:], size, cause)
