"""A scenario over real sockets: all of it in one process, or one role of three."""

import asyncio
import os
import secrets
import socket
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from hoe.execute.settings import Observer
from mih import Mihf, NoResponse, Tcp, Timers, Udp
from mih import messages as m
from mih.codec import ends_of
from mih.transactions import TIDS
from mihlab.engines.core_side import warm_up
from mihlab.engines.messages.emulation import Emulation, start_hoe, timers
from mihlab.engines.messages.infoserver import build_infoserver
from mihlab.engines.virtual import extensions
from mihlab.engines.wallclock import start_clock
from mihlab.engines.watchers import Taps
from mihlab.records.result import Result
from mihlab.scenario.model import HOE, INFOSERVER, Scenario
from mihlab.scenario.timing import timing
from mihlab.support.errors import InputError

RADIO = "radio"
ROLES = (HOE, INFOSERVER, RADIO)
_CORE = (HOE, INFOSERVER)
_KINDS: dict[str, type[Udp | Tcp]] = {"udp": Udp, "tcp": Tcp}

Address = tuple[str, int]
Say = Callable[[str], None]


@dataclass(frozen=True)
class Layout:
    """Where each role listens."""

    transport: str
    addresses: Mapping[str, Address]

    @asynccontextmanager
    async def open(self, role: str, port: int | None = None) -> AsyncIterator[Udp | Tcp]:
        """An id that is neither the HOE's nor the server's is a cell's or a terminal's."""
        host, own_port = self.addresses[role]
        sockets = _KINDS[self.transport](
            host,
            own_port if port is None else port,
            peers={other: self.addresses[other] for other in _CORE if other != role},
            gateway=None if role == RADIO else self.addresses[RADIO],
        )
        async with AsyncExitStack() as stack:
            try:
                await stack.enter_async_context(sockets)
            except (socket.gaierror, UnicodeError):
                hosts = ", ".join(f"--{r} {h}" for r, (h, _) in self.addresses.items())
                raise InputError(
                    f"{hosts}: a host is unknown, or IPv4 and IPv6 are mixed. Check the names."
                ) from None
            except OSError as error:
                cause = os.strerror(error.errno) if error.errno else error
                raise InputError(
                    f"--{role} {host}:{own_port}: cannot listen there: {cause}. "
                    "Choose a free port on an address of this machine."
                ) from None
            yield sockets


def _new_mihf(sockets: Udp | Tcp, id: str, transport: Any, **options: Any) -> Mihf:
    """The peers may remember the ids of this node's last run."""
    options.setdefault("first_tid", secrets.randbelow(TIDS))
    mihf = Mihf(id, transport, **options)
    mihf.transports = sockets.bit
    return mihf


async def run_together(transport: str, scenario: Scenario, taps: Taps) -> Result:
    """Every frame takes its emulated delay, and then crosses between two loopback sockets."""
    async with AsyncExitStack() as stack:
        sockets = {role: _KINDS[transport](port=0) for role in ROLES}
        for each in sockets.values():
            await stack.enter_async_context(each)
        for role, each in sockets.items():
            each.peers = {other: sockets[other].address for other in _CORE if other != role}
            each.gateway = sockets[RADIO].address
        emulation = Emulation(
            scenario, taps, extensions(scenario), new_mihf=partial(_new_mihf, sockets[RADIO])
        )
        signalling = emulation.signalling

        def home(id: str) -> Udp | Tcp:
            return sockets[id if id in _CORE else RADIO]

        for id in signalling.receivers:
            home(id).attach(id, partial(signalling.deliver, "", id))
        signalling.carry = lambda source, to, frame: home(source).send(source, to, frame)
        if emulation.infoserver:
            stack.callback(emulation.infoserver.close)
        warm_up(scenario)
        start_clock()
        return await emulation.run()


async def serve(role: str, scenario: Scenario, layout: Layout, log: Observer, say: Say) -> None:
    """Be the HOE or the Information Server until cancelled."""
    async with layout.open(role) as sockets:
        node = partial(sockets.node, role, timers=timers(scenario))
        if role == HOE:
            warm_up(scenario)
        start_clock()
        say(f"{role} listens on {layout.transport} {_shown(sockets.address)}")
        if role == HOE:
            start_hoe(scenario, node, log)
            await asyncio.Event().wait()
        with closing(build_infoserver(scenario, node())):
            await asyncio.Event().wait()


async def await_core(scenario: Scenario, layout: Layout, say: Say, speed: float) -> None:
    """The scenario's clock waits for the other two roles, so that all start in any order."""
    async with layout.open(RADIO):  # a taken port is refused now, not after the wait
        pass
    async with layout.open(RADIO, port=0) as sockets:
        start_clock()
        scout = sockets.node("radio side", timers=Timers(retransmit_s=0.1, lifetime_s=1))
        for role in _CORE:
            say(f"waiting for {role} at {layout.transport} {_shown(layout.addresses[role])}")
            while not await _answers(scout, role):
                await asyncio.sleep(0.1)
        # The HOE may be between two tries at the server.
        await asyncio.sleep(2 * timing(scenario).give_up_s / speed)


async def _answers(scout: Mihf, peer: str) -> bool:
    with suppress(NoResponse):
        await scout.request(peer, m.CapabilityDiscoverRequest())
        return True
    return False


async def run_radio(layout: Layout, scenario: Scenario, taps: Taps) -> Result:
    """Only this side knows where terminals are, so it delays and loses frames both ways."""
    async with layout.open(RADIO) as sockets:
        gate = _Gate(sockets)
        emulation = Emulation(
            scenario, taps, extensions(scenario), core=False, new_mihf=gate.new_mihf
        )
        gate.connect(emulation)
        start_clock()
        return await emulation.run()


class _Gate:
    """Frames to and from the core take the emulated way. A visitor's go straight through."""

    def __init__(self, sockets: Udp | Tcp) -> None:
        self._sockets = sockets

    def new_mihf(self, id: str, signalling: object, **options: Any) -> Mihf:
        return _new_mihf(self._sockets, id, self, **options)

    def connect(self, emulation: Emulation) -> None:
        self._signalling = emulation.signalling
        receivers = self._signalling.receivers
        for id in receivers:
            self._sockets.attach(id, partial(self._arrived, id))
        receivers.update({role: partial(self._sockets.send, "", role) for role in _CORE})

    def send(self, source: str, destination: str, frame: bytes, repeat: bool) -> None:
        way = self._signalling if destination in _CORE else self._sockets
        way.send(source, destination, frame, repeat)

    def _arrived(self, id: str, frame: bytes) -> None:
        source = ends_of(frame)[0]
        if source in _CORE:
            self._signalling.send(source, id, frame, False)
        else:
            self._signalling.deliver(source, id, frame)


def _shown(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
