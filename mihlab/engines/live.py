"""A scenario over real sockets: all of it in one process, or one role of three."""

import asyncio
import math
import os
import socket
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass
from functools import partial

from hoe.execute.settings import Observer
from mih import Mihf, NoResponse, Tcp, Timers, Udp
from mih import messages as m
from mihlab.engines.core_side import warm_up
from mihlab.engines.gates import CORE, RADIO, Loopback, RadioGate
from mihlab.engines.messages.emulation import Emulation, start_hoe, timers
from mihlab.engines.messages.infoserver import build_infoserver
from mihlab.engines.virtual import extensions
from mihlab.engines.wallclock import start_clock
from mihlab.engines.watchers import Taps
from mihlab.records.result import Result
from mihlab.scenario.model import HOE, INFOSERVER, Scenario
from mihlab.scenario.timing import timing
from mihlab.support.errors import InputError

ROLES = (HOE, INFOSERVER, RADIO)
_WITNESS = "radio side"
"""An MIHF that answers while a run is under way, even if every cell has failed."""
_LEAST_REGISTRATION_S = 30
_PATIENCE_S = 5
"""Of real time, for a role that is behind when the run ends."""
_GRACE_S = 0.5
"""Of real time, for an HOE whose timers know nothing of the speed."""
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
            peers={other: self.addresses[other] for other in CORE if other != role},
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


async def run_together(transport: str, scenario: Scenario, taps: Taps) -> Result:
    """Every frame takes its emulated delay, and then crosses between two loopback sockets."""
    async with AsyncExitStack() as stack:
        sockets = {role: _KINDS[transport](port=0) for role in ROLES}
        for each in sockets.values():
            await stack.enter_async_context(each)
        for role, each in sockets.items():
            each.peers = {other: sockets[other].address for other in CORE if other != role}
            each.gateway = sockets[RADIO].address
        gate = Loopback(scenario, sockets)
        emulation = Emulation(scenario, taps, extensions(scenario), new_mihf=gate.new_mihf)
        gate.connect(emulation)
        if emulation.infoserver:
            stack.callback(emulation.infoserver.close)
        warm_up(scenario)
        start_clock()
        return gate.lag.judge(await gate.lag.run())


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
        # Registrations run out, since a process that is killed does not deregister.
        lifetime_s = max(_LEAST_REGISTRATION_S, math.ceil(10 * timing(scenario).give_up_s))
        with closing(build_infoserver(scenario, node(registration_s=lifetime_s))) as server:
            await server.keep_watch(_WITNESS, [HOE])


async def await_core(scenario: Scenario, layout: Layout, say: Say, speed: float) -> None:
    """The scenario's clock waits for the other two roles, so that all start in any order."""
    async with layout.open(RADIO):  # a taken port is refused now, not after the wait
        pass
    async with layout.open(RADIO, port=0) as sockets:
        start_clock()
        scout = sockets.node("radio scout", timers=Timers(retransmit_s=0.1, lifetime_s=1))
        for role in CORE:
            say(f"waiting for {role} at {layout.transport} {_shown(layout.addresses[role])}")
            while not await _answers(scout, role):
                await asyncio.sleep(0.1)
        # The HOE may be between two tries at the server.
        await asyncio.sleep(max(_GRACE_S, 2 * timing(scenario).give_up_s / speed))


async def _answers(scout: Mihf, peer: str) -> bool:
    with suppress(NoResponse):
        await scout.request(peer, m.CapabilityDiscoverRequest())
        return True
    return False


async def run_radio(layout: Layout, scenario: Scenario, taps: Taps, speed: float) -> Result:
    """Only this side knows where terminals are, so it delays and loses frames both ways."""
    async with layout.open(RADIO) as sockets:
        gate = RadioGate(scenario, {RADIO: sockets})
        emulation = Emulation(
            scenario, taps, extensions(scenario), core=False, new_mihf=gate.new_mihf
        )
        gate.connect(emulation)
        patience_s = _PATIENCE_S * speed
        witness = sockets.node(_WITNESS, timers=Timers(patience_s / 3, 2, patience_s))
        start_clock()
        result = await gate.lag.run()
        gate.close()
        if gate.lag.in_doubt:  # a role that is only behind answers its backlog before this
            await asyncio.gather(*(_answers(witness, role) for role in CORE))
        if gate.lag.in_doubt:
            result.summary["warnings"].append(
                "calls were lost, and the HOE or the Information Server left frames unanswered; "
                "it was stopped or overloaded"
            )
        return gate.lag.judge(result)


def _shown(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
