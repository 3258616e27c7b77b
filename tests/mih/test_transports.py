"""MIHFs over loopback sockets, with peers that misbehave."""

import asyncio
import gc
import socket
import tracemalloc
from contextlib import closing, suppress
from random import Random
from types import SimpleNamespace

import pytest

import mih
from mih import codec
from mih import messages as m
from mih.codec import frame_size
from mih.codes import Status
from mih.message import Fragment
from tests.support.data import ODTONE

QUICK = mih.Timers(retransmit_s=0.2, retries=20, lifetime_s=30)
BOTH = pytest.mark.parametrize("kind", [mih.Udp, mih.Tcp])

pytestmark = pytest.mark.real_io


@pytest.fixture(autouse=True)
async def no_callback_raises():
    errors = []
    asyncio.get_running_loop().set_exception_handler(lambda _, error: errors.append(error))
    yield
    assert errors == []


def discover(source="raw", tid=0):
    request = m.CapabilityDiscoverRequest(source=source, destination="pos", tid=tid, ack_req=True)
    return mih.encode(request)


async def read_frame(reader):
    header = await reader.readexactly(8)
    return mih.decode(header + await reader.readexactly(frame_size(header) - 8))


async def still_answers(kind, address):
    async with kind(port=0, peers={"pos": address}) as own:
        response = await own.node("mt", timers=QUICK).request("pos", m.CapabilityDiscoverRequest())
    return response.status == Status.SUCCESS


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


@BOTH
async def test_a_server_answers_and_commands_a_peer_that_it_has_only_heard_from(kind):
    async with kind(port=0) as server, kind(port=0, peers={"pos": server.address}) as client:
        pos, mt = server.node("pos"), client.node("mt")
        assert server.address[0] == "127.0.0.1"
        assert await mt.register("pos")
        found = await pos.request("mt", m.CapabilityDiscoverRequest())
        assert found.transports == kind.bit


@BOTH
async def test_discovery_finds_every_node_behind_the_gateway(kind):
    async with kind(port=0) as server, kind(port=0, gateway=server.address) as client:
        server.node("one")
        server.node("two")
        assert set(await client.node("mt").discover(0.5)) == {"one", "two"}


@BOTH
async def test_a_server_may_start_late_and_restart(kind):
    async with kind(port=0) as first:
        address = first.address
    async with kind(port=0, peers={"pos": address}) as client:
        mt = client.node("mt", timers=QUICK)
        for _ in range(2):
            pending = mt.request("pos", m.CapabilityDiscoverRequest())
            await asyncio.sleep(0.05)
            async with kind(*address) as server:
                server.node("pos")
                assert (await pending).source == "pos"


async def test_tcp_frames_may_be_joined_and_split_anywhere():
    async with mih.Tcp(port=0) as server:
        server.node("pos")
        reader, writer = await asyncio.open_connection(*server.address)
        with closing(writer):
            stream = b"".join(discover(tid=tid) for tid in range(5))
            for at in range(0, len(stream), 7 * 7):
                writer.write(stream[at : at + 7 * 7])
                await asyncio.sleep(0.005)
            assert [(await read_frame(reader)).tid for _ in range(5)] == list(range(5))
            writer.write(b"GET / HTTP/1.1\r\n\r\n")
            with suppress(ConnectionResetError):
                assert await reader.read() == b""


@pytest.mark.parametrize(("kind", "copies"), [(mih.Udp, 3), (mih.Tcp, 1)])
async def test_a_frame_is_not_repeated_on_the_connection_that_took_it(kind, copies):
    async with kind(port=0) as server, kind(port=0, peers={"pos": server.address}) as client:
        server.attach("pos", (heard := []).append)  # it never answers
        mt = client.node("mt", timers=mih.Timers(retransmit_s=0.02))
        with pytest.raises(mih.NoResponse):
            await mt.request("pos", m.CapabilityDiscoverRequest())
        client.send("mt", "pos", last := discover("last"))
        await until(lambda: last in heard)
        assert len(heard) - 1 == copies


async def test_nor_between_nodes_that_dialled_each_other():
    async with mih.Tcp(port=0) as a, mih.Tcp(port=0, peers={"raw": a.address}) as b:
        a.peers["pos"], heard = b.address, []
        a.attach("raw", heard.append)
        b.attach("pos", heard.append)
        back = mih.encode(m.CapabilityDiscoverRequest(source="pos", destination="raw"))
        for tid in range(4):
            a.send("raw", "pos", discover(tid=tid))
            b.send("pos", "raw", back)
            await until(lambda count=2 * tid + 2: len(heard) == count)
            assert a.carries("pos", discover(tid=tid))


