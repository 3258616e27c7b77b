"""The HOE's MIH exchanges with cells and terminals. Each gives None if the peer is silent."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from hoe.execute.settings import Settings
from hoe.view.state import Call, Cell
from hoe.wire.addresses import Addresses
from hoe.wire.needs import Needs
from mih import Message, Mihf, NoResponse, codes, types, vendor, vendor_pb2
from mih import messages as m
from mih.codes import Status
from mih.message import Request, Response, VendorTlv
from mih.tasks import Tasks, settle
from mih.vendor_pb2 import Extension, Holding, Ledger, Watch
from networks.ledger import CallKey, Demand
from networks.reports import Order
from networks.wire import (
    NO_QOS,
    by_link,
    carrier,
    extension_with,
    order_about,
    ordering,
    thresholds_of,
)

_R = TypeVar("_R", bound=Response)
_T = TypeVar("_T")
_EVENTS = (
    codes.Events.UP | codes.Events.DOWN | codes.Events.PARAMETERS_REPORT | codes.Events.GOING_DOWN
)


class Peers:
    def __init__(
        self, mihf: Mihf, settings: Settings, tasks: Tasks, hear: Callable[[Message], object]
    ) -> None:
        """``hear`` is given each response from a terminal, for the report in it."""
        self.addresses, self.needs = Addresses(), Needs()
        self._mihf, self._tasks, self._hear = mihf, tasks, hear
        self._events = _EVENTS | codes.Events.DETECTED if settings.link_detected else _EVENTS
        self._params, self._watch = _reporting(settings)
        self._joined: dict[str, asyncio.Future[bool]] = {}
        self._switching: dict[str, asyncio.Future[None]] = {}
        self._waiting = defaultdict[str, dict[asyncio.Future[Any], None]](dict)
        """By peer."""
        self._recalled: dict[str, asyncio.Future[None]] = {}

    def link(self, terminal: str, cell: Cell) -> types.LinkTuple:
        """The terminal's link that can reach a cell."""
        link_type, address = self.addresses.of[cell]
        for link in self._mihf.peers.get(terminal, ()):
            if link.type == link_type:
                return types.LinkTuple(link, address)
        unknown = types.LinkId(link_type, types.OtherAddr(terminal))
        return types.LinkTuple(unknown, address)

    def welcome(self, terminal: str) -> None:
        """Subscribe to the link events of a terminal that has just registered."""
        self._joined[terminal] = self._tasks.spawn(self._subscribe(terminal))
        if back := self._recalled.pop(terminal, None):
            back.set_result(None)

    def forget(self, terminal: str) -> None:
        self._joined.pop(terminal, None)
        self.needs.forget(terminal)

    def register(self, cell: Cell) -> None:
        self._joined[cell.id] = self._tasks.spawn(self._register(cell))

    # Cells

    def give_up_on(self, peer: str) -> None:
        """A cell is down, or a terminal's link has failed, so no answer will come."""
        for answer in self._waiting.pop(peer, {}):
            if not answer.done():
                answer.set_exception(NoResponse(f"{peer} is down"))

    async def ledger(self, cell: Cell) -> list[Holding] | None:
        holdings: list[Holding] = []
        while True:
            after = vendor.pack(Extension(ledger=Ledger(after=holdings[-1]))) if holdings else ()
            request = m.N2nQueryResourcesRequest(qos=NO_QOS, vendor=after)
            response = await self._ask_cell(cell, request)
            if response is None or response.status != Status.SUCCESS:
                return None
            page = vendor.unpack(response).ledger
            holdings += page.holdings
            if cell.id not in self._switching:
                cell.asleep = page.asleep
            if not page.more or not page.holdings:
                return holdings

    async def reserve(self, cell: Cell, call: Call, key: CallKey, demand: Demand) -> int | None:
        """The units granted; 0 if the cell refuses. One that sleeps is woken first."""
        cause = self.needs.cause(call) if key == call.key else codes.HandoverCause.PREPARE
        if cell.asleep:
            self._switch(cell, codes.ActionType.POWER_UP)
        if cell.id in self._switching:
            await asyncio.shield(self._switching[cell.id])
        wanted = extension_with(order_about(key))
        grant = wanted.grant
        grant.level, grant.units, grant.least_units, grant.new, grant.squeeze = demand
        link = self.link(key[0], cell)
        request = m.N2nCommitRequest(
            terminal=key[0],
            link_id=link.id,
            poa=self.addresses.of[cell].address,
            requested=types.RequestedResources(self.needs.qos(call), carrier(demand.units), cause),
            vendor=vendor.pack(wanted),
        )
        response = await self._ask_cell(cell, request)
        return None if response is None else vendor.unpack(response).grant.units

    async def release(
        self,
        cell: Cell,
        key: CallKey,
        now_on: Cell | None,
        result: codes.HandoverResult,
        dismissal: Order | None,
    ) -> int | None:
        """The units that the cell keeps because the call still uses them.

        After a success it is the cell that the call left; otherwise, one that it did not reach.
        """
        here = self.link(key[0], cell)
        there = self.link(key[0], now_on) if now_on else types.LinkTuple(here.id)
        left = result == codes.HandoverResult.SUCCESS
        request = m.N2nCompleteRequest(
            terminal=key[0],
            link=here if left else there,
            new_link=there if left else here,
            result=result,
            vendor=ordering(dismissal or order_about(key)),
        )
        response = await self._ask_cell(cell, request)
        return None if response is None else vendor.unpack(response).grant.units

    def sleep(self, cell: Cell) -> asyncio.Future[None]:
        return self._switch(cell, codes.ActionType.LOW_POWER)

    def _switch(self, cell: Cell, kind: codes.ActionType) -> asyncio.Future[None]:
        """The view changes at once, and the commands to one cell go one after the other."""

        async def switch(before: asyncio.Future[None] | None) -> None:
            if before:
                await before
            action = types.LinkAction(types.LinkId(*self.addresses.of[cell]), None, kind)
            response = await self._ask_cell(cell, m.LinkActionsRequest(actions=(action,)))
            if response is None or response.status != Status.SUCCESS:
                cell.doubt()
            if self._switching[cell.id] is task:
                del self._switching[cell.id]

        cell.asleep = kind == codes.ActionType.LOW_POWER
        task = self._switching[cell.id] = self._tasks.spawn(switch(self._switching.get(cell.id)))
        return task

    async def _register(self, cell: Cell) -> bool:
        try:
            return await self._mihf.register(cell.id)
        except NoResponse:
            return False

    async def _ask_cell(self, cell: Cell, request: Request[_R]) -> _R | None:
        for _ in range(2):
            if cell.down_s is not None:
                break
            joined = self._joined.get(cell.id)
            if joined is None or (joined.done() and not joined.result()):
                self.register(cell)
            joined = self._joined[cell.id]
            if not joined.done():
                await self._unless_down(cell.id, _echo(joined))
            if not (joined.done() and joined.result()):
                break
            response = await self._unless_down(cell.id, self._mihf.request(cell.id, request))
            if response is None or response.status != Status.AUTHORIZATION_FAILURE:
                return response
            if self._joined[cell.id] is joined:  # the cell has restarted
                self.register(cell)
        return None

    async def _unless_down(self, peer: str, answer: asyncio.Future[_T]) -> _T | None:
        waiting = self._waiting[peer]
        waiting[answer] = None
        try:
            return await answer
        except NoResponse:
            return None
        finally:
            del waiting[answer]

    # Terminals

    async def measure(self, terminal: str, known: Sequence[Cell]) -> bool:
        """Ask a terminal about the cells that it is known to hear. False if it is silent."""
        if terminal not in self._mihf.peers and not await self._recall(terminal):
            return False
        links = by_link([self.link(terminal, cell) for cell in known]) or tuple(
            types.LinkPoas(link, ()) for link in self._mihf.peers.get(terminal, ())
        )
        response = await self._ask_terminal(terminal, m.NetCandidateQueryRequest(candidates=links))
        if response and response.preferred:
            self.needs.asked(terminal, response.preferred[0].qos)
        return response is not None

    async def commit(
        self, call: Call, cells: Sequence[Cell], order: Order, units: int | None = None
    ) -> Status | None:
        """INITIATE_HO. A conditional one lists all targets, and so cancels with none."""
        if not await self._subscribed(call.terminal):
            return None
        poas = [self.addresses.of[cell] for cell in cells]
        request = m.NetCommitRequest(
            link_type=poas[0].link_type if poas else codes.LinkType.UMTS,
            targets=tuple([poa.address for poa in poas]),
            resources=types.AssignedResources(
                self.needs.qos(call), carrier(units) if units else None
            ),
            vendor=ordering(order),
        )
        response = await self._ask_terminal(call.terminal, request)
        return None if response is None else response.status

    async def disconnect(self, call: Call, cell: Cell, order: Order) -> bool:
        link = self.link(call.terminal, cell)
        # A call that goes on keeps its units until the HOE releases them.
        kept = codes.ActionAttributes(0 if order.cause else codes.ActionAttributes.RETAIN_RESOURCES)
        action = types.LinkAction(link.id, None, codes.ActionType.DISCONNECT, kept)
        request = m.LinkActionsRequest(actions=(action,), vendor=ordering(order))
        return await self._ask_terminal(call.terminal, request) is not None

    async def _recall(self, terminal: str) -> bool:
        """Have a terminal register anew, as after a restart: only that tells us its links."""
        back = self._recalled.setdefault(terminal, asyncio.get_running_loop().create_future())
        if await _unless_silent(self._mihf.request(terminal, m.DeRegisterRequest())):
            await asyncio.wait([back], timeout=2 * self._mihf.timers.give_up_s)
        if self._recalled.get(terminal) is back:
            del self._recalled[terminal]
        return await self._subscribed(terminal)

    async def _subscribed(self, terminal: str) -> bool:
        if terminal not in self._mihf.peers:
            return False
        joined = self._joined.get(terminal)
        if joined is None or (joined.done() and not joined.result()):
            self.welcome(terminal)
        return await self._joined[terminal]

    async def _subscribe(self, terminal: str) -> bool:
        links = [types.LinkTuple(link) for link in self._mihf.peers.get(terminal, ())]
        requests: list[Request[Response]] = [
            m.EventSubscribeRequest(link=link, events=self._events) for link in links
        ]
        if self._params:  # not in the subscription, whose TLV for them Wireshark misreads
            configure = m.LinkConfigureThresholdsRequest
            requests += [configure(link=x, params=self._params, vendor=self._watch) for x in links]
        asked = [self._mihf.request(terminal, each) for each in requests]
        answers = await asyncio.gather(*asked, return_exceptions=True)
        return not any(isinstance(each, NoResponse) for each in answers)

    async def _ask_terminal(self, terminal: str, request: Request[_R]) -> _R | None:
        answer = self._mihf.request(terminal, request)
        if isinstance(request, m.NetCommitRequest):
            response = await self._unless_down(terminal, answer)
        else:
            response = await _unless_silent(answer)
        if response is None or response.status == Status.AUTHORIZATION_FAILURE:
            return None
        self._hear(response)
        return response


