import asyncio
import sys
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hoe.view.state import View
from hoe.wire.addresses import Addresses
from hoe.wire.discovery import Discovery
from infoserver.geodesy import Place, read_lci, write_lci
from infoserver.server import MAX_QUERIES, MAX_UNAUTHENTICATED
from mih import elements as ie
from mih import encode, vendor
from mih import messages as m
from mih.codes import LinkType, NetworkTypes, QueryTypes, Status
from mih.tasks import Tasks
from mih.types import MacAddr, NetworkType
from networks.quota import Policy
from tests.infoserver.support import Bench, names, networks
from tests.support.scenarios import cell

AP1 = MacAddr.parse("02:aa:00:00:00:02")
ALL = ie.BinaryQuery()
MANY = [cell(f"c{n}", "wifi", n) for n in range(400)]


def near(location=None, poa=None, radius_m=None, **more):
    return ie.BinaryQuery(ie.QuerierLocation(location, poa, radius_m), **more)


def geo(latitude, longitude):
    return ie.GeoBinary(write_lci(Place(latitude, longitude)))


def omitted(answer):
    marks = [e for e in answer if isinstance(e, ie.UnknownElement) and e.code == 0x20000000]
    return sum(int.from_bytes(mark.data.removeprefix(vendor.OUI)) for mark in marks)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (ALL, ["bs1", "ap1", "ap2"]),
        (ie.BinaryQuery(network_types=NetworkTypes.IEEE_802_11), ["ap1", "ap2"]),
        (ie.BinaryQuery(network_types=NetworkTypes.GSM), []),
        (ie.BinaryQuery(network_ids=("ap2", "other")), ["ap2"]),
        (ie.BinaryQuery(limit=ie.ReportLimit(1, first=2)), ["ap1"]),
        (near(poa=AP1, radius_m=99), ["ap1"]),
        (near(poa=AP1, radius_m=100), ["ap1", "bs1"]),
        (near(poa=AP1, radius_m=900, network_types=NetworkTypes.IEEE_802_11), ["ap1", "ap2"]),
        (near(ie.CellLocation(3), radius_m=5000, limit=ie.ReportLimit(2)), ["ap2", "ap1"]),
        (near(ie.CellLocation(3), AP1, 0), ["ap2"]),
        (near(ie.CivicXml("<civicAddress/>"), AP1, 0), ["ap1"]),
        (near(geo(0, 0.009), radius_m=2), ["ap2"]),  # 1001.9 m east
        (near(geo(0.009, 0), radius_m=996), ["bs1"]),  # 995.2 m north
        (near(geo(0, 0.003)), ["bs1"]),  # 334 m east, which only bs1 covers
        (near(geo(-40, 170), radius_m=5000), []),
    ],
)
async def test_a_binary_query_selects_cells(query, expected):
    response = await Bench().ask(query)
    assert names(response.answers[0]) == expected
    assert [info.id for info in vendor.unpack(response).cells] == expected


async def test_the_querier_s_own_network_type_narrows_nothing():
    query = ie.BinaryQuery(network_ids=("bs1", "ap1"))
    response = await Bench().ask(query, network_type=NetworkType(LinkType.IEEE_802_11))
    assert names(response.answers[0]) == ["bs1", "ap1"]


async def test_a_listed_location_is_on_the_earth_and_finds_its_cell():
    bench = Bench(origin=(60, -20))
    ap2 = networks((await bench.ask(ALL)).answers[0])[2]
    location = ap2.find(ie.Poa)[0].find(ie.PoaLocation)[0].location
    place = read_lci(location.lci)
    # A degree of longitude is 55.8 km long there.
    assert (place.latitude, place.longitude) == pytest.approx((60, -20 + 1 / 55.8), abs=1e-5)
    assert names((await bench.ask(near(location, radius_m=0))).answers[0]) == ["ap2"]


