"""What UDP and TCP share: the MIHFs behind one port, and the way to each peer."""

import asyncio
import secrets
import socket
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any, ClassVar, Generic, Self, TypeVar

from mih.codec import PORT, ends_of
from mih.codes import Transports
from mih.layout import DecodeError
from mih.message import MULTICAST
from mih.mihf import Mihf
from mih.transactions import TIDS

MAX_ROUTES = 2**17
"""Ids whose way back is remembered. Past this, those heard longest ago go."""
MAX_MULTICAST = 64
"""Local MIHFs that hear one multicast frame."""

Address = tuple[str, int]
_Route = TypeVar("_Route")


class Transport(ABC, Generic[_Route]):
    """Use it in ``async with``. Any number of MIHFs can share it.

    ``peers`` gives ids their addresses. A frame for another id goes back the way that id was last
    heard from, or else to ``gateway``. A multicast frame goes to the peers and the gateway.
    """

    bit: ClassVar[Transports]

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = PORT,
        *,
        peers: Mapping[str, Address] | None = None,
        gateway: Address | None = None,
    ) -> None:
        self.address: Address = host, port
        """Once open, with the port that was chosen for port 0."""
        self.peers, self.gateway = dict(peers or {}), gateway
        self._heard: OrderedDict[str, _Route] = OrderedDict()
        self._receivers: dict[str, Callable[[bytes], None]] = {}
        self._nodes: list[Mihf] = []

    async def __aenter__(self) -> Self:
        # Names are looked up once, since doing so for each frame would block the loop.
        self._family, self.address = await _resolve(self.address, socket.AF_UNSPEC)
        for id, address in self.peers.items():
            self.peers[id] = (await _resolve(address, self._family))[1]
        if self.gateway:
            self.gateway = (await _resolve(self.gateway, self._family))[1]
        self.address = await self._open()
        return self

    async def __aexit__(self, *error: object) -> None:
        for node in self._nodes:
            node.reset()
        self._receivers.clear()
        await self._close()

    def node(self, id: str, **options: Any) -> Mihf:
        """A new MIHF on this port. The options are those of ``Mihf``."""
        # Or a restarted node's first frames would pass for repeats of its earlier ones.
        options.setdefault("first_tid", secrets.randbelow(TIDS))
        self._nodes.append(node := Mihf(id, self, **options))
        node.transports = self.bit
        self.attach(id, node.receive)
        return node

    def attach(self, id: str, receive: Callable[[bytes], None]) -> None:
        """Hand the frames for an id to a function."""
        self._receivers[id] = receive

    def send(self, source: str, destination: str, frame: bytes, repeat: bool = False) -> None:
        if destination == MULTICAST:
            for each in dict.fromkeys([*self.peers.values(), self.gateway]):
                self._send(frame, each, None)
        elif destination in self._receivers:
            asyncio.get_running_loop().call_soon(self._receivers[destination], frame)
        elif not (repeat and self.carries(destination, frame)):
            heard = self._heard.get(destination)
            self._send(frame, self.peers.get(destination), heard)

    def carries(self, destination: str, frame: bytes) -> bool:
        """Whether a frame that was sent is sure to arrive, so that a repeat would add nothing."""
        return False

    def _arrived(self, frame: bytes, route: _Route) -> None:
        try:
            source, destination, _ = ends_of(frame)
        except DecodeError:
            return
        if receive := self._receivers.get(destination):
            receivers = [receive]
        elif destination == MULTICAST:
            receivers = list(islice(self._receivers.values(), MAX_MULTICAST))
        else:
            return
        if source == MULTICAST or source in self._receivers:  # no reply could reach its sender
            return
        self._heard[source] = self._way_back(self._heard.get(source), route)
        self._heard.move_to_end(source)
        if len(self._heard) > MAX_ROUTES:
            self._heard.popitem(last=False)
        for receive in receivers:
            receive(frame)

    def _way_back(self, old: _Route | None, new: _Route) -> _Route:
        return new

    @abstractmethod
    async def _open(self) -> Address: ...

    @abstractmethod
    async def _close(self) -> None: ...

    @abstractmethod
    def _send(self, frame: bytes, address: Address | None, heard: _Route | None) -> None: ...


async def _resolve(address: Address, family: int) -> tuple[int, Address]:
    found = await asyncio.get_running_loop().getaddrinfo(*address, family=family)
    family, _, _, _, resolved = min(found, key=lambda each: each[0])  # IPv4 first
    return family, (str(resolved[0]), int(resolved[1]))
