import asyncio
from random import Random

import pytest

import mih
from mih import messages as m
from mih.message import Ack
from mih.transactions import TIDS
from tests.support.wire import LINK, Wire

Query, Answer = m.N2nQueryResourcesRequest, m.N2nQueryResourcesResponse


def serve(node, delay_s=0):
    served = []

    async def later():
        await asyncio.sleep(delay_s)
        return Answer(available=True)

    def handle(request):
        served.append(request)
        return later() if delay_s else Answer(available=True)

    node.serve(Query, handle)
    return served


def flags(wire):
    return [(type(each), each.ack_req, each.ack_rsp) for each in wire.log]


async def test_a_prompt_response_carries_the_ack():
    a, b = await (wire := Wire()).pair()
    serve(b)
    assert (await a.request("b", Query())).available
    await asyncio.sleep(20)
    assert flags(wire) == [(Query, True, False), (Answer, False, True)]
    assert wire.log[0].tid == wire.log[1].tid


async def test_a_slow_response_follows_a_bare_ack_and_asks_for_its_own():
    a, b = await (wire := Wire()).pair()
    serve(b, delay_s=5)
    await a.request("b", Query())
    await asyncio.sleep(20)
    bare = (Ack, False, True)
    assert flags(wire) == [(Query, True, False), bare, (Answer, True, True), bare]


@pytest.mark.parametrize("lost", [Query, Answer, Ack])
@pytest.mark.parametrize("delay_s", [0, 5])
async def test_lost_frames_are_sent_again_and_the_request_runs_once(lost, delay_s):
    a, b = await (wire := Wire()).pair()
    served = serve(b, delay_s)
    wire.lose(lost, 2)
    assert (await a.request("b", Query())).available
    assert len(served) == 1


async def test_a_silent_peer_fails_one_interval_after_the_last_try():
    a = (wire := Wire()).node("a")
    with pytest.raises(mih.NoResponse, match="b did not answer MIH_N2N_HO_Query_Resources"):
        await a.request("b", Query())
    assert asyncio.get_running_loop().time() == 3
    assert len({mih.encode(each) for each in wire.log}) == 1
    assert len(wire.log) == 3


async def test_an_acknowledged_request_fails_when_its_lifetime_ends():
    a, b = await Wire().pair()
    serve(b, delay_s=100)
    loop = asyncio.get_running_loop()
    start = loop.time()
    with pytest.raises(mih.NoResponse):
        await a.request("b", Query())
    assert loop.time() - start == pytest.approx(15)


async def test_an_indication_is_repeated_until_acknowledged_and_heard_once():
    a, b = await (wire := Wire()).pair()
    b.listen(m.LinkUp, (heard := []).append)
    wire.lose(Ack, 1)
    a.indicate("b", m.LinkUp(link=LINK))
    await asyncio.sleep(20)
    assert [type(each) for each in wire.log] == [m.LinkUp, Ack, m.LinkUp, Ack]
    assert len(heard) == 1


async def test_ids_wrap_under_loss_and_duplication_with_each_request_run_once():
    a, b = await (wire := Wire()).pair(mih.Timers(0.1, retries=20, lifetime_s=1000))
    random, served = Random(3), []
    wire.copies = lambda message: random.choice([0, 1, 1, 1, 2])

    def echo(request):
        served.append(request.terminal)
        return m.N2nCommitResponse(terminal=request.terminal)

    b.serve(m.N2nCommitRequest, echo)
    names = [str(n) for n in range(2 * TIDS + 100)]
    requests = (m.N2nCommitRequest(terminal=n, link_id=LINK.id, poa=LINK.id.addr) for n in names)
    responses = await asyncio.gather(*(a.request("b", each) for each in requests))
    assert [each.terminal for each in responses] == names
    assert sorted(served) == sorted(names)


async def test_identical_requests_are_told_apart_after_the_ids_wrap():
    a, b = await Wire().pair(mih.Timers(lifetime_s=1000))
    served = serve(b)
    for _ in range(TIDS + 10):
        await a.request("b", Query())
    assert len(served) == TIDS + 10
