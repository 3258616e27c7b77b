"""Learning the cells from the Information Server."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress

from hoe.view.state import Cell, View
from hoe.wire.addresses import Addresses, Poa
from mih import Mihf, NoResponse, vendor
from mih import elements as ie
from mih import messages as m
from mih.codec import MAX_ID
from mih.codes import LinkType, Status
from mih.tasks import Tasks
from mih.vendor_pb2 import CellInfo, Report
from networks.ledger import Ledger
from networks.reports import Tech

MAX_CELLS = 65536
MAX_RESPONSE = 1472
"""Octets, which fit one Ethernet packet. The ODTONE daemon drops a frame of over 1,500."""
_LAST = 0xFFFF  # entry that a report limit can name


class Discovery:
    def __init__(
        self,
        mihf: Mihf,
        infoserver: str,
        view: View,
        addresses: Addresses,
        tasks: Tasks,
        down: Callable[[Cell], None],
    ) -> None:
        self._addresses, self._down = addresses, down
        self._mihf, self._infoserver, self._view, self._tasks = mihf, infoserver, view, tasks
        self._learning: asyncio.Future[None] | None = None
        self._asked_s = -math.inf
        mihf.listen(m.PushInformation, self._on_push)

    async def start(self) -> None:
        # Registering brings its pushes. Those of a time without registration have been missed.
        self._tasks.spawn(
            self._mihf.stay(self._infoserver, lambda: self._tasks.spawn(self._learn()))
        )
        await self._learn()

    def check(self, report: Report) -> asyncio.Future[None] | None:
        """Ask again if a terminal hears an unknown cell, whose push may have been lost."""
        if all(link.cell in self._view.cell_index for link in report.links):
            return None
        now, busy = asyncio.get_running_loop().time(), self._learning and not self._learning.done()
        if not busy and now > self._asked_s + self._mihf.timers.give_up_s:
            self._asked_s, self._learning = now, self._tasks.spawn(self._learn())
        return self._learning

    def _on_push(self, push: m.PushInformation) -> None:
        if push.source == self._infoserver:
            self._read(push)

    async def _learn(self) -> None:
        """The first page shows how many cells fit one. The others are then asked for together."""
        self._read(page := await self._page(1, _LAST))
        size = max(len(_networks(page)), 1)
        total = min(size + vendor.omitted_from(page), _LAST)
        asked = [
            (first, self._tasks.spawn(self._page(first, size)))
            for first in range(size + 1, total + 1, size)
        ]
        for first, answer in asked:  # in the server's order, in which the view numbers cells
            self._read(page := await answer)
            end = first + size
            while (left := vendor.omitted_from(page)) and first < end - left <= _LAST:
                first = end - left  # these have longer ids
                self._read(page := await self._page(first, left))

    async def _page(self, first: int, entries: int) -> m.GetInformationResponse:
        """Keep asking while the server is silent."""
        query = ie.BinaryQuery(limit=ie.ReportLimit(entries, first))
        request = m.GetInformationRequest(queries=(query,), max_response_size=MAX_RESPONSE)
        while True:
            with suppress(NoResponse):
                response = await self._mihf.request(self._infoserver, request)
                if response.status == Status.SUCCESS:
                    return response
            await asyncio.sleep(self._mihf.timers.retransmit_s)

    def _read(self, message: m.GetInformationResponse | m.PushInformation) -> None:
        view = self._view
        details = {info.id: info for info in vendor.unpack(message).cells}
        for network in _networks(message):
            with suppress(IndexError, KeyError):  # a network that is not described as a cell
                info = details[network.find(ie.NetworkId)[0].network_id]
                if info.down:
                    self._down(view.cells[view.cell_index[info.id]])
                    continue
                link_type = network.find(ie.NetworkKind)[0].network_type.link_type
                address = network.find(ie.Poa)[0].find(ie.PoaLinkAddr)[0].addr
                if link_type is not None and _is_sound(info) and len(view.cells) < MAX_CELLS:
                    self._know(info, Poa(link_type, address)).revive()

    def _know(self, info: CellInfo, poa: Poa) -> Cell:
        view, wifi = self._view, poa.link_type == LinkType.IEEE_802_11
        tech: Tech = "wifi" if wifi else "nr" if info.nr else "lte"
        if info.id not in view.cell_index:
            place = info.x_m, info.y_m, info.radius_m
            ledger = Ledger(view.policy.quota(info.id, info.capacity_units))
            self._addresses.add(view.add_cell(info.id, tech, info.unit_khz, place, ledger), poa)
        return view.cells[view.cell_index[info.id]]


def _networks(message: m.GetInformationResponse | m.PushInformation) -> list[ie.Network]:
    return [
        network
        for answer in message.answers or ()
        for element in answer
        if isinstance(element, ie.NetworkList)
        for network in element.find(ie.Network)
    ]


def _is_sound(info: CellInfo) -> bool:
    named = 0 < len(info.id.encode()) <= MAX_ID
    placed = math.isfinite(info.x_m + info.y_m + info.radius_m)
    return named and placed and 1e-12 < info.unit_khz < 1e12 and info.capacity_units < 2**50
