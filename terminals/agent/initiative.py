"""Terminal-initiated handover: the terminal asks for candidates, then commits to one itself."""

from contextlib import suppress

from mih import NoResponse, vendor
from mih import messages as m
from mih.codes import Status
from mih.tasks import Tasks
from networks.wire import order_in, trigger_of
from terminals.agent.user import MihUser
from terminals.calls import Call


class Initiative:
    def __init__(self, user: MihUser) -> None:
        self._user, self._terminal, mihf = user, user.terminal, user.mihf
        self._tasks = Tasks()
        self._asking: dict[float, str | None] = {}
        """While it asks on the link that came up at this time: the last event since."""
        mihf.listen(m.LinkGoingDown, self._on_event)
        mihf.listen(m.LinkParametersReport, self._on_event)
        mihf.listen(m.LinkDetected, self._on_event)

    def _on_event(self, event: m.LinkEvent | m.LinkDetected) -> None:
        terminal, own = self._terminal, not event.source
        if own and terminal.call and terminal.settled:
            trigger = trigger_of(event, vendor.unpack(event))
            if terminal.linked_s not in self._asking:
                self._tasks.spawn(self._try(terminal.call, terminal.linked_s))
            self._asking[terminal.linked_s] = trigger

    async def _try(self, call: Call, linked_s: float) -> None:
        terminal, asking = self._terminal, self._asking
        while terminal.call is call and terminal.settled and terminal.linked_s == linked_s:
            if (trigger := asking[linked_s]) is None:
                break
            asking[linked_s] = None
            with suppress(NoResponse):  # a link that stays in trouble says so again
                await self._hand_over(call, trigger, linked_s)
        del asking[linked_s]

    async def _hand_over(self, call: Call, trigger: str, linked_s: float) -> None:
        user, terminal = self._user, self._terminal
        query = user.candidate_query(call, trigger)
        answer = await user.mihf.request(user.hoe, query)
        if terminal.call is not call:
            return
        if answer.status == Status.REJECTED:
            terminal.dismiss(order_in(answer))
            return
        poas = [poa for each in answer.preferred or () for poa in each.link.poas]
        cell = user.directory.first_cell(poas)
        if cell is None or cell is terminal.radio.cell or self._is_void(call, linked_s):
            return
        link_type, target = user.events.link(cell).id.type, user.directory.addresses[cell.index]
        request = m.MnCommitRequest(link_type=link_type, target=target, vendor=user.report())
        response = await user.mihf.request(user.hoe, request)
        if response.status == Status.SUCCESS and not self._is_void(call, linked_s):
            user.move(cell, order_in(response), "terminal")

    def _is_void(self, call: Call, linked_s: float) -> bool:
        """An answer that comes after the link has failed, or after the next one is up."""
        terminal = self._terminal
        failed = terminal.gap is not None and terminal.gap.cause == "link-failed"
        return failed or terminal.call is not call or terminal.linked_s != linked_s