async def test_a_datagram_may_hold_several_frames():
    async with mih.Udp(port=0) as server:
        server.attach("pos", (heard := []).append)
        with socket.socket(type=socket.SOCK_DGRAM) as raw:
            raw.sendto(discover(tid=1) + discover(tid=2), server.address)
        await until(lambda: heard)
        assert heard == [discover(tid=1), discover(tid=2)]


async def test_a_node_outlasts_garbage():
    random = Random(1)
    async with mih.Udp(port=0) as server:
        server.node("pos")
        with socket.socket(type=socket.SOCK_DGRAM) as raw:
            for case in ODTONE * 20:
                message = mih.decode(bytes.fromhex(case["hex"]))
                message.destination = "pos"
                frame = bytearray(mih.encode(message))
                for _ in range(random.randint(0, 3)):
                    frame[random.randrange(len(frame))] = random.randrange(256)
                raw.sendto(random.choice([frame, frame[:11], random.randbytes(40)]), server.address)
                await asyncio.sleep(0)
        assert await still_answers(mih.Udp, server.address)


async def test_floods_of_half_open_transactions_take_bounded_memory(monkeypatch):
    for limit in ("transactions.MAX_REMEMBERED", "registry.MAX_PEERS", "mihf.MAX_PENDING"):
        monkeypatch.setattr(f"mih.{limit}", 200)
    monkeypatch.setattr("mih.transports.base.MAX_ROUTES", 200)
    monkeypatch.setattr("mih.fragments.MAX_PARTIAL", 200)

    async def flood(first):
        for n in range(first, first + 600):
            header = {"source": f"flood-{n}", "destination": "pos", "ack_req": True}
            for message in (
                m.RegisterRequest(**header, tid=1),
                m.GetInformationRequest(**header, tid=2),
                Fragment(**header, tid=3, about=0x4401, number=0, more=True, data=bytes(500)),
            ):
                raw.sendto(mih.encode(message), server.address)
                await asyncio.sleep(0)
        assert await still_answers(mih.Udp, server.address)
        codec._head.cache_clear()  # these two have limits of their own
        codec._known_ends.cache_clear()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    async with mih.Udp(port=0) as server:
        never = asyncio.Event()
        server.node("pos").serve(m.GetInformationRequest, lambda request: never.wait())
        tracemalloc.start()
        with socket.socket(type=socket.SOCK_DGRAM) as raw:
            sizes = [await flood(first) for first in (0, 1000, 2000)]
        tracemalloc.stop()
    assert sizes[2] - sizes[1] < sizes[0] / 10


async def test_a_tcp_peer_that_stalls_is_cut_off_and_costs_bounded_memory(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 1 + asyncio.get_running_loop().time())
    monkeypatch.setattr("mih.transports.tcp.time", clock)
    monkeypatch.setattr("mih.transports.tcp.STALL_S", 0.3)
    monkeypatch.setattr("mih.transactions.MAX_REMEMBERED_OCTETS", 2**20)
    big, served = m.GetInformationResponse(schema_urls=("x" * 50_000,)), []
    queries = (m.GetInformationRequest(source="x", destination="pos", tid=n) for n in range(2000))
    async with mih.Tcp(port=0) as server:
        server.node("pos").serve(m.GetInformationRequest, lambda q: served.append(0) or big)
        tracemalloc.start()
        with socket.create_connection(server.address) as deaf:
            deaf.sendall(b"".join(map(mih.encode, queries)))  # worth 100 MB, which it never reads
            reader, writer = await asyncio.open_connection(*server.address)
            with closing(writer), suppress(ConnectionResetError):
                writer.write(discover()[:-1])
                assert await reader.read() == b""
            await until(lambda: len(served) == 2000 and not server._connections)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 8 * 2**20
        assert await still_answers(mih.Tcp, server.address)


async def test_idle_connections_give_way_to_new_ones(monkeypatch):
    monkeypatch.setattr("mih.transports.tcp.MAX_CONNECTIONS", 4)
    async with mih.Tcp(port=0) as server:
        server.node("pos")
        idle = [await asyncio.open_connection(*server.address) for _ in range(10)]
        assert await still_answers(mih.Tcp, server.address)
        assert len(server._connections) <= 4
        for _, writer in idle:
            writer.close()
