"""Discovery, registration lifetimes, and the event and command services."""

import asyncio

import pytest

import mih
from mih import codes, types
from mih import messages as m
from mih.codes import Events, Status, ThresholdAction
from mih.message import Fragment
from tests.support.wire import LINK, LINK_ID, FakeLink, Wire


async def subscribed(events, config=None):
    a, b = await Wire().pair()
    link, heard = FakeLink(), []
    link.events |= Events.DETECTED | Events.PARAMETERS_REPORT
    b.add_link(link, mih.Device(info="phone", battery_pct=lambda: 40))
    for kind in (m.LinkUp, m.LinkDetected, m.LinkParametersReport):
        a.listen(kind, heard.append)
    await a.request("b", m.EventSubscribeRequest(link=LINK, events=events, config=config))
    return a, b, link, heard


async def test_multicast_discovery_finds_all_and_is_neither_acked_nor_repeated():
    wire = Wire()
    asker, _, terminal = wire.node("asker"), wire.node("pos"), wire.node("mt")
    terminal.add_link(FakeLink())
    found = await asker.discover()
    assert {id: each.events for id, each in found.items()} == {"pos": 0, "mt": FakeLink.events}
    await asyncio.sleep(20)
    assert [(each.ack_req, each.ack_rsp) for each in wire.log] == [(False, False)] * 3


async def test_a_registration_is_renewed_and_runs_out_on_both_sides_when_it_cannot_be():
    wire, changes = Wire(), []
    server, terminal = wire.node("pos", registration_s=10), wire.node("mt")
    server.on_register = lambda peer: changes.append(f"+{peer}")
    server.on_deregister = terminal.on_deregister = lambda peer: changes.append(f"-{peer}")
    await terminal.register("pos")
    await asyncio.sleep(100)
    assert changes == ["+mt"]
    wire.copies = lambda message: 0
    await asyncio.sleep(11)
    assert changes == ["+mt", "-mt", "-pos"]
    assert not server.peers and not terminal.peers


@pytest.mark.parametrize(
    ("lifetime_s", "tlvs"),
    [
        (0, "030100 15020000"),
        (10, "030100 1502000a 0c040000000a"),
        (70_000, "030100 1502ffff 0c0400011170"),
    ],
)
async def test_a_register_response_has_tlv_21_straight_after_the_status(lifetime_s, tlvs):
    wire = Wire()
    wire.node("pos", registration_s=lifetime_s)
    await wire.node("mt").register("pos")
    assert mih.encode(wire.log[-1]).endswith(b"\x02mt" + bytes.fromhex(tlvs))


async def test_so_has_one_that_refuses():
    wire = Wire()
    wire.node("pos")
    response = await wire.node("mt").request("pos", m.RegisterRequest(links=(FakeLink.id,) * 17))
    assert mih.encode(response).endswith(bytes.fromhex("030102 15020000"))


def test_a_stored_register_response_without_it_stays_as_it_was():
    frame = bytes.fromhex("1400 1802 0001 0011 01020161 02020162 030100 0c040000000a")
    response = mih.decode(frame)
    assert (response.interval, response.lifetime_s, mih.encode(response)) == (None, 10, frame)


async def test_a_node_that_stays_registers_again_after_a_long_silence():
    wire, rejoined = Wire(), []
    server = wire.node("pos", registration_s=10)
    staying = asyncio.ensure_future(wire.node("mt").stay("pos", lambda: rejoined.append(1)))
    for copies, peers in [(1, {"mt"}), (0, set()), (1, {"mt"})]:
        wire.copies = lambda message, copies=copies: copies
        await asyncio.sleep(100)
        assert set(server.peers) == peers
    assert rejoined == [1]
    staying.cancel()


async def test_joining_waits_for_a_peer_that_starts_later():
    wire = Wire()
    joining = asyncio.ensure_future(wire.node("mt").join("pos"))
    await asyncio.sleep(60)
    server = wire.node("pos")
    assert await joining
    assert "mt" in server.peers


@pytest.mark.parametrize("how", ["unsubscribe", "deregister"])
async def test_events_stop(how):
    a, b, link, heard = await subscribed(Events.UP)
    assert link.subscribed == Events.UP
    if how == "deregister":
        await a.deregister("b")
    else:
        request = m.EventUnsubscribeRequest(link=LINK, events=Events.UP | Events.DOWN)
        assert (await a.request("b", request)).events == Events.UP
    b.link_event(m.LinkUp(link=LINK))
    await asyncio.sleep(1)
    assert (heard, link.subscribed) == ([], 0)


async def test_detected_links_pass_the_subscriber_s_filter():
    strong = types.DetectionFilter(signal=types.Dbm(-70))
    _, b, _, heard = await subscribed(Events.DETECTED, (types.DetectionConfig((strong,)),))
    none = codes.MihCapabilities(0), codes.NetworkCapabilities(0)
    found = tuple(
        types.DetectedLink(LINK, name, "", types.Dbm(dbm), 0, 0, *none)
        for name, dbm in (("weak", -80), ("strong", -60))
    )
    b.link_event(m.LinkDetected(detected=found))
    b.link_event(m.LinkDetected(detected=found[:1]))
    await asyncio.sleep(1)
    assert [[each.network_id for each in event.detected] for event in heard] == [["strong"]]


async def test_periodic_reports_come_until_they_are_cancelled():
    every = types.ParamConfig(types.SINR, 500, ThresholdAction.SET, ())
    config = (types.ReportConfig((every,)),)
    a, _, _, heard = await subscribed(Events.PARAMETERS_REPORT, config)
    await asyncio.sleep(2.1)
    cancel = types.ParamConfig(types.SINR, None, ThresholdAction.CANCEL, ())
    await a.request("b", m.LinkConfigureThresholdsRequest(link=LINK, params=(cancel,)))
    await asyncio.sleep(5)
    assert [event.reports for event in heard] == [
        (types.ParamReport(types.Param(types.SINR, 7)),)
    ] * 4


async def test_parameters_are_read_from_the_link_and_the_device():
    a, *_ = await subscribed(Events.UP)
    wanted = types.StatusRequest(codes.LinkStates(0), (types.SINR,), codes.LinkDescriptors(0))
    request = m.LinkGetParametersRequest(
        device_states=codes.DeviceStates(3), links=(LINK_ID,), wanted=wanted
    )
    response = await a.request("b", request)
    assert response.device_states == ("phone", types.BatteryLevel(40))
    assert response.statuses[0].params == (types.Param(types.SINR, 7),)
    request.links = (types.LinkId(codes.LinkType.GSM, types.OtherAddr("x")),)
    assert (await a.request("b", request)).status == Status.FAILURE


async def test_long_messages_travel_in_fragments_and_survive_a_lost_one():
    wire = Wire()
    a, b = wire.node("a", max_frame=100), wire.node("b", max_frame=100)
    b.serve(m.GetInformationRequest, lambda q: m.GetInformationResponse(schema_urls=q.want_schemas))
    wire.lose(Fragment, 1)
    urls = ("x" * 700, "y" * 300)
    response = await a.request("b", m.GetInformationRequest(want_schemas=urls))
    assert response.schema_urls == urls
    assert max(len(mih.encode(each)) for each in wire.log) == 100
