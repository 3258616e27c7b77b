"""A terminal's MIH user: it registers, reports, asks for links and does what the HOE commands."""

import asyncio
from contextlib import suppress

from mih import Device, Mihf, NoResponse, codes, types, vendor
from mih import messages as m
from mih.codes import ActionType, Status
from mih.message import VendorTlv
from mih.tasks import Tasks
from mih.vendor_pb2 import Circumstances, Extension
from networks.addresses import Directory
from networks.cell import Cell
from networks.reports import NONE, Order, unpack_coupling
from networks.wire import best_first, by_link, order_in, qos_of
from terminals.agent.events import LinkEvents
from terminals.agent.interface import Interface
from terminals.calls import Call, Command
from terminals.terminal import Gap, Terminal
from terminals.world import World

_WAITING_PAUSES = 4  # a call in a queue asks again this much less often


class MihUser:
    """An ``Uplink``."""

    def __init__(
        self,
        terminal: Terminal,
        world: World,
        mihf: Mihf,
        directory: Directory,
        hoe: str,
        ack_all: bool = False,
    ) -> None:
        self.terminal, self.mihf, self.directory, self.hoe = terminal, mihf, directory, hoe
        self._world, self._radio = world, terminal.radio
        self.events = events = LinkEvents(
            terminal.row,
            world,
            terminal.radio,
            mihf,
            directory,
            self.report,
            terminal.move_if_prepared,
            ack_all,
        )
        self.link_down, self.level_changed = events.link_down, events.level_changed
        terminal.uplink, world.sleepers[terminal.row] = self, events
        self._loop, self._tasks = asyncio.get_running_loop(), Tasks()
        self._registration: asyncio.Future[None] | None = None
        self._reports = 0
        self._served: tuple[Call | None, Cell | None] = None, None
        """The last call that had a link, and that link's cell."""
        device = Device(info="mihlab terminal", battery_pct=self._battery_pct, vendor=self.report)
        for link_id in dict.fromkeys(events.link_ids.values()):
            mihf.add_link(Interface(link_id, events), device)
        mihf.on_deregister = self._on_deregister
        mihf.serve(m.NetCommitRequest, self._on_commit)
        mihf.serve(m.NetCandidateQueryRequest, self._on_query)
        mihf.serve(m.LinkActionsRequest, self._on_actions)

    # Registration

    def joined(self) -> None:
        """Register with the HOE, if a cell is in reach."""
        registered = self.hoe in self.mihf.peers
        here = self._world.motion.present[self.terminal.row]
        if here and not registered and self._registration is None and self.terminal.covered:
            self._registration = self._tasks.spawn(self._register())

    def _on_deregister(self, peer: str) -> None:
        """An HOE that has restarted frees whatever was prepared."""
        self._radio.prepared = (), Command()
        self.joined()

    def leaving(self) -> None:
        if self.hoe in self.mihf.peers and self.terminal.covered:
            self._tasks.spawn(self.mihf.deregister(self.hoe))

    async def _register(self) -> None:
        """A served terminal keeps trying: unregistered, its link's events would go unheard."""
        with suppress(NoResponse):
            await self.mihf.register(self.hoe)
        self._registration = None
        if self._radio.cell and self.hoe not in self.mihf.peers and not self.terminal.closed:
            self._loop.call_later(self.mihf.timers.give_up_s, self.joined)

    # Asking for a link

    def ask(self, at_once: bool) -> None:
        call, gap = self.terminal.call, self.terminal.gap
        assert call and gap
        self._tasks.spawn(self._ask(call, gap, at_once))

    async def _ask(self, call: Call, gap: Gap, at_once: bool) -> None:
        """Ask until the gap closes, since the question or what follows it can be lost."""
        terminal, hoe, timers = self.terminal, self.hoe, self.mihf.timers
        if not at_once:
            await asyncio.sleep(timers.give_up_s)
        while terminal.gap is gap:
            self.joined()
            if self._registration:
                await self._registration
            if terminal.gap is not gap:
                return
            pause_s = timers.retransmit_s
            if hoe in self.mihf.peers and terminal.covered and not self._radio.attaching:
                with suppress(NoResponse):
                    response = await self.mihf.request(hoe, self.candidate_query(call))
                    if response.status == Status.REJECTED and terminal.gap is gap:
                        terminal.dismiss(order_in(response))
                    elif response.status == Status.AUTHORIZATION_FAILURE:
                        self.mihf.forget(hoe)
                        pause_s = 0
                    elif response.vendor and order_in(response).queued and terminal.gap is gap:
                        terminal.wait()
                        pause_s = _WAITING_PAUSES * timers.give_up_s
                    else:
                        pause_s = timers.give_up_s
            if terminal.gap is gap:
                await asyncio.sleep(pause_s)

    def candidate_query(self, call: Call, trigger: str = "") -> m.MnCandidateQueryRequest:
        return m.MnCandidateQueryRequest(
            link=self.events.link(self._radio.cell),
            candidates=self._heard(call),
            qos=self._qos(call),
            vendor=self.report(trigger),
        )

    # Its state

    def _heard(self, call: Call) -> tuple[types.LinkPoas, ...]:
        heard = self._world.measure(self.terminal.row, call.rate_kbps)
        return by_link(map(self.events.link, map(self._world.cells.__getitem__, best_first(heard))))

    def _qos(self, call: Call) -> types.QosList:
        return qos_of(call.level, round(1000 * self.terminal.profile.call_timeout_s))

    def _battery_pct(self) -> int:
        charge_pct = self.terminal.standing.charge_pct
        return -1 if charge_pct is None else round(charge_pct)

    def report(self, trigger: str | None = None, attempt: int = 0) -> tuple[VendorTlv, ...]:
        terminal, cells, state = self.terminal, self._world.cells, self.terminal.report()
        extension = Extension()
        if trigger:
            extension.order.trigger = trigger
        if attempt:
            extension.order.attempt = attempt
        report = extension.report
        report.sequence = self._reports = self._reports + 1
        report.since_s = state.since_s
        if state.made_s > state.since_s:
            report.made_s = state.made_s
        if state.call:
            report.call, report.level, report.rate_kbps, report.signal_weight = state[2:6]
            if not (state.may_preempt and state.preemptable):
                report.may_not_preempt = not state.may_preempt
                report.not_preemptable = not state.preemptable
            report.established = state.established
            if state.queue_places or state.min_rate_kbps:
                report.queue_places, report.min_rate_kbps = state[12:14]
            if state.triggered or state.nearing:
                report.triggered[:] = [cells[n].id for n in state.triggered]
                report.nearing[:] = [cells[n].id for n in state.nearing]
            if state.circumstances:
                report.circumstances.CopyFrom(Circumstances(**state.circumstances._asdict()))
            terminal.reported = [*terminal.reported[-2:], (state.made_s, state.links)]
            add = report.links.add
            for link in state.links.values():
                x = add()  # setting fields takes less than half the time of keywords
                (
                    n,
                    x.efficiency,
                    x.quality,
                    x.power_mw,
                    x.units,
                    x.grant,
                    fading_s,
                    x.signal_dbm,
                    x.sinr_db,
                    coupling,
                ) = link
                x.cell = cells[n].id
                if fading_s:
                    x.fading_s = fading_s
                if coupling:
                    x.floor, interferers, x.ratios[:] = unpack_coupling(coupling)
                    x.interferers[:] = [cells[n].id for n in interferers]
            if state.serving != NONE:
                report.serving, report.starved = cells[state.serving].id, state.starved
        return vendor.pack(extension)

    # Changing links

    def move(self, cell: Cell, order: Order, initiator: str) -> bool:
        """Start to attach to a cell. False if the link layer cannot."""
        link = self.events.link(cell)
        action = types.LinkAction(link.id, link.poa, ActionType.POWER_UP)
        if self.mihf.link_action(action).result != codes.ActionResult.SUCCESS:
            return False
        self.terminal.commanded(Command(order.attempt, order.trigger, order.trigger_s, initiator))
        return True

    def disconnect(self, retain: bool) -> None:
        link = self.events.link(self._radio.cell)
        attributes = codes.ActionAttributes(codes.ActionAttributes.RETAIN_RESOURCES * retain)
        self.mihf.link_action(types.LinkAction(link.id, None, ActionType.DISCONNECT, attributes))

    def link_left(self, cell: Cell) -> None:
        self.events.link_left(cell)

    def fell_silent(self) -> None:
        """A re-establishment is no handover, so it names no old link."""
        self._served = None, None

    def link_up(self, cell: Cell, old: Cell | None) -> None:
        self.events.link_up(cell, old)
        self._complete(cell, codes.HandoverResult.SUCCESS)
        self._served = self.terminal.call, cell

    def attach_failed(self, cell: Cell) -> None:
        self._complete(cell, codes.HandoverResult.FAILURE)

    def _complete(self, cell: Cell, result: codes.HandoverResult) -> None:
        """A call's first link follows none, so the old link has no point of attachment."""
        (call, old), link = self._served, self.events.link(cell)
        request = m.MnCompleteRequest(
            link=self.events.link(old) if call is self.terminal.call else types.LinkTuple(link.id),
            new_link=link,
            result=result,
            vendor=self.report(attempt=self.terminal.command.attempt),
        )
        self.mihf.request(self.hoe, request).cancel()  # if it is lost, the HOE asks

    # The HOE's commands

    def _on_query(self, request: m.NetCandidateQueryRequest) -> m.NetCandidateQueryResponse:
        call, status = self.terminal.call, codes.HandoverStatus
        # Only the link with the best cell: Wireshark takes a list of two for malformed.
        best = self._heard(call)[:1] if call else ()
        preferred = tuple([types.PreferredLink(each, self._qos(call)) for each in best if call])
        return m.NetCandidateQueryResponse(
            link=self.events.link(self._radio.cell),
            handover_status=status.PERMITTED
            if call and not self._radio.attaching
            else status.DECLINED,
            preferred=preferred,
            vendor=self.report(),
        )

    def _on_commit(self, request: m.NetCommitRequest) -> m.NetCommitResponse:
        order, cell = order_in(request), self.directory.first_cell(request.targets)
        if order.conditional:
            return self._on_preparation(request, order)
        last = self.terminal.command  # a restarted HOE counts anew, but its triggers are later
        overtaken = order.attempt < last.attempt and 0 < order.trigger_s < (last.trigger_s or 0)
        if not cell or overtaken or not self._concerns(order):
            return m.NetCommitResponse(status=Status.REJECTED, vendor=self.report())
        if not self.move(cell, order, "network"):
            return m.NetCommitResponse(status=Status.FAILURE, vendor=self.report())
        target = self.directory.addresses[cell.index]
        return m.NetCommitResponse(link_type=request.link_type, target=target)

    def _on_preparation(self, request: m.NetCommitRequest, order: Order) -> m.NetCommitResponse:
        """Its targets take the place of all earlier ones. They were released if it has moved."""
        cells = [self.directory.first_cell([target]) for target in request.targets]
        overtaken = order.attempt < self._radio.prepared[1].attempt
        overtaken |= order.trigger_s < self.terminal.linked_s
        if overtaken or not (self._concerns(order) and self._radio.cell):
            return m.NetCommitResponse(status=Status.REJECTED)
        targets = tuple(cell.index for cell in cells if cell)
        self._radio.prepared = targets, Command(order.attempt, order.trigger, initiator="terminal")
        return m.NetCommitResponse(link_type=request.link_type)

    def _on_actions(self, request: m.LinkActionsRequest) -> m.LinkActionsResponse:
        if any(action.type != ActionType.DISCONNECT for action in request.actions):
            return m.LinkActionsResponse(status=Status.REJECTED)
        result = codes.ActionResult.REFUSED
        if self._concerns(order := order_in(request)):
            result = codes.ActionResult.SUCCESS
            if order.cause:
                self.terminal.dismiss(order)
            else:
                self.terminal.break_link()
        results = tuple(types.LinkActionResult(action.id, result) for action in request.actions)
        return m.LinkActionsResponse(results=results, vendor=self.report())

    def _concerns(self, order: Order) -> bool:
        """An order that was delayed may be about a call that is over."""
        call = self.terminal.call
        return call is not None and order.call in (0, call.number)