@pytest.mark.parametrize(
    "queries",
    [
        [],
        [ALL] * (MAX_QUERIES + 1),
        [ALL, near(radius_m=5)],
        [near(ie.CellLocation(4))],
        [near(poa=MacAddr(b"other"))],
        [near(ie.GeoXml("<gml/>"))],
        [near(ie.GeoBinary(bytes(16)))],  # no datum
        [near(ie.GeoBinary(bytes.fromhex("88c8") + bytes(13) + b"\1"))],  # 100 degrees north
    ],
)
async def test_what_cannot_be_answered_is_rejected(queries):
    response = await Bench().ask(*queries)
    assert (response.status, response.answers) == (Status.REJECTED, None)


POA = [ie.PoaLinkAddr, ie.PoaLocation, ie.PoaChannelRange, ie.PoaSystemInfo]


def outline(container):
    return [outline(e) if isinstance(e, ie.Poa) else type(e) for e in container.members]


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ([ie.Network], [ie.NetworkKind, ie.OperatorId, ie.NetworkId, POA]),
        ([ie.Network, ie.NetworkId, ie.Cost], [ie.NetworkId]),
        ([ie.Poa, ie.NetworkId], [ie.NetworkId, POA]),
        ([ie.Poa, ie.PoaLocation], [[ie.PoaLocation]]),
        ([ie.PoaLinkAddr], [[ie.PoaLinkAddr]]),
        ([ie.Cost], []),
    ],
)
async def test_a_template_chooses_the_elements(template, expected):
    query = ie.BinaryQuery(template=tuple(kind.identifier for kind in template))
    response = await Bench().ask(query)
    assert [outline(network) for network in networks(response.answers[0])] == [expected] * 3


@settings(max_examples=25)
@given(st.integers(1, 40_000))
async def test_a_size_limit_gives_as_many_whole_networks_as_fit(size):
    bench = Bench(MANY[:250])
    response = await bench.ask(ALL, max_response_size=size)
    count = len(names(response.answers[0])) if response.answers else 0
    if count:
        assert len(encode(response)) <= size
        assert names(response.answers[0]) == [c["id"] for c in MANY[:count]]
        assert omitted(response.answers[0]) == vendor.omitted_from(response) == 250 - count
    else:
        assert response.status == Status.FAILURE
    if count < 250:
        one_more = await bench.ask(ie.BinaryQuery(limit=ie.ReportLimit(count + 1)))
        mark = 12 if count + 1 < 250 else 0
        assert len(encode(one_more)) + mark > size


@pytest.mark.parametrize("how", [{"uir": True}, {"unauthenticated": True}])
async def test_unauthenticated_queries_share_a_small_response(how):
    last = ie.BinaryQuery(network_ids=("c399",))
    response = await Bench(MANY).ask(ALL, last, max_response_size=9000, **how)
    assert MAX_UNAUTHENTICATED - 200 < len(encode(response)) <= MAX_UNAUTHENTICATED
    cut, whole = response.answers
    assert len(names(cut)) + omitted(cut) == 400
    assert (names(whole), omitted(whole)) == (["c399"], 0)


async def test_a_client_that_set_no_limit_never_gets_a_part():
    response = await Bench(MANY).ask(ALL, ALL)
    assert (response.status, response.answers) == (Status.FAILURE, None)


@pytest.mark.parametrize(("count", "growth"), [(12, 0), (205, 0), (205, 1)])
async def test_the_hoe_learns_every_cell_in_frames_that_odtone_takes(count, growth):
    cells = [
        cell(f"{n:0{1 + growth * n // 6}}", "lte", n + 1, 1, channels=n + 1) for n in range(count)
    ]
    bench = Bench(cells)
    bench.wire.delay_s = 0.01
    view, tasks = View(Policy(1, {}, {}, None, {}, {}, 1)), Tasks()
    await Discovery(bench.client, "infoserver", view, Addresses(), tasks, down=print).start()
    assert [(c.id, c.capacity) for c in view.cells] == [
        (c["id"], 1000 * c["channels"]) for c in cells
    ]
    assert max(len(encode(message)) for message in bench.wire.log) <= 1500
    if not growth:  # two round trips, however many cells there are
        assert asyncio.get_running_loop().time() == pytest.approx(0.04)


