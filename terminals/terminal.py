"""A terminal's MIH user: it makes calls, and does what the HOE commands."""

import asyncio
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from mih import Mihf, NoResponse, codes, types, vendor
from mih import messages as m
from mih.codes import ActionType, LinkDownReason, Status
from mih.message import VendorTlv
from mih.tasks import Tasks
from mih.vendor_pb2 import Extension, Order
from networks.cell import Cell
from networks.radio import Tech
from networks.reports import Measurement, unpack_coupling
from terminals.calls import Call, CallObserver, Command, Outcome
from terminals.radio import Radio
from terminals.standing import Entitlement, Standing
from terminals.world import NONE, World

_LOSS_CAUSES = {
    LinkDownReason.NO_BROADCAST: "cell-failed",
    LinkDownReason.PACKET_TIMEOUT: "coverage-lost",
}


@dataclass(frozen=True)
class Profile:
    terms: Entitlement
    may_preempt: bool
    preemptable: bool
    retry_s: float | None
    attach_s: Mapping[Tech, float]
    call_timeout_s: float
    """A call that has no link for this long is given up."""
    hoe: str


@dataclass(frozen=True)
class _Gap:
    """A time without a link: a call's set-up, or an interruption."""

    since_s: float
    cause: str
    """How the last link was lost; empty if it was not."""
    timer: asyncio.TimerHandle


