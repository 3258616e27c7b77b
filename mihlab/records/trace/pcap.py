"""Writing MIH frames as UDP datagrams in a pcap file.

A packet takes 2 µs here, and 29 µs when dpkt 1.9 builds and writes it.
"""

import struct
from typing import BinaryIO

from mih.codec import PORT

_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, 1)  # microseconds, Ethernet
_RECORD = struct.Struct("<IIII")
_ETHERNET = struct.Struct("!HIHIH")
_IP = struct.Struct("!HHHHHHII")
_UDP = struct.Struct("!HHHH")
_LOCAL_MAC, _IPV4 = 0x0200, 0x0800
_VERSION_4, _DONT_FRAGMENT, _TTL_AND_UDP = 0x4500, 0x4000, 64 << 8 | 17


class PcapWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        file.write(_FILE_HEADER)

    def write(self, time_s: float, source: int, destination: int, frame: bytes) -> None:
        """The addresses are IPv4, as integers."""
        size = _IP.size + _UDP.size + len(frame)
        # Modulo 0xFFFF, a 32-bit word adds to the checksum what its two halves do.
        check = -(_VERSION_4 + size + _DONT_FRAGMENT + _TTL_AND_UDP + source + destination) % 0xFFFF
        seconds, microseconds = divmod(round(time_s * 1e6), 10**6)
        self._file.write(
            _RECORD.pack(seconds, microseconds, _ETHERNET.size + size, _ETHERNET.size + size)
            + _ETHERNET.pack(_LOCAL_MAC, destination, _LOCAL_MAC, source, _IPV4)
            + _IP.pack(
                _VERSION_4, size, 0, _DONT_FRAGMENT, _TTL_AND_UDP, check, source, destination
            )
            + _UDP.pack(PORT, PORT, size - _IP.size, 0)
            + frame
        )
