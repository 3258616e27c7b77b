import asyncio
from random import Random

import networkx as nx
import pytest

from mih import messages as m
from mih import vendor
from mih.codes import HandoverResult, Status
from mih.vendor_pb2 import Extension, Grant, Order
from networks.backhaul import Backhaul
from networks.cell import Cell
from networks.cell_agent import CellAgent
from tests.networks.test_radio import spec
from tests.support.wire import LINK, Wire


class Bearer:
    units, reason = 0, None

    def need(self):
        return 1

    def granted(self, units):
        self.units = units

    def lost(self, reason, order=None):
        self.reason = reason


async def access_point():
    hoe, mihf = await Wire().pair()
    CellAgent(cell := Cell(spec("wifi"), 0, reservation_s=2), mihf)
    return hoe, cell


async def reserve(hoe, terminal, units, least=None):
    wanted = Extension(order=Order(call=1), grant=Grant(units=units, least_units=least or units))
    request = m.N2nCommitRequest(
        terminal=terminal, link_id=LINK.id, poa=LINK.id.addr, vendor=vendor.pack(wanted)
    )
    response = await hoe.request("b", request)
    return response.status, vendor.unpack(response).grant.units


async def complete(hoe, terminal, cause=""):
    order = vendor.pack(Extension(order=Order(call=1, cause=cause)))
    request = m.N2nCompleteRequest(
        terminal=terminal, link=LINK, new_link=LINK, result=HandoverResult.SUCCESS, vendor=order
    )
    return await hoe.request("b", request)


async def test_a_cell_refuses_to_overbook():
    hoe, cell = await access_point()
    assert await reserve(hoe, "x", 6000) == (Status.SUCCESS, 6000)
    assert await reserve(hoe, "y", 4001) == (Status.REJECTED, 0)
    assert await reserve(hoe, "y", 4400, least=3900) == (Status.SUCCESS, 4000)
    assert cell.ledger.used == cell.peak_units == 10_000


async def test_a_reservation_expires_unless_the_terminal_attaches():
    hoe, cell = await access_point()
    await reserve(hoe, "x", 100)
    await reserve(hoe, "y", 200)
    cell.attach(("y", 1), Bearer())
    await asyncio.sleep(2.1)
    assert cell.ledger.units == {("y", 1): 200}


async def test_each_reservation_expires_at_its_own_time():
    hoe, cell = await access_point()
    for terminal in "xyzx":  # which renews x
        await reserve(hoe, terminal, 100)
        await asyncio.sleep(0.48)
    held = []
    for _ in range(5):
        await asyncio.sleep(0.25)
        held.append("".join(sorted(terminal for terminal, _ in cell.ledger.units)))
        await asyncio.sleep(0.25)
    assert held == ["xyz", "xz", "x", "", ""]
    await reserve(hoe, "x", 100)
    await asyncio.sleep(2)
    assert cell.ledger.used == 0


async def test_link_adaptation_takes_only_free_units():
    hoe, cell = await access_point()
    await reserve(hoe, "x", 9000)
    await reserve(hoe, "y", 500)
    cell.attach(("y", 1), bearer := Bearer())
    cell.adapt([(("y", 1), 3000, 2800)])
    assert bearer.units == 1000
    cell.adapt([(("y", 1), 50, 50)])
    assert (bearer.units, cell.ledger.used) == (50, 9050)


async def test_a_link_in_use_is_cut_only_to_end_its_call():
    hoe, cell = await access_point()
    await reserve(hoe, "x", 100)
    cell.attach(("x", 1), bearer := Bearer())
    assert (await complete(hoe, "x")).retained
    assert not (await complete(hoe, "x", "preempted")).retained
    assert (bearer.reason, cell.ledger.used) == ("no-resources", 0)


def test_the_backhaul_takes_the_path_of_least_delay():
    backhaul = Backhaul([("a", "b", 9), ("a", "r", 1), ("r", "b", 2), ("x", "y", 1)])
    assert backhaul.delay_s("a", "b") == backhaul.delay_s("b", "a") == 3
    assert backhaul.delay_s("a", "x") is None


@pytest.mark.parametrize("seed", range(30))
def test_stars_and_other_backhauls_agree_with_floyd_warshall(seed):
    random, nodes = Random(seed), "habcde"
    pairs = [(node, "h") for node in nodes[1 : random.randint(2, 6)]]
    pairs += random.sample([("a", "b"), ("d", "e"), ("c", "e")], random.choice([0, 0, 1, 2]))
    links = [(*pair, random.choice([0, 0.005, 0.02])) for pair in pairs]
    backhaul, graph = Backhaul(links, hubs=["h"]), nx.empty_graph(nodes)
    for down in (None, random.choice(pairs), None):
        for one, other, _ in links:
            backhaul.switch(other, one, up=(one, other) != down)
        graph.clear_edges()
        graph.add_weighted_edges_from(link for link in links if link[:2] != down)
        for one, delays in nx.floyd_warshall(graph).items():
            found = [backhaul.delay_s(one, other) for other in nodes]
            least = [None if delays[other] > 1 else delays[other] for other in nodes]
            assert found == pytest.approx(least)
