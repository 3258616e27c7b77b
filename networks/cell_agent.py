"""A cell's MIH user."""

from bisect import bisect_right

from mih import Mihf, vendor
from mih import messages as m
from mih.codec import MAX_ID
from mih.codes import ActionResult, ActionType
from mih.message import VendorTlv
from mih.refusal import refusal
from mih.tasks import Tasks
from mih.types import AssignedResources, LinkActionResult, LinkTuple
from mih.vendor_pb2 import Extension
from mih.vendor_pb2 import Ledger as LedgerPage
from networks.addresses import cell_address
from networks.cell import Cell
from networks.ledger import Demand
from networks.wire import carrier, key_of, order_in

PAGE = 400
"""Holdings in one response, which keeps it under the 32 KiB that Wireshark can dissect."""


class CellAgent:
    def __init__(self, cell: Cell, mihf: Mihf) -> None:
        self._cell, self._mihf, self._tasks = cell, mihf, Tasks()
        self._address = cell_address(cell.spec.tech, cell.index)
        mihf.serve(m.LinkActionsRequest, self._on_actions)
        mihf.serve(m.N2nQueryResourcesRequest, self._on_query)
        mihf.serve(m.N2nCommitRequest, self._on_commit)
        mihf.serve(m.N2nCompleteRequest, self._on_complete)

    def start(self, infoserver: str) -> None:
        """Tell the Information Server that the cell is up, and again if that forgets it."""
        self._tasks.spawn(self._mihf.stay(infoserver))

    def stop(self, infoserver: str) -> None:
        """One frame says that it goes down. It will not be there to repeat that."""
        self._mihf.request(infoserver, m.DeRegisterRequest()).cancel()
        self._tasks.cancel()
        self._mihf.reset()

    def _on_actions(self, request: m.LinkActionsRequest) -> m.LinkActionsResponse:
        kinds = [action.type for action in request.actions]
        on = kinds == [ActionType.POWER_UP]
        if not ((on or kinds == [ActionType.LOW_POWER]) and self._cell.power(on)):
            return refusal(request)
        done = LinkActionResult(request.actions[0].id, ActionResult.SUCCESS)
        return m.LinkActionsResponse(results=(done,))

    def _on_query(self, request: m.N2nQueryResourcesRequest) -> m.N2nQueryResourcesResponse:
        after = vendor.unpack(request).ledger.after
        self._cell.measure_needs()
        start, units = key_of(after.terminal, after), self._cell.ledger.units
        calls = sorted(units)
        calls = calls[bisect_right(calls, start) :]
        page = Extension(ledger=LedgerPage(more=len(calls) > PAGE, asleep=self._cell.asleep))
        add = page.ledger.holdings.add
        for call in calls[:PAGE]:
            x = add()
            x.terminal, x.call, x.conditional = call[0], abs(call[1]), call[1] < 0
            x.units, x.attached = units[call], call in self._cell.attached
            x.level, x.least_units = self._cell.ledger.levels[call], self._cell.ledger.needs[call]
        available = self._cell.ledger.used < self._cell.ledger.capacity
        return m.N2nQueryResourcesResponse(available=available, vendor=vendor.pack(page))

    def _on_commit(self, request: m.N2nCommitRequest) -> m.N2nCommitResponse:
        extension = vendor.unpack(request)
        call, wanted = key_of(request.terminal, extension.order), extension.grant
        named = len(request.terminal) <= MAX_ID and request.terminal.isprintable()
        demand = Demand(wanted.level, wanted.units, wanted.least_units, wanted.new, wanted.squeeze)
        if not (named and (units := self._cell.reserve(call, demand))):
            return refusal(request)
        return m.N2nCommitResponse(
            terminal=request.terminal,
            link=LinkTuple(request.link_id, self._address),
            assigned=AssignedResources(request.requested.qos, carrier(units)),
            vendor=_granting(units),
        )

    def _on_complete(self, request: m.N2nCompleteRequest) -> m.N2nCompleteResponse:
        order = order_in(request)
        retained = not self._cell.release(call := key_of(request.terminal, order), order)
        return m.N2nCompleteResponse(
            terminal=request.terminal,
            link=request.link,
            new_link=request.new_link,
            retained=retained,
            vendor=_granting(self._cell.ledger.units[call]) if retained else (),
        )


def _granting(units: int) -> tuple[VendorTlv, ...]:
    extension = Extension()
    extension.grant.units = units
    return vendor.pack(extension)