def states(message):
    """Each network's id, whether it has a PoA, and whether it is marked down."""
    listed = zip(networks(message.answers[0]), vendor.unpack(message).cells, strict=True)
    return [(info.id, bool(network.find(ie.Poa)), info.down) for network, info in listed]


async def test_changes_are_pushed_to_registered_peers_that_are_no_cells():
    bench = Bench()
    bench.wire.node("stranger")
    for id, up in [("client", 1), ("bs1", 1), ("left", 0), ("ap1", 0), ("ap1", 1), ("ap1", 1)]:
        await bench.switch(id, up)
    await asyncio.sleep(1)
    pushes = [each for each in bench.wire.log if isinstance(each, m.PushInformation)]
    assert [(push.destination, states(push)) for push in pushes] == [
        ("client", [("ap1", False, True)]),
        ("client", [("ap1", True, False)]),
    ]


async def test_a_down_cell_keeps_its_place_in_the_list_but_is_not_nearby():
    bench = Bench()
    before = await bench.ask(ALL)
    await bench.switch("ap1", up=False)
    listed = states(await bench.ask(ALL))
    assert listed == [("bs1", True, False), ("ap1", False, True), ("ap2", True, False)]
    assert names((await bench.ask(near(poa=AP1, radius_m=200))).answers[0]) == ["bs1"]
    await bench.switch("ap1", up=True)
    assert replace(await bench.ask(ALL), tid=before.tid) == before


async def test_a_cell_that_fails_before_it_has_registered_is_down():
    bench = Bench()
    await bench.wire.node("ap1").request("infoserver", m.DeRegisterRequest())
    assert [each.down for each in vendor.cells_in(await bench.ask(ALL))] == [False, True, False]


@pytest.mark.parametrize(("witness", "down"), [("radio", True), ("absent", False)])
async def test_silent_cells_are_down_if_a_run_is_under_way(witness, down):
    bench = Bench()
    bench.wire.node("radio")
    watch = asyncio.ensure_future(bench.server.keep_watch(witness, []))
    await asyncio.sleep(0)
    assert [each.down for each in vendor.cells_in(await bench.ask(ALL))] == [down] * 3
    watch.cancel()


async def test_the_hoe_registers_with_a_restarted_server_and_learns_what_it_missed():
    bench, downs = Bench(), []
    view, tasks = View(Policy(1, {}, {}, None, {}, {}, 1)), Tasks()
    await Discovery(bench.client, "infoserver", view, Addresses(), tasks, downs.append).start()
    for id in ("bs1", "ap2"):
        tasks.spawn(bench.wire.node(id).stay("infoserver"))
    await asyncio.sleep(1)
    bench.restart()
    tasks.spawn(bench.server.keep_watch("bs1", ["client"]))
    await asyncio.sleep(10)
    assert set(bench.server.mihf.peers) == {"client", "bs1", "ap2"}
    assert {each.id for each in downs} == {"ap1"}
    tasks.close()


async def test_only_the_registrations_of_cells_run_out():
    bench = Bench(registration_s=10)
    for node in (bench.client, bench.wire.node("ap1")):
        await node.request("infoserver", m.RegisterRequest())  # which nothing renews
    await asyncio.sleep(11)
    assert set(bench.server.mihf.peers) == {"client"}
    assert [each.down for each in vendor.cells_in(await bench.ask(ALL))] == [False, True, False]


async def test_without_oxigraph_only_binary_queries_are_taken(monkeypatch):
    assert Bench().server.mihf.query_types == 0b1111
    monkeypatch.setitem(sys.modules, "pyoxigraph", None)
    bench = Bench()
    assert bench.server.mihf.query_types == QueryTypes.BINARY
    assert (await bench.ask(ALL)).status == Status.SUCCESS
    assert (await bench.ask(want_schema_urls=True)).status == Status.REJECTED
    assert (await bench.ask(rdf_queries=(ie.RdfData(None, "ASK {}"),))).status == Status.REJECTED
