import socket
import threading

import pytest
from scapy.config import conf
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.l2 import Dot1Q, Ether
from scapy.packet import Padding, bind_bottom_up, split_bottom_up
from scapy.sendrecv import sniff, sr1
from scapy.sessions import TCPSession
from scapy.supersocket import L3RawSocket
from scapy.utils import rdpcap, wrpcap

import mih
from mih import codes, messages
from mih import scapy as s
from mih.message import Ack
from mih.scapy import MIH
from tests.support.data import ODTONE

LOOPBACK = "127.0.0.1"
ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
HOSTS = IP(src=LOOPBACK, dst=LOOPBACK)
FRAMES = [bytes.fromhex(case["hex"]) for case in ODTONE]


def frames_in(packets):
    layers = (layer for packet in packets for layer in packet.iterpayloads())
    return [mih.encode(layer.to_message()) for layer in layers if isinstance(layer, MIH)]


def segments(stream, size):
    return [
        ETHER / HOSTS / TCP(sport=40000, dport=4551, flags="A", seq=1 + at) / stream[at : at + size]
        for at in range(0, len(stream), size)
    ]


@pytest.mark.parametrize(
    "below",
    [ETHER, ETHER / Dot1Q(), ETHER / HOSTS / UDP(), ETHER / HOSTS / TCP(sport=40000)],
    ids=lambda below: below.lastlayer().name,
)
def test_capture_files_round_trip(below, tmp_path):
    wrpcap(path := str(tmp_path / "mih.pcap"), [below / MIH(frame) for frame in FRAMES[::4]])
    assert frames_in(rdpcap(path)) == FRAMES[::4]


def test_the_port_and_the_ethertype_are_those_assigned():
    assert bytes(ETHER / MIH())[12:14].hex() == "8917"
    assert MIH in UDP(bytes.fromhex("11c79c4000350000") + FRAMES[0])
    assert bytes(Ether(src=ETHER.src) / MIH())[:6].hex() == "0180c200000e"


@pytest.mark.parametrize("below", [ETHER, ETHER / HOSTS / UDP()], ids=["Ethernet", "UDP"])
def test_ethernet_padding_is_no_part_of_the_frame(below):
    short = bytes(below / MIH() / s.DeRegisterRequest())
    packet = Ether(short.ljust(60, b"\0"))
    assert packet[Padding].load == bytes(60 - len(short))
    assert packet[MIH].to_message() == messages.DeRegisterRequest()
    packet.clear_cache()
    assert bytes(packet) == short.ljust(60, b"\0")


def test_several_frames_in_a_segment_have_their_own_lengths():
    crafted = HOSTS / TCP() / MIH(tid=1) / s.LinkUp() / MIH(ack_rsp=1) / MIH(tid=3) / s.LinkDown()
    packet = IP(bytes(crafted / s.Trailer(b"\xff")))
    packet[MIH].source = "edited"
    del packet.len
    again = IP(bytes(packet))
    kinds = [type(mih.decode(frame)) for frame in frames_in([again])]
    assert kinds == [messages.LinkUp, Ack, messages.LinkDown]
    assert (again[MIH].source, again[MIH:3].tid, again[s.Trailer].load) == ("edited", 3, b"\xff")


def test_a_segment_of_very_many_frames_keeps_its_bytes():
    octets = bytes(HOSTS / TCP(dport=4551) / (FRAMES[0] * 1000))
    packet = IP(octets)
    assert frames_in([packet]) == [FRAMES[0]] * 100
    assert all([packet.show(dump=True), packet.summary(), repr(packet), packet.command()])
    assert bytes(packet.copy()) == octets


@pytest.mark.parametrize(("size", "count"), [(1, 3), (7, 6), (100, 40), (1460, len(FRAMES))])
def test_tcp_session_joins_frames_split_over_segments(size, count, tmp_path):
    wrpcap(path := str(tmp_path / "tcp.pcap"), segments(b"".join(FRAMES[:count]), size))
    assert frames_in(sniff(offline=path, session=TCPSession)) == FRAMES[:count]


