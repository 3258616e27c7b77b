"""The HOE as an MIH user: it hears terminals, and turns what they say into triggers."""

import asyncio
from typing import get_args

from hoe.decide.arrays import NONE
from hoe.execute.decisions import Decisions
from hoe.execute.energy import save_energy
from hoe.execute.executor import Executor
from hoe.execute.settings import Observer, Settings
from hoe.view.state import Call, Cell, Motive, Reason, View, is_sound
from hoe.wire.discovery import Discovery
from hoe.wire.peers import Peers
from mih import Message, Mihf, types, vendor
from mih import messages as m
from mih.codes import LinkDownReason, Status
from mih.refusal import refusal
from mih.tasks import Tasks
from mih.vendor_pb2 import Extension, Report

_MAX_STRANGERS = 1024


class Hoe:
    def __init__(self, mihf: Mihf, settings: Settings, observer: Observer) -> None:
        self.view = View(settings.policy)
        self._mihf, self._settings = mihf, settings
        self._loop = asyncio.get_running_loop()
        self._tasks = tasks = Tasks()
        self._peers = Peers(mihf, settings, tasks, self._hear)
        self._executor = Executor(
            self.view, self._peers, tasks, self, observer, settings.attach_timeout_s
        )
        self._decisions = Decisions(
            self.view, settings, self._executor, tasks, observer, self.probe
        )
        self._probes: dict[str, asyncio.Future[None]] = {}
        self._knows_cells, self._ready = False, asyncio.Event()
        self._upkeep = Tasks()  # which may go on for ever
        self._discovery = Discovery(
            mihf, settings.infoserver, self.view, self._upkeep, self._cell_down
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
        self._mihf.reset()

    def wind_down(self) -> None:
        """Start nothing more of its own accord."""
        self._upkeep.cancel()

    async def _start(self) -> None:
        """Calls may be going on already. The ledgers name them, and their terminals are asked."""
        await self._discovery.start()
        self._knows_cells = True
        if ledgers := list(map(self._executor.holdings.read, self.view.cells)):
            await asyncio.wait(ledgers, timeout=self._mihf.timers.give_up_s)
        self._ready.set()
        if saving := self._settings.saving:
            await save_energy(saving, self.view, self._decisions, self._executor, self._peers)

    @property
    def idle(self) -> bool:
        return not self._executor.pending and not self._tasks

    # What terminals send

    def _on_register(self, terminal: str) -> None:
        self.view.restart(terminal)
        self._peers.welcome(terminal)

    def _on_deregister(self, terminal: str) -> None:
        if call := self.view.calls.get(terminal):
            self.retire(call, "terminal-unreachable")
        self.view.restart(terminal)
        self._peers.forget(terminal)

    def _on_stranger(self, terminal: str) -> None:
        """It may have registered with an earlier HOE."""
        if self._knows_cells and len(self._probes) < _MAX_STRANGERS:
            self.probe(terminal)

    async def _on_query(self, request: m.MnCandidateQueryRequest) -> m.MnCandidateQueryResponse:
        await self._ready.wait()
        sent = vendor.unpack(request)
        if learning := self._discovery.check(sent.report):
            await asyncio.wait([learning], timeout=self._mihf.timers.give_up_s)
        call, self_moving = self._hear(request, sent.report), False
        if call and sent.report.serving:
            reason = next((t for t in get_args(vendor.Trigger) if t == sent.order.trigger), None)
            self_moving = self._reconsider(call, reason or "terminal", sent.report.since_s)
            call.self_moving = self_moving
        if call is None:
            order = self.view.dismissed.get(request.source)
            if not order or order.call != sent.report.call:
                return refusal(request, Status.FAILURE)
        elif call.trigger:
            call.answer = call.answer or self._loop.create_future()
            order = await call.answer
        else:
            order = call.dismissal
        if order:
            response = refusal(request)
            response.vendor = vendor.pack(Extension(order=order))
            return response
        preferred = None
        if call and call.goal != NONE and (self_moving or not sent.report.serving):
            cell = self.view.cells[call.goal]
            link = self._peers.link(call.terminal, cell).id
            preferred = (types.PreferredLink(types.LinkPoas(link, (cell.address,))),)
        return m.MnCandidateQueryResponse(link=request.link, preferred=preferred)

    async def _on_commit(self, request: m.MnCommitRequest) -> m.MnCommitResponse:
        call, cell = self._hear(request), self.view.by_address.get(request.target)
        since_s = vendor.unpack(request).report.since_s
        order = await self._executor.permit(call, cell, since_s) if call and cell else None
        if order is None:
            return refusal(request)
        granted = vendor.pack(Extension(order=order))
        return m.MnCommitResponse(
            link_type=request.link_type, target=request.target, vendor=granted
        )

    def _on_complete(self, request: m.MnCompleteRequest) -> m.MnCompleteResponse:
        sent = vendor.unpack(request)
        if call := self._hear(request, sent.report):
            self._executor.attach_ended(call, sent.order.attempt)
        return m.MnCompleteResponse(link=request.link, new_link=request.new_link)

    def _on_link_down(self, event: m.LinkDown) -> None:
        cell = self.view.by_address.get(event.link.poa)
        if cell and event.reason == LinkDownReason.NO_BROADCAST:
            report = vendor.unpack(event).report
            back = cell.heard_s > report.since_s or any(x.cell == cell.id for x in report.links)
            if not back:
                self._cell_down(cell)
        self._hear(event)

    def _cell_down(self, cell: Cell) -> None:
        cell.reachable, cell.down_s = False, self._loop.time()
        self._peers.give_up_on(cell)

    def _look_after(self, call: Call, since_s: float) -> None:
        """Cells that are down or silent may be back, if a terminal heard them after a time."""
        for cell in (self.view.cells[n] for n in call.links):
            if cell.down_s is not None and cell.down_s <= since_s:
                cell.revive()
            elif not cell.reachable and cell.down_s is None and cell.heard_s < since_s:
                self._executor.holdings.read(cell)

    def _on_event(self, event: m.LinkEvent | m.LinkDetected) -> None:
        report = vendor.unpack(event).report
        call, reason = self._hear(event, report), vendor.trigger_of(event)
        if call is None or call.cell == NONE:
            return
        for found in event.detected if isinstance(event, m.LinkDetected) else ():
            if (cell := self.view.by_address.get(found.link.poa)) and not cell.reachable:
                cell.revive()
        if isinstance(event, m.LinkEvent) and event.link.poa != self.view.cells[call.cell].address:
            return
        if self._settings.initiator == "network" and (reason != "rate-not-met" or call.starved):
            self._reconsider(call, reason, report.since_s)

    def _reconsider(self, call: Call, reason: Reason, since_s: float) -> bool:
        """False for a call that is on its way out already."""
        if resting := call.at_goal and not call.busy:
            self.trigger(call, Motive(reason, since_s))
        return resting

    def _hear(self, message: Message, report: Report | None = None) -> Call | None:
        """Take in a message's report. Returns its call, if the HOE follows that."""
        if not message.vendor:
            return None
        terminal, report = message.source, report or vendor.unpack(message).report
        if not (self._knows_cells and self.view.cells) or not is_sound(report):
            return None
        if not self.view.is_news(terminal, report):
            return self.view.by_key.get((terminal, report.call))
        call = self.view.calls.get(terminal)
        if call and call.number != report.call:
            if call.cell != NONE and not call.busy:
                self._executor.holdings.vacated(self.view.cells[call.cell], call)
            self.retire(call, "call-ended")
            call = None
        if call is None:
            dismissed = self.view.dismissed.get(terminal)
            if not report.call or (
                dismissed and dismissed.call == report.call and not report.serving
            ):
                return None
            call = self.view.add_call(terminal, report.call)
        before, standing = call.cell, (call.level, call.signal_weight)
        self.view.note(call, report, self._loop.time())
        self._look_after(call, call.heard_s - self._mihf.timers.give_up_s)
        if len(call.links) < len(report.links):
            self._discovery.check(report)
        if not call.busy and not call.dismissal:
            self._follow(call, before, report)
            if before != NONE and standing != (call.level, call.signal_weight):
                self._reconsider(call, "level-changed", report.since_s)
        return call

    def _follow(self, call: Call, before: int, report: Report) -> None:
        """Act on a change that no command of the HOE is waiting for."""
        if call.cell != before:
            if call.cell == NONE:
                self._executor.holdings.vacated(self.view.cells[before], call)
            self._executor.holdings.tidy(call)
            if call.goal == before:
                self.view.aim(call, call.cell)
            if call.cell != NONE:
                self.view.cells[call.cell].doubt()
            self._executor.pursue(call)
        if call.goal == NONE:
            reason: Reason = "link-down" if report.established else "new-call"
            self.trigger(call, Motive(reason, report.since_s))

    # What the executor and the decisions call

    def trigger(self, call: Call, motive: Motive) -> None:
        self._decisions.request(call, motive)

    def arrived(self, call: Call) -> None:
        if call.starved:
            self.trigger(call, Motive("rate-not-met", call.heard_s))

    def probe(self, terminal: str) -> asyncio.Future[None]:
        """Ask a terminal for a report, and forget its call if it stays silent."""

        async def ask() -> None:
            asked_s = self._loop.time()
            answered = await self._peers.measure(terminal)
            call = self.view.calls.get(terminal)
            if call and not answered and call.heard_s <= asked_s:
                self.retire(call, "terminal-unreachable")
            elif call and answered:
                self._look_after(call, asked_s)
            if self._probes.get(terminal) is probe:
                self._end_probe(terminal)

        if (probe := self._probes.get(terminal)) is None:
            probe = self._probes[terminal] = self._loop.create_future()
            self._tasks.spawn(ask())
        return probe

    def _end_probe(self, terminal: str) -> None:
        if (probe := self._probes.pop(terminal, None)) and not probe.done():
            probe.set_result(None)

    def retire(self, call: Call, why: str) -> None:
        if call.gone:
            return
        self.view.forget(call, why)
        self._end_probe(call.terminal)
        self._executor.attach_ended(call)
        if not call.busy:
            self._executor.holdings.tidy(call)
        self._executor.wake()
