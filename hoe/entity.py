"""The HOE as an MIH user: it hears terminals, and turns what they say into triggers."""

import asyncio
import math
from typing import get_args

from hoe.decide.arrays import NONE
from hoe.execute.decisions import Decisions
from hoe.execute.energy import save_energy
from hoe.execute.settings import Observer, Settings
from hoe.execute.triggers import Triggers
from hoe.view.state import Call, Cell, View
from hoe.wire.discovery import Discovery
from hoe.wire.executor import WireExecutor
from hoe.wire.peers import Peers
from hoe.wire.reports import is_sound, read_report
from mih import Message, Mihf, types, vendor
from mih import messages as m
from mih.codes import LinkDownReason, Status
from mih.refusal import refusal
from mih.tasks import Tasks, settle
from mih.vendor_pb2 import Report
from networks.reports import Order, Trigger
from networks.wire import ordering, trigger_of

_MAX_STRANGERS = 1024


class Hoe:
    def __init__(self, mihf: Mihf, settings: Settings, observer: Observer) -> None:
        self.view = View(settings.policy)
        self._mihf, self._settings = mihf, settings
        self._loop = asyncio.get_running_loop()
        self._tasks = tasks = Tasks()
        self._peers = Peers(mihf, settings, tasks, self._hear)
        self._addresses = addresses = self._peers.addresses
        self._executor = executor = WireExecutor(self.view, observer, settings, self._peers, tasks)
        self._inquiries = executor.inquiries
        self._decisions = Decisions(self.view, settings, executor, observer, self._inquiries)
        self._triggers = Triggers(self.view, self._decisions, executor)
        self._sequences: dict[str, int] = {}
        self._knows_cells, self._ready = False, asyncio.Event()
        self._upkeep = Tasks()  # which may go on for ever
        self._discovery = Discovery(
            mihf, settings.infoserver, self.view, addresses, self._upkeep, self._cell_down
        )
        mihf.on_register, mihf.on_deregister = self._on_register, self._on_deregister
        mihf.on_stranger = self._on_stranger
        mihf.serve(m.MnCommitRequest, self._on_commit)
        mihf.serve(m.MnCandidateQueryRequest, self._on_query)
        mihf.serve(m.MnCompleteRequest, self._on_complete)
        mihf.listen(m.LinkUp, self._hear)
        mihf.listen(m.LinkDown, self._on_link_down)
        mihf.listen(m.LinkDetected, self._on_event)
        mihf.listen(m.LinkGoingDown, self._on_event)
        mihf.listen(m.LinkParametersReport, self._on_event)

    def start(self) -> None:
        self._upkeep.spawn(self._start())

    def stop(self) -> None:
        """As a crash: nobody is told."""
        self._upkeep.close()
        self._tasks.close()
        self._decisions.stopped = True
        self._mihf.reset()

    def wind_down(self) -> None:
        """Start nothing more of its own accord."""
        self._upkeep.cancel()

    async def _start(self) -> None:
        """Calls may be going on already. The ledgers name them, and their terminals are asked."""
        await self._discovery.start()
        self._knows_cells = True
        if ledgers := list(map(self._inquiries.read, self.view.cells)):
            await asyncio.wait(ledgers, timeout=self._mihf.timers.give_up_s)
        self._ready.set()
        if saving := self._settings.saving:
            await save_energy(saving, self.view, self._decisions, self._executor)

    @property
    def idle(self) -> bool:
        return not self._executor.pending and not self._tasks

    # What terminals send

    def _on_register(self, terminal: str) -> None:
        self._restart(terminal)
        self._peers.welcome(terminal)

    def _on_deregister(self, terminal: str) -> None:
        if call := self.view.calls.get(terminal):
            self._executor.retire(call, "terminal-unreachable")
        self._restart(terminal)
        self._peers.forget(terminal)

    def _restart(self, terminal: str) -> None:
        """A terminal that registers anew counts its reports and calls from the start."""
        self._sequences.pop(terminal, None)
        self._executor.dismissed.pop(terminal, None)

    def _on_stranger(self, terminal: str) -> None:
        """It may have registered with an earlier HOE."""
        if self._knows_cells and len(self._inquiries.probes) < _MAX_STRANGERS:
            self._inquiries.probe(terminal)

    async def _on_query(self, request: m.MnCandidateQueryRequest) -> m.MnCandidateQueryResponse:
        self._peers.needs.asked(request.source, request.qos)
        await self._ready.wait()
        sent = vendor.unpack(request)
        if learning := self._discovery.check(sent.report):
            await asyncio.wait([learning], timeout=self._mihf.timers.give_up_s)
        call, self_moving = self._hear(request, sent.report), False
        if call and sent.report.serving:
            reason = next((t for t in get_args(Trigger) if t == sent.order.trigger), None)
            self_moving = self._triggers.reconsider(call, reason or "terminal", sent.report.since_s)
            call.self_moving = self_moving
        if call and call.awaited != NONE and not call.trigger:
            await self._review(call)
        if call is None:
            order = self._executor.dismissed.get(request.source)
            if not order or order.call != sent.report.call:
                return refusal(request, Status.FAILURE)
        elif call.trigger:
            call.answer = call.answer or self._loop.create_future()
            order = await call.answer
        else:
            order = call.dismissal
        if order:
            response = refusal(request)
            response.vendor = ordering(order)
            return response
        preferred = None
        if call and call.goal != NONE and (self_moving or not sent.report.serving):
            cell = self.view.cells[call.goal]
            link, poas = self._peers.link(call.terminal, cell), (self._addresses.of[cell].address,)
            preferred = (
                types.PreferredLink(types.LinkPoas(link.id, poas), self._peers.needs.qos(call)),
            )
        queued = call and call.goal == NONE != call.awaited
        told = ordering(Order(sent.report.call, queued=True)) if queued else ()
        return m.MnCandidateQueryResponse(link=request.link, preferred=preferred, vendor=told)

    async def _review(self, call: Call) -> None:
        """A waiting terminal asks again now and then. No message tells of holdings that shrink."""
        fresh_s, cells = self._loop.time() - self._settings.stale_after_s, self.view.cells
        doubted = [cells[n] for n in call.links if n == call.awaited or not cells[n].reachable]
        stale = [cell for cell in doubted if cell.down_s is None and cell.heard_s < fresh_s]
        if stale:
            await asyncio.wait(map(self._inquiries.read, stale))
        if call.awaited != NONE:
            self._decisions.queues.review([call])

    async def _on_commit(self, request: m.MnCommitRequest) -> m.MnCommitResponse:
        call, cell = self._hear(request), self._addresses.cell_at.get(request.target)
        since_s = vendor.unpack(request).report.since_s
        order = await self._executor.permit(call, cell, since_s) if call and cell else None
        if order is None:
            return refusal(request)
        return m.MnCommitResponse(
            link_type=request.link_type, target=request.target, vendor=ordering(order)
        )

    def _on_complete(
        self, request: m.MnCompleteRequest
    ) -> m.MnCompleteResponse | asyncio.Future[m.MnCompleteResponse]:
        """The answer tells the terminal that its old cell has let go, so it waits for that."""
        sent = vendor.unpack(request)
        response = m.MnCompleteResponse(link=request.link, new_link=request.new_link)
        if not (call := self._hear(request, sent.report)):
            return response
        self._executor.attach_ended(call, sent.order.attempt)
        if call.cell != NONE:
            self._peers.needs.linked(request.source)
            if request.link.poa is None:  # a new call has left no cell
                return response
        answer = self._loop.create_future()
        self._executor.after_tidying(call, lambda: settle(answer, response))
        return answer

    def _on_link_down(self, event: m.LinkDown) -> None:
        cell, report = self._addresses.cell_at.get(event.link.poa), vendor.unpack(event).report
        if cell and event.reason == LinkDownReason.NO_BROADCAST:
            back = cell.heard_s > report.since_s or any(x.cell == cell.id for x in report.links)
            if not back:
                self._cell_down(cell)
        known = self._sequences.get(event.source)
        call = self._hear(event, report)
        if not call or known == self._sequences.get(event.source):  # it is no news
            return
        if call.cell == NONE:
            self._peers.needs.lost(event.source, event.reason)
        if event.reason == LinkDownReason.PACKET_TIMEOUT and self._settings.links_fail:
            self._executor.link_failed(call, report.since_s)

    def _cell_down(self, cell: Cell) -> None:
        cell.fail(self._loop.time())
        self._peers.give_up_on(cell.id)

    def _on_event(self, event: m.LinkEvent | m.LinkDetected) -> None:
        report = (sent := vendor.unpack(event)).report
        call, reason = self._hear(event, report), trigger_of(event, sent)
        if call is None or call.cell == NONE:
            return
        for found in event.detected if isinstance(event, m.LinkDetected) else ():
            if (cell := self._addresses.cell_at.get(found.link.poa)) and not cell.reachable:
                cell.revive()
        if isinstance(event, m.LinkEvent) and report.serving != self.view.cells[call.cell].id:
            return  # it is from before a handover
        if self._settings.initiator == "network" and (reason != "rate-not-met" or call.starved):
            self._triggers.reconsider(call, reason, report.since_s)

    def _hear(self, message: Message, report: Report | None = None) -> Call | None:
        """Take in a message's report. Returns its call, if the HOE follows that."""
        if not message.vendor:
            return None
        terminal, report = message.source, report or vendor.unpack(message).report
        if not (self._knows_cells and self.view.cells) or not is_sound(report):
            return None
        if report.sequence <= self._sequences.get(terminal, 0):  # a later one has overtaken it
            return self.view.by_key.get((terminal, report.call))
        self._sequences[terminal] = report.sequence
        state, ended = (
            read_report(report, self.view.cell_index),
            self._executor.dismissed.get(terminal),
        )
        dismissed = ended and ended.call == report.call and not report.serving
        if dismissed and (terminal, report.call) not in self.view.by_key:
            state = state._replace(call=0)
        if call := self._triggers.hear(terminal, state):
            if not report.links:  # it cannot have come that way, so it was a repeat from the past
                call.heard_s = -math.inf
            self._inquiries.look_after(call, call.heard_s - self._mihf.timers.give_up_s)
            if len(call.links) < len(report.links):
                self._discovery.check(report)
        return call
