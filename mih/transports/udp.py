"""One frame per datagram, though a peer may put several in one."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress

from mih.codes import Transports
from mih.fragments import frames_in
from mih.transports.base import Address, Transport

_RECEIVE_BUFFER = 4 * 2**20  # for the burst when all terminals start at once


class _Datagrams(asyncio.DatagramProtocol):
    def __init__(self, arrived: Callable[[bytes, Address], None]) -> None:
        self.closed = asyncio.Event()
        self.writable = True
        self._arrived = arrived

    def pause_writing(self) -> None:
        self.writable = False

    def resume_writing(self) -> None:
        self.writable = True

    def datagram_received(self, data: bytes, addr: Address) -> None:
        for frame in frames_in(data):
            self._arrived(frame, addr)

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed.set()


class Udp(Transport[Address]):
    __doc__ = Transport.__doc__
    bit = Transports.UDP

    async def _open(self) -> Address:
        self._socket, self._protocol = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: _Datagrams(self._arrived), local_addr=self.address
        )
        raw = self._socket.get_extra_info("socket")
        with suppress(OSError):
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        host, port, *_ = raw.getsockname()
        return host, port

    async def _close(self) -> None:
        self._protocol.writable = False
        self._socket.abort()
        await self._protocol.closed.wait()

    def _send(self, frame: bytes, address: Address | None, heard: Address | None) -> None:
        target = address or heard or self.gateway
        if target and self._protocol.writable:
            self._socket.sendto(frame, target)