class Terminal:
    def __init__(
        self, row: int, world: World, mihf: Mihf, profile: Profile, observer: CallObserver
    ) -> None:
        self.id, self.row, self.profile = mihf.id, row, profile
        self.call: Call | None = None
        self.stay = 0.0, math.inf
        """When it joins and leaves."""
        self.standing = Standing(profile.terms, self._on_standing)
        world.level[row] = self.standing.level
        self.radio = Radio(row, world, mihf, self, profile.attach_s)
        self._world, self._mihf, self._observer = world, mihf, observer
        self._loop = asyncio.get_running_loop()
        self._tasks = Tasks()
        self._registration: asyncio.Future[None] | None = None
        self._calls = self._reports = 0
        self._next: asyncio.TimerHandle | None = None  # the hang-up, or the retry
        self._closed = False
        self._gap: _Gap | None = None
        self._command = Command()
        self._left: Cell | None = None
        self.reported: list[tuple[float, dict[int, Measurement]]] = []
        """The times and the links of this call's last few reports."""
        mihf.on_deregister = lambda peer: self.start()
        mihf.serve(m.NetCommitRequest, self._on_commit)
        mihf.serve(m.NetCandidateQueryRequest, self._on_query)
        mihf.serve(m.LinkActionsRequest, self._on_actions)

    @property
    def idle(self) -> bool:
        return self.call is None and self._next is None

    @property
    def settled(self) -> bool:
        """Neither waiting for a link nor changing it."""
        return self._gap is None and self.radio.attaching is None

    def start(self) -> None:
        """Register with the HOE, if a cell is in reach."""
        registered = self.profile.hoe in self._mihf.peers
        here = self._world.motion.present[self.row]
        if here and not registered and self._registration is None and self._covered():
            self._registration = self._tasks.spawn(self._register())

    def join(self) -> None:
        self._world.motion.present[self.row] = True
        self.start()

    def leave(self) -> None:
        """Its user hangs up and switches it off."""
        if self.call:
            self._hang_up()
        self.close()
        self._world.motion.present[self.row] = False
        if self.profile.hoe in self._mihf.peers and self._covered():
            self._tasks.spawn(self._mihf.deregister(self.profile.hoe))

    def close(self) -> None:
        """The run's time is up: neither hang up nor try again."""
        self._closed = True
        self.standing.draw(0)
        self._plan(None)

    # Calls

    def dial(self, rate_kbps: float, until_s: float, retry: int = 0) -> None:
        self._calls += 1
        self.reported = []
        now, level = self._loop.time(), self.standing.level
        call = self.call = Call(self.id, self._calls, level, rate_kbps, retry, now, until_s)
        self._observer.call_started(call)
        if self.standing.empty or not self._covered():
            self._end("battery-empty" if self.standing.empty else "no-coverage")
            return
        self._plan(self._loop.call_at(until_s, self._hang_up))
        self._open_gap(call, "", wait_s=0)

    def dismiss(self, order: Order) -> None:
        """End the call at the HOE's word."""
        self._release(order.cause or "refused", order)

    def _on_standing(self) -> None:
        call, level = self.call, self.standing.level
        self._world.set_level(self.row, level)
        if call and self.standing.empty:
            self._release("battery-empty")
        elif call:
            if level != call.level:
                call.earlier_levels += ((self._loop.time(), call.level),)
                call.level = level
            self.radio.announce_level(level)

    def _hang_up(self) -> None:
        """A call that never got its link back was dropped, but for a short, planned break."""
        gap, cause = self._gap, ""
        if gap and self.call and self.call.connected_s is not None:
            overdue = self._loop.time() - gap.since_s > 2 * self._mihf.timers.give_up_s
            cause = gap.cause or ("timeout" if overdue else "")
        self._release(cause)

    def _give_up(self) -> None:
        self._release("timeout" if self._covered() else "no-coverage")

    def _release(self, cause: str, order: Order | None = None) -> None:
        """End the call, and with it the link."""
        self._end(cause, order)
        if self.radio.cell:
            self._disconnect(codes.ActionAttributes(0))
        elif not order:
            self.radio.announce_down(None, LinkDownReason.EXPLICIT_DISCONNECT)

    def _end(self, cause: str, order: Order | None = None) -> None:
        """Record the call's end. With no cause, its user hung up."""
        call, self.call, now = self.call, None, self._loop.time()
        assert call
        gap, outcome = self._close_gap(), _outcome(call, cause)
        call.outcome, call.cause, call.end_s = outcome, cause, now
        if order:
            call.displaced_by = order.displaced_by
            if outcome == "dropped" and order.full_target in self._world.by_id:
                command = Command(order.attempt, order.trigger, order.trigger_s)
                self._observer.call_turned_away(call, order.full_target, command)
        if gap and outcome == "dropped":
            call.end_s = gap.since_s
            # Unless another cell had no room for it, it was lost for the reason that its link was.
            if gap.cause and not (order and (order.full_target or order.displaced_by)):
                call.cause = gap.cause
        elif gap and outcome == "completed":
            call.interruption_s += now - gap.since_s
        self.radio.stop_attaching()
        self._plan(None)
        retry_s, until_s = self.profile.retry_s, call.wanted_until_s
        if cause and retry_s and now + retry_s < until_s and not self._closed:
            again = (call.rate_kbps, until_s, call.retry + 1)
            self._plan(self._loop.call_later(retry_s, self.dial, *again))
            call.wanted_until_s = now + retry_s
        self._observer.call_ended(call)

    def _plan(self, timer: asyncio.TimerHandle | None) -> None:
        if self._next:
            self._next.cancel()
        self._next = timer

    def _covered(self) -> bool:
        return self._world.signalling_cell(self.row) != NONE

    # Asking for a link

    def _open_gap(self, call: Call, cause: str, wait_s: float) -> None:
        timer = self._loop.call_later(self.profile.call_timeout_s, self._give_up)
        self._gap = _Gap(self._loop.time(), cause, timer)
        self._tasks.spawn(self._ask(call, self._gap, wait_s))

    def _close_gap(self) -> _Gap | None:
        gap, self._gap = self._gap, None
        if gap:
            gap.timer.cancel()
        return gap

    async def _register(self) -> None:
        """A served terminal keeps trying: unregistered, its link's events would go unheard."""
        with suppress(NoResponse):
            await self._mihf.register(self.profile.hoe)
        self._registration = None
        if self.radio.cell and self.profile.hoe not in self._mihf.peers and not self._closed:
            self._loop.call_later(self._mihf.timers.give_up_s, self.start)

    async def _ask(self, call: Call, gap: _Gap, wait_s: float) -> None:
        """Ask until the gap closes, since the question or what follows it can be lost."""
        hoe, timers = self.profile.hoe, self._mihf.timers
        if wait_s:
            await asyncio.sleep(wait_s)
        while self._gap is gap:
            self.start()
            if self._registration:
                await self._registration
            if self._gap is not gap:
                return
            pause_s = timers.retransmit_s
            if hoe in self._mihf.peers and self._covered() and not self.radio.attaching:
                with suppress(NoResponse):
                    response = await self._mihf.request(hoe, self.candidate_query(call))
                    if response.status == Status.REJECTED and self._gap is gap:
                        self.dismiss(vendor.unpack(response).order)
                    elif response.status == Status.AUTHORIZATION_FAILURE:
                        self._mihf.forget(hoe)
                        pause_s = 0
                    else:
                        pause_s = timers.give_up_s
            if self._gap is gap:
                await asyncio.sleep(pause_s)

    def candidate_query(self, call: Call, order: Order | None = None) -> m.MnCandidateQueryRequest:
        heard = [self._world.cells[n] for n in self._world.measure(self.row, call.rate_kbps)]
        candidates = tuple(
            types.LinkPoas(link, poas)
            for tech, link in self.radio.link_ids.items()
            if (poas := tuple(cell.address for cell in heard if cell.spec.tech == tech))
        )
        link, report = self.radio.link(self.radio.cell), self.report(order)
        return m.MnCandidateQueryRequest(link=link, candidates=candidates, vendor=report)

    def move(self, cell: Cell, order: Order, initiator: str) -> bool:
        """Start to attach to a cell. False if the link layer cannot."""
        action = types.LinkAction(self.radio.link(cell).id, cell.address, ActionType.POWER_UP)
        if self._mihf.link_action(action).result != codes.ActionResult.SUCCESS:
            return False
        self._command = Command(order.attempt, order.trigger, order.trigger_s, initiator)
        self._left = self.radio.cell
        return True

    # The HOE's commands

    def _on_query(self, request: m.NetCandidateQueryRequest) -> m.NetCandidateQueryResponse:
        link = self.radio.link(self.radio.cell)
        return m.NetCandidateQueryResponse(link=link, vendor=self.report())

    def _on_commit(self, request: m.NetCommitRequest) -> m.NetCommitResponse:
        order = vendor.unpack(request).order
        cell = self._world.first_cell(request.targets)
        if not cell or not self._concerns(order):
            return m.NetCommitResponse(status=Status.REJECTED, vendor=self.report())
        if not self.move(cell, order, "network"):
            return m.NetCommitResponse(status=Status.FAILURE, vendor=self.report())
        return m.NetCommitResponse(link_type=request.link_type, target=cell.address)

    def _on_actions(self, request: m.LinkActionsRequest) -> m.LinkActionsResponse:
        order = vendor.unpack(request).order
        if any(action.type != ActionType.DISCONNECT for action in request.actions):
            return m.LinkActionsResponse(status=Status.REJECTED)
        if self.call and self._concerns(order):
            if order.cause:
                self.dismiss(order)
            elif self.radio.cell:  # break before make: a commit follows
                self._open_gap(self.call, "", wait_s=self._mihf.timers.give_up_s)
                self._disconnect(codes.ActionAttributes.RETAIN_RESOURCES)
        success = codes.ActionResult.SUCCESS
        results = tuple(types.LinkActionResult(action.id, success) for action in request.actions)
        return m.LinkActionsResponse(results=results, vendor=self.report())

    def _concerns(self, order: Order) -> bool:
        """An order that was delayed may be about a call that is over."""
        return self.call is not None and order.call in (0, self.call.number)

    def _disconnect(self, attributes: codes.ActionAttributes) -> None:
        link = self.radio.link(self.radio.cell)
        self._mihf.link_action(types.LinkAction(link.id, None, ActionType.DISCONNECT, attributes))

    # From the link layer

    def report(self, order: Order | None = None) -> tuple[VendorTlv, ...]:
        self._reports += 1
        since_s = self._gap.since_s if self._gap else self._world.troubled_since.item(self.row)
        extension = Extension(order=order) if order else Extension()
        report = extension.report
        report.sequence, report.since_s = self._reports, min(since_s, self._loop.time())
        if call := self.call:
            report.call, report.level, report.rate_kbps = call.number, call.level, call.rate_kbps
            report.signal_weight = self.standing.signal_weight
            report.may_not_preempt = not self.profile.may_preempt
            report.not_preemptable = not self.profile.preemptable
            report.established = call.connected_s is not None
            heard = self._world.measure(self.row, call.rate_kbps)
            self.reported = [*self.reported[-2:], (self._loop.time(), heard)]
            cells = self._world.cells
            for link in heard.values():
                x = report.links.add()  # setting fields takes less than half the time of keywords
                x.cell = cells[link.cell].id
                x.efficiency, x.quality, x.power_mw, x.units, x.grant, x.fading_s = link[1:7]
                x.signal_dbm = link.signal_dbm
                if link.coupling:
                    x.floor, interferers, x.ratios[:] = unpack_coupling(link.coupling)
                    x.interferers[:] = [cells[n].id for n in interferers]
            if self.radio.cell:
                report.serving, report.starved = self.radio.cell.id, self.radio.starved
        return vendor.pack(extension)

    def consume(self, power_mw: float) -> None:
        if not self._closed:
            self.standing.draw(power_mw)

    def link_made(self, cell: Cell) -> None:
        call, gap, now = self.call, self._close_gap(), self._loop.time()
        assert call
        interruption_s = now - gap.since_s if gap and call.connected_s is not None else 0.0
        self._observer.call_linked(call, cell.id, self._command, interruption_s)
        call.cell = cell.id
        call.interruption_s += interruption_s
        if call.connected_s is None:
            call.connected_s = now

    def link_lost(self, reason: LinkDownReason, order: Order | None) -> None:
        assert self.call
        if order:
            self._end(order.cause, order)
        else:
            self._open_gap(self.call, _LOSS_CAUSES[reason], wait_s=self._mihf.timers.give_up_s)

    def attach_ended(self, cell: Cell, success: bool) -> None:
        request = m.MnCompleteRequest(
            link=self.radio.link(self._left or cell),
            new_link=self.radio.link(cell),
            result=codes.HandoverResult.SUCCESS if success else codes.HandoverResult.FAILURE,
            vendor=self.report(Order(attempt=self._command.attempt)),
        )
        self._mihf.request(self.profile.hoe, request).cancel()  # if it is lost, the HOE asks


def _outcome(call: Call, cause: str) -> Outcome:
    if call.connected_s is None:
        return "blocked" if cause else "abandoned"
    return "dropped" if cause else "completed"
