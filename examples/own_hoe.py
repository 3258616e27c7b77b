"""A complete handover entity (HOE) that uses only the public interface of the package ``mih``.

It prefers Wi-Fi, leaves a cell that is fading, and refuses a call for which no cell has room.
Put your own algorithm in ``rank``. Start these three in any order:

    python examples/own_hoe.py
    mihlab node infoserver walk --speed 10
    mihlab node radio walk --speed 10

It keeps no account of units, since each cell refuses what does not fit. So it may be restarted.
"""

import argparse
import asyncio
import itertools
import time
from collections.abc import Coroutine, Iterator
from contextlib import suppress
from typing import Any

import mih
from mih import elements as ie
from mih import messages as m
from mih import types, vendor
from mih.codes import Events, HandoverResult, LinkType, Status

SERVER = "infoserver"
EVENTS = Events.DETECTED | Events.DOWN | Events.GOING_DOWN | Events.PARAMETERS_REPORT
TRIGGERS = {
    m.LinkDetected: "detected",
    m.LinkDown: "link-down",
    m.LinkGoingDown: "going-down",
    m.LinkParametersReport: "rate-not-met",
}


class Hoe:
    def __init__(self, mihf: mih.Mihf) -> None:
        self.mihf = mihf
        self.cells: dict[str, types.LinkId] = {}
        """The link type and the address of each cell that works."""
        self.knows_cells = asyncio.Event()
        self.moves: dict[str, asyncio.Event] = {}
        """The terminals that are being served. The event is set when an attach has ended."""
        self.attempts = itertools.count(time.time_ns() // 10**6 % 10**9)
        """They start from the clock's milliseconds, so that a restart repeats no number."""
        self.tasks: set[asyncio.Task[Any]] = set()
        mihf.on_register = lambda terminal: self.spawn(self.welcome(terminal))
        # A stranger registered with an earlier HOE. It registers anew when it is told to leave.
        mihf.on_stranger = lambda peer: self.spawn(self.ask(peer, m.DeRegisterRequest()))
        mihf.serve(m.MnCandidateQueryRequest, self.on_query)
        mihf.serve(m.MnCompleteRequest, self.on_complete)
        mihf.listen(m.PushInformation, self.read_cells)
        for kind in TRIGGERS:
            mihf.listen(kind, self.on_event)

    def rank(self, report: vendor.Report) -> list[vendor.Measurement]:
        """The cells to try for a call, the best first. This is the handover algorithm."""

        def key(link: vendor.Measurement) -> tuple[bool, bool, bool, float]:
            cellular = self.cells[link.cell].type != LinkType.IEEE_802_11
            return link.fading_s > 0, cellular, link.cell != report.serving, -link.signal_dbm

        return sorted((link for link in report.links if link.cell in self.cells), key=key)

    async def run(self) -> None:
        """Learn the cells, and stay registered with the server, which then pushes changes."""
        await self.find_server()
        self.spawn(self.learn())
        await self.mihf.stay(SERVER, rejoined=lambda: self.spawn(self.learn()))

    # The Information Server

    async def find_server(self) -> None:
        """Ask often, since a run may start half a second after the server does."""
        found = asyncio.Event()

        async def probe() -> None:
            if await self.ask(SERVER, m.CapabilityDiscoverRequest()):
                found.set()

        while not found.is_set():
            self.spawn(probe())
            with suppress(TimeoutError):
                await asyncio.wait_for(found.wait(), 0.1)

    async def learn(self) -> None:
        first = 1
        while True:
            query = ie.BinaryQuery(limit=ie.ReportLimit(100, first))
            request = m.GetInformationRequest(queries=(query,), max_response_size=1472)
            if (page := await self.ask(SERVER, request)) is None:
                await asyncio.sleep(self.mihf.timers.retransmit_s)
                continue
            self.read_cells(page)
            first += len(vendor.cells_in(page))
            if not vendor.omitted_from(page):
                self.knows_cells.set()
                return

    def read_cells(self, message: m.GetInformationResponse | m.PushInformation) -> None:
        for network in networks_in(message):
            cell = network.find(ie.NetworkId)[0].network_id
            link_type = network.find(ie.NetworkKind)[0].network_type.link_type
            if link_type and (poas := network.find(ie.Poa)):
                self.cells[cell] = types.LinkId(link_type, poas[0].find(ie.PoaLinkAddr)[0].addr)
            else:  # a cell that is down has no point of attachment
                self.cells.pop(cell, None)

    # What terminals send

    async def welcome(self, terminal: str) -> None:
        """Subscribe to a terminal's events, and ask for a report in case one has been missed."""
        for link in self.mihf.peers.get(terminal, ()):
            subscription = m.EventSubscribeRequest(link=types.LinkTuple(link), events=EVENTS)
            await self.ask(terminal, subscription)
        answer = await self.ask(terminal, m.NetCandidateQueryRequest(candidates=()))
        if answer and (report := vendor.report_in(answer)) and report.serving:
            await self.serve(terminal, report, "registered")

    def on_event(self, event: mih.Message) -> None:
        if report := vendor.report_in(event):
            self.spawn(self.serve(event.source, report, TRIGGERS[type(event)]))

    async def on_query(self, request: m.MnCandidateQueryRequest) -> m.MnCandidateQueryResponse:
        """A terminal asks until its call has a link, or is refused."""
        report = vendor.report_in(request)
        if report and not await self.serve(request.source, report, "query") and not report.serving:
            why = vendor.tlvs(vendor.Order(call=report.call, cause="no-resources"))
            return m.MnCandidateQueryResponse(status=Status.REJECTED, link=request.link, vendor=why)
        return m.MnCandidateQueryResponse(link=request.link)

    async def on_complete(self, request: m.MnCompleteRequest) -> m.MnCompleteResponse:
        """Free the cell that the terminal left, or the one that it failed to reach."""
        if ended := self.moves.get(request.source):
            ended.set()
        unused = request.link if request.result == HandoverResult.SUCCESS else request.new_link
        cell = next((id for id, poa in self.cells.items() if poa.addr == unused.poa), None)
        if cell and (report := vendor.report_in(request)) and cell != report.serving:
            release = m.N2nCompleteRequest(
                terminal=request.source,
                link=request.link,
                new_link=request.new_link,
                result=request.result,
                vendor=vendor.tlvs(vendor.Order(call=report.call)),
            )
            await self.ask(cell, release)
        return m.MnCompleteResponse(link=request.link, new_link=request.new_link)

    # Admission and handover

    async def serve(self, terminal: str, report: vendor.Report, trigger: str) -> bool:
        """Bring a call to the best cell that has room. False if none has."""
        await self.knows_cells.wait()
        if not report.call or terminal in self.moves:
            return True
        self.moves[terminal] = asyncio.Event()
        try:
            for link in self.rank(report):
                stays = link.cell == report.serving
                if (stays and not report.starved) or await self.reserve(terminal, report, link):
                    if not stays:
                        await self.move(terminal, report, link.cell, trigger)
                    return True
            return False
        finally:
            del self.moves[terminal]

    async def reserve(self, terminal: str, report: vendor.Report, link: vendor.Measurement) -> bool:
        """A reservation that no terminal attaches to expires by itself."""
        poa, own_links = self.cells.get(link.cell), self.mihf.peers.get(terminal, ())
        own = next((each for each in own_links if poa and each.type == poa.type), None)
        if not (poa and own):
            return False
        grant = vendor.Grant(
            units=link.grant, least_units=link.units, level=report.level, new=not report.established
        )
        details = vendor.tlvs(vendor.Order(call=report.call), grant)
        request = m.N2nCommitRequest(terminal=terminal, link_id=own, poa=poa.addr, vendor=details)
        return await self.ask(link.cell, request) is not None

    async def move(self, terminal: str, report: vendor.Report, cell: str, trigger: str) -> None:
        if (poa := self.cells.get(cell)) is None:
            return
        order = vendor.Order(
            call=report.call, attempt=next(self.attempts), trigger=trigger, trigger_s=report.since_s
        )
        command = m.NetCommitRequest(
            link_type=poa.type, targets=(poa.addr,), vendor=vendor.tlvs(order)
        )
        if await self.ask(terminal, command):
            print(f"{terminal} to {cell} ({trigger})", flush=True)
            with suppress(TimeoutError):
                await asyncio.wait_for(self.moves[terminal].wait(), self.mihf.timers.give_up_s)

    # Plumbing

    async def ask(self, peer: str, request: Any) -> Any:
        """The response, or None if the peer refuses or is silent."""
        with suppress(mih.NoResponse):
            response = await self.mihf.request(peer, request)
            # A cell takes commands only after a registration, which it forgets when it fails.
            if response.status == Status.AUTHORIZATION_FAILURE and peer in self.cells:
                await self.mihf.register(peer)
                response = await self.mihf.request(peer, request)
            if response.status == Status.SUCCESS:
                return response
        return None

    def spawn(self, work: Coroutine[Any, Any, Any]) -> None:
        self.tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self.tasks.discard)


def networks_in(message: m.GetInformationResponse | m.PushInformation) -> Iterator[ie.Network]:
    for answer in message.answers or ():
        for element in answer:
            if isinstance(element, ie.NetworkList):
                yield from element.find(ie.Network)


async def main() -> None:
    parser = argparse.ArgumentParser(description="An HOE of one's own, on loopback.")
    for role, port in (("hoe", 4551), ("infoserver", 4552), ("radio", 4553)):
        parser.add_argument(f"--{role}", type=int, default=port, metavar="PORT")
    parser.add_argument("--transport", choices=("udp", "tcp"), default="udp")
    args = parser.parse_args()
    kind = mih.Tcp if args.transport == "tcp" else mih.Udp
    # Every cell and terminal is behind the radio side's port.
    server, radio = ("127.0.0.1", args.infoserver), ("127.0.0.1", args.radio)
    async with kind(port=args.hoe, peers={SERVER: server}, gateway=radio) as sockets:
        await Hoe(sockets.node("hoe")).run()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        asyncio.run(main())