def test_what_answers_what():
    def there(**fields):
        return MIH(**{"source": "a", "destination": "b", "tid": 7} | fields)

    def back(**fields):
        return there(**{"source": "b", "destination": "a"} | fields)

    request, response = there() / s.RegisterRequest(), back() / s.RegisterResponse()
    assert response.answers(request)
    assert response.hashret() == request.hashret()
    assert response.answers(there(destination="") / s.RegisterRequest())
    assert not request.answers(request)
    assert not request.answers(response)
    assert not (back(tid=8) / s.RegisterResponse()).answers(request)
    assert not (back(source="c") / s.RegisterResponse()).answers(request)
    assert not (back() / s.DeRegisterResponse()).answers(request)
    assert bytes(s.RegisterResponse()) == bytes.fromhex("030100 15020000")  # as ODTONE needs it
    assert not back(ack_rsp=1, aid=2).answers(request)
    assert (back(ack_rsp=1, aid=2) / response).answers(request)
    assert there(ack_rsp=1, aid=2, opcode="response").answers(response)
    assert back(ack_rsp=1, sid="event", opcode="indication", aid=2).answers(there() / s.LinkUp())


@pytest.fixture
def raw_socket():
    try:
        raw = L3RawSocket(iface="lo")
    except (PermissionError, AttributeError) as error:
        pytest.skip(f"raw sockets are not permitted here: {error}")
    with raw:
        yield raw


def respond(server):
    """A bare ack, another transaction's response, and only then the true one."""
    frame, sender = server.recvfrom(2048)
    request = mih.decode(frame)
    ends = {"source": request.destination, "destination": request.source}
    for reply in (
        Ack(about=request.identity(), tid=request.tid, **ends),
        messages.CapabilityDiscoverResponse(tid=request.tid + 1, **ends),
        messages.CapabilityDiscoverResponse(tid=request.tid, events=codes.Events.UP, **ends),
    ):
        server.sendto(mih.encode(reply), sender)


@pytest.fixture
def query(raw_socket):
    """A request between two ports of the test's own, with a responder waiting for it."""
    with (
        socket.socket(type=socket.SOCK_DGRAM) as server,
        socket.socket(type=socket.SOCK_DGRAM) as client,
    ):
        for each in (server, client):
            each.bind((LOOPBACK, 0))
        server.settimeout(120)
        port = server.getsockname()[1]
        for end in ("sport", "dport"):
            bind_bottom_up(UDP, MIH, **{end: port})
        (responder := threading.Thread(target=respond, args=[server])).start()
        header = MIH(source="mn", destination="pos", tid=5, ack_req=1)
        ports = UDP(sport=client.getsockname()[1], dport=port)
        yield HOSTS / ports / header / s.CapabilityDiscoverRequest()
        responder.join()
        for end in ("sport", "dport"):
            split_bottom_up(UDP, MIH, **{end: port})


def test_sr1_returns_the_response(query, monkeypatch):
    monkeypatch.setattr(conf, "L3socket", L3RawSocket)
    answer = sr1(query, timeout=120, verbose=False)
    assert (answer[MIH].tid, answer[s.CapabilityDiscoverResponse].events) == (5, "UP")


def test_sniff_sees_the_exchange(query, raw_socket):
    seen = sniff(
        iface="lo",
        lfilter=lambda packet: MIH in packet and query.dport in (packet.sport, packet.dport),
        started_callback=lambda: raw_socket.send(query),
        stop_filter=lambda packet: packet.answers(Ether(type=0x800) / query),
        timeout=120,
    )
    # Loopback shows a packet both as it leaves and as it arrives.
    assert list(dict.fromkeys(packet[MIH].mysummary()[0] for packet in seen)) == [
        "MIH_Capability_Discover request 'mn' > 'pos' tid=5",
        "MIH_Capability_Discover request ack 'pos' > 'mn' tid=5",
        "MIH_Capability_Discover response 'pos' > 'mn' tid=6",
        "MIH_Capability_Discover response 'pos' > 'mn' tid=5",
    ]
