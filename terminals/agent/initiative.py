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
        mihf.listen(m.LinkGoingDown, self._on_event)
        mihf.listen(m.LinkParametersReport, self._on_event)
        mihf.listen(m.LinkDetected, self._on_event)

    def _on_event(self, event: m.LinkEvent | m.LinkDetected) -> None:
        terminal, own = self._terminal, not event.source
        if own and terminal.call and terminal.settled and not self._tasks:
            self._tasks.spawn(self._try(terminal.call, trigger_of(event, vendor.unpack(event))))

    async def _try(self, call: Call, trigger: str) -> None:
        with suppress(NoResponse):  # a link that stays in trouble says so again
            if self._terminal.call is call:
                await self._hand_over(call, trigger)

    async def _hand_over(self, call: Call, trigger: str) -> None:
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
        if cell is None or cell is terminal.radio.cell:
            return
        link_type, target = user.events.link(cell).id.type, user.directory.addresses[cell.index]
        request = m.MnCommitRequest(link_type=link_type, target=target, vendor=user.report())
        response = await user.mihf.request(user.hoe, request)
        if response.status == Status.SUCCESS and terminal.call is call:
            user.move(cell, order_in(response), "terminal")
