"""Where the emulated way of a frame meets real sockets."""

import asyncio
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from mih import Mihf, Tcp, Udp
from mih.codec import ends_of
from mih.messages import RegisterRequest
from mih.transactions import TIDS
from mihlab.engines.lag import Lag
from mihlab.engines.messages.emulation import Emulation
from mihlab.engines.messages.signalling import Signalling
from mihlab.scenario.model import HOE, INFOSERVER, Scenario
from mihlab.scenario.timing import timing

CORE = (HOE, INFOSERVER)
RADIO = "radio"

_ACK_REQ, _ACK_RSP = 0x08, 0x04  # in a frame's first octet
_REGISTER = RegisterRequest.message_id.to_bytes(2)


class _Gate(ABC):
    """The transport of an emulation's MIHFs. ``sockets`` has those of the roles that are here."""

    def __init__(self, scenario: Scenario, sockets: Mapping[str, Udp | Tcp]) -> None:
        self._sockets, self._timing = sockets, timing(scenario)
        self._retries = scenario.signalling.retries
        self._mihfs: dict[str, Mihf] = {}
        self._under_way: dict[bytes, int] = {}
        """Over TCP: the frames that are on the emulated way, and how often each was lost there."""

    def new_mihf(self, id: str, signalling: object, **options: Any) -> Mihf:
        """The peers may remember the transaction ids of this node's last run."""
        options.setdefault("first_tid", secrets.randbelow(TIDS))
        mihf = self._mihfs[id] = Mihf(id, self, **options)
        mihf.transports = self._home(id).bit
        return mihf

    def connect(self, emulation: Emulation) -> None:
        self._signalling: Signalling = emulation.signalling
        self.lag, self._signalling.carry = Lag(emulation), self._delayed
        for id in self._signalling.receivers:
            self._home(id).attach(id, partial(self._arrived, id))
        if isinstance(self._sockets[RADIO], Tcp):
            self._signalling.observers.append(self._mend)

    def send(self, source: str, destination: str, frame: bytes, repeat: bool) -> None:
        if repeat and (frame in self._under_way or self._home(source).carries(destination, frame)):
            return
        self._signalling.send(source, destination, frame, repeat)

    def _home(self, id: str) -> Udp | Tcp:
        return self._sockets[id if id in CORE else RADIO]

    def _delayed(self, source: str, destination: str, frame: bytes) -> None:
        self._under_way.pop(frame, None)
        self._carry(source, destination, frame)

    @abstractmethod
    def _carry(self, source: str, destination: str, frame: bytes) -> None:
        """Take a frame on from the end of its emulated way."""

    @abstractmethod
    def _arrived(self, id: str, frame: bytes) -> None: ...

    def _mend(self, source: str, destination: str, frame: bytes, _: bool, lost: bool) -> None:
        """No MIHF repeats what TCP has taken, so the emulated way repeats what it loses."""
        self._under_way[frame] = count = self._under_way.get(frame, 0) + lost
        if not lost:
            return
        then: Callable[[], object] = partial(self._under_way.pop, frame, None)
        if count <= self._retries:
            then = partial(self._signalling.send, source, destination, frame, True)
        asyncio.get_running_loop().call_later(self._timing.retransmit_s, then)


class Loopback(_Gate):
    """Every frame takes its emulated delay, and then crosses between two of the sockets."""

    def _carry(self, source: str, destination: str, frame: bytes) -> None:
        self.lag.sent(frame)
        self._home(source).send(source, destination, frame)

    def _arrived(self, id: str, frame: bytes) -> None:
        self.lag.came(frame)
        self._signalling.deliver("", id, frame)


class RadioGate(_Gate):
    """Frames to and from the core take the emulated way. A visitor's go straight through."""

    def connect(self, emulation: Emulation) -> None:
        super().connect(emulation)
        self._cells, self._recorder = emulation.radio.cells, emulation.recorder
        self._registrations: dict[str, bytes] = {}
        """By cell: the frame with which the present HOE registered."""
        self._signalling.receivers.update({role: partial(self._leave, role) for role in CORE})

    def send(self, source: str, destination: str, frame: bytes, repeat: bool) -> None:
        if destination in CORE:
            super().send(source, destination, frame, repeat)
        else:
            self._sockets[RADIO].send(source, destination, frame, repeat)

    def close(self) -> None:
        """The run is over. Frames still tell how late they are, but go no further."""
        self._signalling.observers.clear()
        self._signalling.receivers.clear()

    def _carry(self, source: str, destination: str, frame: bytes) -> None:
        self._signalling.deliver(source, destination, frame)

    def _leave(self, role: str, frame: bytes) -> None:
        if frame[0] & _ACK_REQ and not self._sockets[RADIO].carries(role, frame):
            self.lag.sent(_transaction(ends_of(frame)[0], role, frame))
        self._sockets[RADIO].send("", role, frame)

    def _arrived(self, id: str, frame: bytes) -> None:
        source = ends_of(frame)[0]
        if source in CORE:
            if frame[0] & _ACK_RSP:
                self.lag.came(_transaction(id, source, frame), self._timing.ack_delay_s)
            if source == HOE and id in self._cells and frame[2:4] == _REGISTER:
                self._notice_restart(id, frame)
            self._signalling.send(source, id, frame, False)
        elif id not in self._cells or self._signalling.access(id):  # a failed cell answers nobody
            self._signalling.deliver(source, id, frame)

    def _notice_restart(self, cell: str, frame: bytes) -> None:
        """An HOE that registers where it is registered is a new one, and counts attempts anew."""
        if self._registrations.get(cell, frame) != frame and HOE in self._mihfs[cell].peers:
            self._registrations.clear()
            self._recorder.hoe_stopped()
        self._registrations[cell] = frame


def _transaction(id: str, role: str, frame: bytes) -> tuple[object, ...]:
    """What a frame shares with its acknowledgement: the service, the action and the number."""
    return id, role, frame[2] >> 4, frame[3:6]