async def _unless_silent(answer: asyncio.Future[_T]) -> _T | None:
    try:
        return await answer
    except NoResponse:
        return None


def _echo(task: asyncio.Future[bool]) -> asyncio.Future[None]:
    """A future that ends with a task, and that can be ended without it."""
    echo: asyncio.Future[None] = task.get_loop().create_future()
    task.add_done_callback(lambda _: settle(echo, None))
    return echo


def _reporting(settings: Settings) -> tuple[tuple[types.ParamConfig, ...], tuple[VendorTlv, ...]]:
    """What links are to report. One with no fixed threshold is described in the vendor's TLV."""
    params, watch, action = [], Watch(), codes.ThresholdAction.SET
    if settings.events:
        levels = dict.fromkeys(x for event in settings.events for x in thresholds_of(event) if x)
        params.append(types.ParamConfig(types.SIGNAL_STRENGTH, None, action, (*levels,)))
    if settings.watch.share:
        params.append(types.ParamConfig(types.SINR, None, action, ()))
        watch = Watch(**settings.watch._asdict())
    if settings.report_period_ms:
        params.append(types.ParamConfig(types.DATA_RATE, settings.report_period_ms, action, ()))
    events = [vendor_pb2.Event(**each._asdict()) for each in settings.events]
    return tuple(params), vendor.pack(Extension(watch=watch, events=events))
