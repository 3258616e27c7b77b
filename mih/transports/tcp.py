"""Frames back to back on a connection, which is opened when there is something to send."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import cast

from mih.codec import HEADER_SIZE, frame_size
from mih.codes import Transports
from mih.layout import DecodeError
from mih.tasks import Tasks
from mih.transports.base import Address, Transport

MAX_BACKLOG = 2**20
"""Octets that may wait for one socket. Further frames are dropped, and retransmitted in time."""
MAX_WRITTEN = 2**14
"""Frames that a connection remembers having taken. An older one may be repeated on it."""
MAX_CONNECTIONS = 128
"""Past this, one is closed: the first that never carried a frame, or else the quietest."""
STALL_S = 10.0
"""A connection is closed if it takes this long to open, to finish a frame, or to read ours."""


class _Connection(asyncio.Protocol):
    def __init__(
        self,
        arrived: Callable[[bytes, "_Connection"], None],
        changed: Callable[["_Connection"], None],
    ) -> None:
        self.closed = False
        self.heard_s = 0.0
        self.written: OrderedDict[int, None] = OrderedDict()
        """The hashes of the frames that it has taken."""
        self._arrived, self._changed = arrived, changed
        self._socket: asyncio.Transport | None = None
        self._unread, self._unsent = bytearray(), bytearray()
        # On the system's clock, since the loop's may run fast.
        self._reading_since: float | None = None
        self._blocked_since: float | None = time.monotonic()

    @property
    def stalled(self) -> bool:
        waits = (self._reading_since, self._blocked_since)
        return any(since and time.monotonic() - since > STALL_S for since in waits)

    def write(self, frame: bytes) -> None:
        socket = self._socket
        self.written.pop(hash(frame), None)  # transaction ids wrap, so frames recur
        if socket is None and len(self._unsent) < MAX_BACKLOG and not self.closed:
            self._unsent += frame
        elif socket and not socket.is_closing() and socket.get_write_buffer_size() < MAX_BACKLOG:
            socket.write(frame)
        else:
            return
        self.written[hash(frame)] = None
        if len(self.written) > MAX_WRITTEN:
            self.written.popitem(last=False)

    def close(self) -> None:
        if self._socket:
            self._socket.abort()
        # A route may still point here, and must not keep the buffers alive.
        self.closed, self._socket = True, None
        self._unread, self._unsent = bytearray(), bytearray()
        self.written.clear()
        self._changed(self)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._socket, self._blocked_since = cast(asyncio.Transport, transport), None
        if self.closed:
            self.close()
            return
        self._socket.write(bytes(self._unsent))
        self._unsent.clear()
        self._changed(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._socket = None
        self.close()

    def pause_writing(self) -> None:
        self._blocked_since = time.monotonic()

    def resume_writing(self) -> None:
        self._blocked_since = None

    def data_received(self, data: bytes) -> None:
        unread, now = self._unread, time.monotonic()
        unread += data
        try:
            while len(unread) >= HEADER_SIZE and len(unread) >= (size := frame_size(unread)):
                frame = bytes(unread[:size])
                del unread[:size]
                self.heard_s, self._reading_since = now, None
                self._arrived(frame, self)
        except DecodeError:  # a stream has no marks by which to find the next frame
            self.close()
        if unread and not self._reading_since:
            self._reading_since = now


class Tcp(Transport[_Connection]):
    __doc__ = Transport.__doc__
    bit = Transports.TCP

    async def _open(self) -> Address:
        self._connections: dict[_Connection, None] = {}
        self._dialled: dict[Address, _Connection] = {}
        self._tasks = Tasks()
        self._server = await asyncio.get_running_loop().create_server(self._new, *self.address)
        self._tasks.spawn(self._close_stalled())
        host, port, *_ = self._server.sockets[0].getsockname()
        return host, port

    async def _close(self) -> None:
        self._server.close()
        self._tasks.cancel()
        for connection in list(self._connections):
            connection.close()
        await asyncio.sleep(0)  # the loop closes their sockets on its next turn

    def carries(self, destination: str, frame: bytes) -> bool:
        target = self.peers.get(destination) or self.gateway
        ways = self._heard.get(destination), self._dialled.get(target) if target else None
        return any(way and hash(frame) in way.written for way in ways)

    def _way_back(self, old: _Connection | None, new: _Connection) -> _Connection:
        """Two nodes that dialled each other would swap connections for ever, and reorder frames."""
        return old if old and not old.closed and new in self._dialled.values() else new

    def _send(self, frame: bytes, address: Address | None, heard: _Connection | None) -> None:
        if heard and not heard.closed:
            heard.write(frame)
        elif (target := address or self.gateway) and self._server.is_serving():
            connection = self._dialled.get(target)
            if connection is None or connection.closed:
                connection = self._dialled[target] = self._new()
                self._tasks.spawn(self._dial(connection, target))
            connection.write(frame)

    def _new(self) -> _Connection:
        return _Connection(self._arrived, self._changed)

    def _changed(self, connection: _Connection) -> None:
        if connection.closed:
            self._connections.pop(connection, None)
            return
        if len(self._connections) >= MAX_CONNECTIONS:
            min(self._connections, key=lambda each: each.heard_s).close()
        self._connections[connection] = None

    async def _dial(self, connection: _Connection, target: Address) -> None:
        connect = asyncio.get_running_loop().create_connection
        try:
            await connect(lambda: connection, *target)
        except OSError:  # its frames are lost, and their retransmission dials again
            connection.close()

    async def _close_stalled(self) -> None:
        while True:
            await asyncio.sleep(STALL_S / 4)
            for connection in [*self._connections, *self._dialled.values()]:
                if connection.stalled and not connection.closed:
                    connection.close()
