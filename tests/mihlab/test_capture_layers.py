import pytest
from scapy.layers.inet import ICMP, IPOption_NOP, fragment
from scapy.layers.inet6 import (
    IPv6,
    IPv6ExtHdrDestOpt,
    IPv6ExtHdrFragment,
    IPv6ExtHdrHopByHop,
    IPv6ExtHdrRouting,
    fragment6,
)
from scapy.layers.ipsec import AH
from scapy.layers.l2 import LLC, SNAP, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Loopback

from tests.support.captures import FRAMES, datagrams, ether, found, ip, rows, udp, write
from tests.support.cli import mihlab

SOME = FRAMES[::12]
LONG = max(FRAMES, key=len)
V6 = IPv6(src="2001:db8::1", dst="2001:db8::2")
EXTENDED = V6 / IPv6ExtHdrHopByHop() / IPv6ExtHdrRouting(addresses=["::1"]) / IPv6ExtHdrDestOpt()
CARRIERS = {
    "padded": (1, lambda f: bytes(ether(type=0x8917) / f) + b"\x10" * 30),
    "vlans": (1, lambda f: ether() / Dot1AD() / Dot1Q(type=0x8917) / f),
    "snap": (1, lambda f: ether(type=len(f) + 8) / LLC() / SNAP(code=0x8917) / f),
    "trailer": (1, lambda f: bytes(ether() / Dot1Q() / ip() / udp(f)) + b"1234"),
    "options": (1, lambda f: ether() / ip(options=[IPOption_NOP()] * 8) / udp(f)),
    "extensions": (1, lambda f: ether() / EXTENDED / udp(f)),
    "ah": (101, lambda f: V6 / AH(nh=17, payloadlen=4, icv=bytes(12)) / udp(f)),
    "cooked": (113, lambda f: CookedLinux() / ip() / udp(f)),
    "cooked-mih": (113, lambda f: CookedLinux(proto=0x8917) / f),
    "cooked2": (276, lambda f: CookedLinuxV2(proto=0x86DD) / V6 / udp(f)),
    "null": (0, lambda f: Loopback(type=30) / V6 / udp(f)),
    "loop": (108, lambda f: b"\0\0\0\2" + bytes(ip() / udp(f))),
    "raw4": (228, lambda f: ip() / udp(f)),
    "raw6": (229, lambda f: V6 / udp(f)),
}


@pytest.mark.parametrize("name", CARRIERS)
def test_each_carrier(tmp_path, name):
    link_type, wrap = CARRIERS[name]
    assert found(write(tmp_path / "x", map(wrap, SOME), link_type)) == SOME


@pytest.mark.parametrize("name", ["padded", "snap", "trailer", "raw6"])
def test_a_packet_may_hold_several_frames(tmp_path, name):
    link_type, wrap = CARRIERS[name]
    assert found(write(tmp_path / "x", [wrap(b"".join(SOME[:3]))], link_type)) == SOME[:3]


def test_only_the_damaged_frame_of_a_datagram_is_undecodable(tmp_path):
    both = SOME[0] + LONG
    whole, short = found(write(tmp_path / "x", datagrams([both[:-1]])))
    assert (whole, "announces" in short) == (SOME[0], True)
    whole, snapped = found(write(tmp_path / "y", datagrams([both]), snap=len(both)))
    assert (whole, "snap length" in snapped) == (SOME[0], True)


def test_other_traffic_is_skipped(tmp_path):
    quoted = ether() / ip() / ICMP(type=3) / ip() / udp(LONG)
    others = [quoted, ether() / ip() / udp(LONG, 53), ether(type=0x806) / LONG, b"\1"]
    assert found(write(tmp_path / "x", [*others, *datagrams(SOME)])) == SOME


def v4_fragments(frame):
    return fragment(ip() / udp(frame), 64)


def v6_fragments(frame):
    headers = V6 / IPv6ExtHdrHopByHop() / IPv6ExtHdrFragment(id=7) / IPv6ExtHdrDestOpt()
    return fragment6(headers / udp(frame), 160)


@pytest.mark.parametrize("split", [v4_fragments, v6_fragments])
def test_ip_fragments(tmp_path, split):
    parts = split(LONG)
    assert len(parts) > 3
    disordered = [parts[1], *parts[::-1], parts[0]]
    assert found(write(tmp_path / "x", disordered, 101)) == [LONG]
    assert found(write(tmp_path / "x", parts * 2, 101)) == [LONG] * 2
    broken, after = found(write(tmp_path / "x", [parts[0], *parts[2:], ip() / udp(LONG)], 101))
    assert (broken.endswith("an IP fragment is missing"), after) == (True, LONG)
    (snapped,) = found(write(tmp_path / "x", parts, 101, snap=80))
    assert "snap length" in snapped


def test_a_reused_ip_id_does_not_mix_two_datagrams(tmp_path):
    other = LONG[:5] + bytes([LONG[5] ^ 1]) + LONG[6:]
    packets = v4_fragments(LONG)[:-1] + v4_fragments(other)
    broken, whole = found(write(tmp_path / "x", packets, 101))
    assert ("missing" in broken, whole) == (True, other)


def mih_fragments(frame, count):
    """By the header's layout, without the product's own cutter."""
    start = 10 + frame[9]
    start += 2 + frame[start + 1]
    step = -((start - len(frame)) // count)
    for n in range(count):
        body = frame[8:start] + frame[start + n * step :][:step]
        yield (
            bytes([frame[0] | (n < count - 1), n << 1]) + frame[2:6] + len(body).to_bytes(2) + body
        )


def test_mih_fragments(tmp_path):
    a, b, c = mih_fragments(LONG, 3)
    (row,) = rows(write(tmp_path / "x", datagrams([c, a, a, b, c])))
    assert (row["hex"], row["capture"]["fragments"]) == (LONG.hex(), 3)
    broken, after = found(write(tmp_path / "x", datagrams([a, c, FRAMES[0]])))
    assert (broken.endswith("(seen: 0, 2)"), after) == (True, FRAMES[0])


def test_a_snapped_packet_shows_its_header_and_the_cause(tmp_path):
    path = write(tmp_path / "x", datagrams([FRAMES[2]]), snap=42 + 60)
    line = mihlab("trace", path, "--message", "capability_discover").stdout
    assert "mn1@example.org -> pos1.example.org  undecodable frame (MIH_Capability_Disc" in line
    assert f"only 60 of {len(FRAMES[2])} octets are there: the capture's snap length" in line


def test_an_undecodable_frame_goes_by_its_addresses(tmp_path):
    path = write(tmp_path / "x", [V6 / udp(b"\x90" + LONG[1:]), ip() / udp(LONG)], 101)
    bad, good = rows(path)
    assert (bad["source"], bad["error"]) == ("[2001:db8::1]:40000", "the version is 9, not 1")
    assert list(bad) == list(good)
