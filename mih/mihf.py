"""The MIH function: it joins MIH users to their own links and to other MIHFs."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

from mih import messages as m
from mih.codes import Commands, QueryTypes, RegisterCode, Service, Status, Transports
from mih.endpoint import Endpoint, NoResponse
from mih.links import Links
from mih.message import MULTICAST, Indication, Message, Request, Response
from mih.refusal import refusal
from mih.registry import Registry
from mih.sap import Device, LinkSap, NetSap, Note, PrimitiveObserver
from mih.tasks import Tasks
from mih.transactions import Timers
from mih.types import LinkAction, LinkActionResult

MAX_PENDING = 2**17
"""Requests whose handlers are still at work. Past this the oldest is cancelled."""

_R = TypeVar("_R", bound=Response)
_Q = TypeVar("_Q", bound=Request[Any])
_I = TypeVar("_I", bound=Indication)

_COMMAND_BITS: dict[type[Message], Commands] = {
    m.LinkGetParametersRequest: Commands.GET_PARAMETERS,
    m.LinkConfigureThresholdsRequest: Commands.CONFIGURE_THRESHOLDS,
    m.LinkActionsRequest: Commands.LINK_ACTIONS,
    m.NetCommitRequest: Commands.NET_HANDOVER,
    m.N2nCommitRequest: Commands.NET_HANDOVER,
    m.MnCandidateQueryRequest: Commands.MN_HANDOVER,
    m.MnCommitRequest: Commands.MN_HANDOVER,
}


class Mihf:
    """One node's MIHF. Create it inside a running event loop.

    It answers discovery, registration, subscription and link commands itself, and passes every
    other request to the handler given to ``serve``. Registration is mutual, and only registered
    peers may subscribe, command or send events.

    ``registration_s`` is the lifetime that it grants; 0 is for ever. Frames above ``max_frame``
    octets are sent in fragments.
    """

    def __init__(
        self,
        id: str,
        transport: NetSap,
        *,
        timers: Timers | None = None,
        registration_s: int = 0,
        max_frame: int | None = None,
        first_tid: int = 0,
        observer: PrimitiveObserver | None = None,
    ) -> None:
        self.id = id
        self.timers = timers or Timers()
        self.on_register: Callable[[str], None] | None = None
        """Called after a peer has registered here."""
        self.on_deregister: Callable[[str], None] | None = None
        """Called after a peer has deregistered, or its registration has run out."""
        self.on_stranger: Callable[[str], None] | None = None
        """Called when an event is dropped because its sender is not registered."""
        self.expires: Callable[[str], bool] | None = None
        """Which peers' registrations run out, if not all. The others are only asked to renew."""
        self.query_types: QueryTypes | None = None
        """What discovery reports, for an Information Server."""
        self.transports = Transports.UDP
        """What discovery reports."""
        self._registration_s = registration_s
        self._note: Note = partial(observer, id) if observer else _ignore
        self._loop = asyncio.get_running_loop()
        self._tasks = Tasks(MAX_PENDING)
        self._registry = Registry(self._ended)
        self.peers = self._registry.peers
        """The registered peers, with the links that each named."""
        self._endpoint = Endpoint(
            id,
            transport,
            self.timers,
            self._deliver,
            self._note if observer else None,
            first_tid=first_tid,
            max_frame=max_frame,
        )
        self._links = links = Links(self._endpoint.start, self._tell, self._note)
        self.receive = self._endpoint.receive
        """MIH_NET_SAP: take a frame from the transport. One that does not decode is dropped."""
        self._lapses: dict[str, asyncio.Event] = {}
        self._commands: Commands | None = None  # worked out when first asked for
        self._listeners: dict[type[Message], Callable[[Any], object]] = {}
        self._handlers: dict[type[Message], Callable[[Any], Response | Awaitable[Response]]] = {
            m.CapabilityDiscoverRequest: self._on_discover,
            m.RegisterRequest: self._on_register,
            m.DeRegisterRequest: self._on_deregister,
            m.EventSubscribeRequest: links.subscribe,
            m.EventUnsubscribeRequest: links.unsubscribe,
        }

    # MIH_SAP

    def request(self, peer: str, request: Request[_R]) -> asyncio.Future[_R]:
        """Send a request. The future gives the response, or raises ``NoResponse``."""
        if peer == MULTICAST:
            raise ValueError("a request needs a peer's id; discover() asks all")
        self._note("MIH_SAP", request.name, "request", peer)
        future: asyncio.Future[_R] = self._loop.create_future()
        self._endpoint.start(peer, request, True, future)
        return future

    def indicate(self, peer: str, indication: Indication, *, acked: bool = True) -> None:
        """Send an indication. If ``acked``, it is repeated until the peer acknowledges it."""
        self._endpoint.start(peer, indication, acked)

    async def discover(self, wait_s: float = 1.0) -> dict[str, m.CapabilityDiscoverResponse]:
        """Ask whoever the transport reaches. Returns the responses by id."""
        found: dict[str, m.CapabilityDiscoverResponse] = {}
        # Wireshark takes a frame that ends in the multicast id for malformed, so a TLV follows.
        request = m.CapabilityDiscoverRequest(transports=self.transports)
        self._note("MIH_SAP", request.name, "request", MULTICAST)
        self._endpoint.start(MULTICAST, request, False, found)
        await asyncio.sleep(wait_s)
        return dict(found)

    async def register(self, peer: str) -> bool:
        """Discover a peer and register with it; False if it refuses. Renewal is automatic."""
        await self.request(peer, m.CapabilityDiscoverRequest())
        known, accepted = peer in self.peers, False
        self.peers.setdefault(peer, ())  # the peer's first request may overtake its response
        try:
            accepted = await self._register(peer, RegisterCode.REGISTER)
        finally:
            if not accepted and not known:
                self.forget(peer)
        return accepted

    async def join(self, peer: str) -> bool:
        """``register``, tried again at growing intervals for as long as the peer is silent."""
        pause_s = self.timers.retransmit_s
        while True:
            with suppress(NoResponse):
                return await self.register(peer)
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, 100 * self.timers.give_up_s)

    async def stay(self, peer: str, rejoined: Callable[[], object] = lambda: None) -> None:
        """``join``, and again whenever the registration ends. It goes on until it is cancelled."""
        first = True
        while True:
            if await self.join(peer):
                if not first:
                    rejoined()
                await self._lapses.setdefault(peer, asyncio.Event()).wait()
            else:
                await asyncio.sleep(self.timers.give_up_s)
            first = False

    async def deregister(self, peer: str) -> None:
        """End a registration on both sides. Ours ends also if the peer is silent."""
        self.forget(peer)
        with suppress(NoResponse):
            await self.request(peer, m.DeRegisterRequest())

    def forget(self, peer: str) -> None:
        """Drop a peer's registration and subscriptions, without telling it."""
        self._registry.remove(peer)
        self._links.forget(peer)
        if lapse := self._lapses.pop(peer, None):
            lapse.set()

    def serve(
        self, kind: type[_Q], handler: Callable[[_Q], Response | Awaitable[Response]]
    ) -> None:
        """Answer requests of a kind with the response that the handler returns or awaits."""
        self._handlers[kind], self._commands = handler, None

    def listen(self, kind: type[_I], listener: Callable[[_I], object]) -> None:
        """Hear indications of a kind, from this node's links and from peers."""
        self._listeners[kind] = listener

    def link_action(self, action: LinkAction) -> LinkActionResult:
        """Command one of this node's links."""
        return self._links.act(action)

    def reset(self) -> None:
        """Forget peers and transactions, as a node that loses power does."""
        self._tasks.cancel()
        self._endpoint.abort()
        for peer in list(self.peers):
            self.forget(peer)

    # MIH_LINK_SAP

    def add_link(self, link: LinkSap, device: Device | None = None) -> None:
        self._links.add(link)
        self._commands = None
        self._links.device = device or self._links.device
        self._handlers.setdefault(m.LinkGetParametersRequest, self._links.get_parameters)
        self._handlers.setdefault(m.LinkConfigureThresholdsRequest, self._links.configure)
        self._handlers.setdefault(m.LinkActionsRequest, self._links.act_all)

    def link_event(self, event: m.LinkEvent | m.LinkDetected, *, acked: bool = True) -> None:
        """Pass a link's event to the peers that subscribed to it, then to the local user."""
        self._links.raise_event(event, acked)

    # From peers

    def _deliver(self, message: Request[Any] | Indication) -> Response | None:
        source = message.source
        allowed = source in self.peers or not _needs_registration(message)
        if isinstance(message, Indication):
            if allowed:
                self._tell(message)
            elif self.on_stranger:
                self.on_stranger(source)
            return None
        handler = self._handlers.get(type(message))
        if not allowed or handler is None:
            status = Status.REJECTED if allowed else Status.AUTHORIZATION_FAILURE
            return cast(Response, refusal(message, status))
        self._note("MIH_SAP", name := message.name, "indication", source)
        response = handler(message)
        if not isinstance(response, Response):
            self._respond_later(message, response)
            return None
        self._note("MIH_SAP", name, "response", source)
        return response

    def _respond_later(self, request: Message, pending: Awaitable[Response]) -> None:
        def respond(done: asyncio.Future[Response]) -> None:
            if not done.cancelled() and not done.exception():
                self._note("MIH_SAP", request.name, "response", request.source)
                self._endpoint.respond(request, done.result())

        self._tasks.spawn(pending).add_done_callback(respond)

    def _tell(self, indication: Indication) -> None:
        if listener := self._listeners.get(type(indication)):
            self._note("MIH_SAP", indication.name, "indication", indication.source)
            listener(indication)

    # Management

    def _on_discover(self, request: m.CapabilityDiscoverRequest) -> Response:
        if self._commands is None:
            self._commands = Commands(sum({_COMMAND_BITS.get(kind, 0) for kind in self._handlers}))
        # No link addresses: Wireshark misreads that TLV, and Register carries the links.
        return m.CapabilityDiscoverResponse(
            events=self._links.events,
            commands=self._commands,
            query_types=self.query_types,
            transports=self.transports,
        )

    def _on_register(self, request: m.RegisterRequest) -> Response:
        peer = request.source
        renewal = request.code == RegisterCode.REREGISTER and peer in self.peers
        if not self._registry.admit(peer, request.links):
            return refusal(request)
        kept = self.expires and not self.expires(peer)
        self._registry.limit(peer, 0 if kept else self._registration_s)
        if self.on_register and not renewal:
            self._loop.call_soon(self.on_register, peer)
        return m.RegisterResponse(lifetime_s=self._registration_s or None)

    def _on_deregister(self, request: m.DeRegisterRequest) -> Response:
        self._ended(request.source)
        return m.DeRegisterResponse()

    def _ended(self, peer: str) -> None:
        self.forget(peer)
        if self.on_deregister:
            self._loop.call_soon(self.on_deregister, peer)

    async def _register(self, peer: str, code: RegisterCode) -> bool:
        response = await self.request(peer, m.RegisterRequest(links=self._links.ids, code=code))
        if accepted := response.status == Status.SUCCESS and peer in self.peers:
            lifetime_s = response.lifetime_s or response.interval or 0
            self._registry.limit(peer, lifetime_s, lambda: self._tasks.spawn(self._renew(peer)))
        return accepted

    async def _renew(self, peer: str) -> None:
        with suppress(NoResponse):
            await self._register(peer, RegisterCode.REREGISTER)


def _needs_registration(message: Message) -> bool:
    # A peer that leaves may have registered before a restart, or not yet have finished doing so.
    if isinstance(message, (m.CapabilityDiscoverRequest, m.RegisterRequest, m.DeRegisterRequest)):
        return False
    return not isinstance(message, Request) or message.message_id >> 12 != Service.INFORMATION


def _ignore(sap: str, name: str, kind: str, peer: str) -> None:
    pass
