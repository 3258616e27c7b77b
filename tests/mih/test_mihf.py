import asyncio

import pytest

import mih
from mih import messages as m
from mih import types
from mih.codes import ActionType, Commands, Events, LinkDownReason, Status
from mih.message import Request
from mih.refusal import refusal
from tests.support.data import ODTONE
from tests.support.wire import LINK, LINK_ID, FakeLink, Wire

POWER_UP = m.LinkActionsRequest(actions=(types.LinkAction(LINK_ID, None, ActionType.POWER_UP),))


async def test_registration_is_mutual_and_names_the_links():
    wire = Wire()
    terminal, server = wire.node("mt"), wire.node("pos")
    terminal.add_link(FakeLink())
    assert await terminal.register("pos")
    assert server.peers == {"mt": (LINK_ID,)}
    assert "pos" in terminal.peers


async def test_discovery_reports_what_the_node_serves():
    a, b = await Wire().pair()
    b.add_link(FakeLink())
    found = await a.request("b", m.CapabilityDiscoverRequest())
    assert found.events == Events.UP | Events.DOWN
    assert Commands.LINK_ACTIONS in found.commands
    assert Commands.NET_HANDOVER not in found.commands


async def test_only_registered_peers_may_command():
    wire = Wire()
    stranger, terminal = wire.node("x"), wire.node("mt")
    terminal.add_link(link := FakeLink())
    assert (await stranger.request("mt", POWER_UP)).status == Status.AUTHORIZATION_FAILURE
    await stranger.register("mt")
    assert (await stranger.request("mt", POWER_UP)).status == Status.SUCCESS
    await stranger.request("mt", m.DeRegisterRequest())
    assert (await stranger.request("mt", POWER_UP)).status == Status.AUTHORIZATION_FAILURE
    assert link.actions == [ActionType.POWER_UP]


async def test_a_subscriber_hears_the_events_that_it_asked_for_and_the_link_has():
    a, b = await Wire().pair()
    b.add_link(FakeLink())
    heard = []
    a.listen(m.LinkUp, heard.append)
    a.listen(m.LinkDown, heard.append)
    wanted = Events.UP | Events.GOING_DOWN
    granted = await a.request("b", m.EventSubscribeRequest(link=LINK, events=wanted))
    assert granted.events == Events.UP
    b.link_event(m.LinkUp(link=LINK))
    b.link_event(m.LinkDown(link=LINK, reason=LinkDownReason.NO_RESOURCE))
    await asyncio.sleep(1)
    assert [(type(event), event.source) for event in heard] == [(m.LinkUp, "b")]


async def test_a_command_passes_the_saps_as_request_indication_response_confirm():
    wire, seen = Wire(), []
    a, b = (wire.node(id, observer=lambda *each: seen.append(each[:4])) for id in "ab")
    b.add_link(FakeLink())
    await a.register("b")
    seen.clear()
    await a.request("b", POWER_UP)
    assert seen == [
        ("a", "MIH_SAP", "MIH_Link_Actions", "request"),
        ("b", "MIH_NET_SAP", "MIH_TP_Data", "indication"),
        ("b", "MIH_SAP", "MIH_Link_Actions", "indication"),
        ("b", "MIH_LINK_SAP", "Link_Action", "request"),
        ("b", "MIH_LINK_SAP", "Link_Action", "confirm"),
        ("b", "MIH_SAP", "MIH_Link_Actions", "response"),
        ("a", "MIH_NET_SAP", "MIH_TP_Data", "indication"),
        ("a", "MIH_SAP", "MIH_Link_Actions", "confirm"),
    ]


async def test_a_request_that_nobody_serves_is_rejected():
    a, _ = await Wire().pair()
    assert (await a.request("b", m.N2nQueryResourcesRequest())).status == Status.REJECTED


def test_every_request_can_be_refused_with_a_valid_response():
    decoded = [mih.decode(bytes.fromhex(case["hex"])) for case in ODTONE]
    requests = [each for each in decoded if isinstance(each, Request)]
    assert len({type(each) for each in requests}) == 17
    for request in requests:
        response = mih.decode(mih.encode(refusal(request)))
        assert (response.name, response.status) == (request.name, Status.REJECTED)


async def test_a_reset_fails_what_is_open_and_forgets_the_peers():
    a, _ = await Wire().pair()
    pending = a.request("nobody", m.CapabilityDiscoverRequest())
    a.reset()
    with pytest.raises(mih.NoResponse):
        await pending
    assert not a.peers
