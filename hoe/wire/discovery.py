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
PAGE = 100
"""Cells in one response, which keeps it under the 32 KiB that Wireshark can dissect."""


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
        self._tasks.spawn(self._mihf.join(self._infoserver))  # for its pushes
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
        """Ask page by page, and keep asking while the server is silent."""
        mihf, first = self._mihf, 1
        while True:
            query = ie.BinaryQuery(limit=ie.ReportLimit(PAGE, first))
            with suppress(NoResponse):
                response = await mihf.request(
                    self._infoserver, m.GetInformationRequest(queries=(query,))
                )
                if response.status == Status.SUCCESS:
                    if self._read(response) < PAGE:
                        return
                    first += PAGE
                    continue
            await asyncio.sleep(mihf.timers.retransmit_s)

    def _read(self, message: m.GetInformationResponse | m.PushInformation) -> int:
        """Returns how many networks the message lists."""
        view = self._view
        details = {info.id: info for info in vendor.unpack(message).cells}
        networks = [
            network
            for answer in message.answers or ()
            for element in answer
            if isinstance(element, ie.NetworkList)
            for network in element.find(ie.Network)
        ]
        for network in networks:
            with suppress(IndexError, KeyError):  # a network that is not described as a cell
                info = details[network.find(ie.NetworkId)[0].network_id]
                if info.down:
                    self._down(view.cells[view.cell_index[info.id]])
                    continue
                link_type = network.find(ie.NetworkKind)[0].network_type.link_type
                address = network.find(ie.Poa)[0].find(ie.PoaLinkAddr)[0].addr
                if link_type is not None and _is_sound(info) and len(view.cells) < MAX_CELLS:
                    self._know(info, Poa(link_type, address)).revive()
        return len(networks)

    def _know(self, info: CellInfo, poa: Poa) -> Cell:
        view, wifi = self._view, poa.link_type == LinkType.IEEE_802_11
        tech: Tech = "wifi" if wifi else "nr" if info.nr else "lte"
        if info.id not in view.cell_index:
            place = info.x_m, info.y_m, info.radius_m
            ledger = Ledger(view.policy.quota(info.id, info.capacity_units))
            self._addresses.add(view.add_cell(info.id, tech, info.unit_khz, place, ledger), poa)
        return view.cells[view.cell_index[info.id]]


def _is_sound(info: CellInfo) -> bool:
    named = 0 < len(info.id.encode()) <= MAX_ID
    placed = math.isfinite(info.x_m + info.y_m + info.radius_m)
    return named and placed and 1e-12 < info.unit_khz < 1e12 and info.capacity_units < 2**50
