from itertools import accumulate, pairwise
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.inet import TCP

from mihlab.records.trace.capture import frames, tcp
from tests.support.captures import FRAMES, datagrams, ether, found, ip, rows, segment, write

SOME = FRAMES[::8]
STREAM = b"".join(SOME)
STARTS = [0, *accumulate(map(len, SOME))]
SYN = segment(-1, flags="S")


def part(start, end=None, base=0, **options):
    return segment(base + start, STREAM[start:end], **options)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tcp") / "x"


@settings(max_examples=40)
@given(st.integers(), st.sampled_from([1, 2**31 - 99, 2**32 - 300]), st.booleans())
def test_any_cutting_order_and_overlap_gives_the_frames_once(path, seed, base, handshake):
    random = Random(seed)
    cuts = sorted({0, len(STREAM), *random.sample(range(len(STREAM)), 10)})
    spans = [*pairwise(cuts), *(sorted(random.sample(range(len(STREAM)), 2)) for _ in range(3))]
    packets = [part(*span, base) for span in spans] + [segment(base - 1, flags="S")] * handshake
    random.shuffle(packets)
    assert found(write(path, packets)) == SOME


@settings(max_examples=30)
@given(st.integers(1, STARTS[-2]))
def test_a_start_in_mid_stream_loses_only_the_first_frame(path, start):
    first = next(n for n, at in enumerate(STARTS) if at >= start)
    skipped = STARTS[first] - start
    report = [f"{skipped} octets begin no frame: the capture starts in mid-stream"] * bool(skipped)
    middle = STARTS[first] + 12
    assert found(write(path, [part(start, middle), part(middle)])) == report + SOME[first:]


@settings(max_examples=30)
@given(st.integers(0, STARTS[-3]), st.integers(1, 30))
def test_a_gap_loses_only_the_frames_that_it_touches(path, start, size):
    spans = list(zip(SOME, pairwise(STARTS), strict=True))
    assert found(write(path, [SYN, part(0, start), part(start + size)])) == [
        *(frame for frame, (_, end) in spans if end <= start),
        f"the capture lacks {size} octets of the TCP stream",
        *(frame for frame, (at, _) in spans if at >= start + size),
    ]


def test_frames_behind_a_gap_keep_their_time_and_place(path):
    packets = [SYN, part(STARTS[1], STARTS[2]), *datagrams(FRAMES[:1]), part(STARTS[2], STARTS[3])]
    read = [(row["time_s"], row["capture"]["transport"]) for row in rows(write(path, packets))]
    assert read == [(0.25, "tcp"), (0.25, "tcp"), (0.5, "udp"), (0.75, "tcp")]


def test_directions_and_connections_are_kept_apart(path):
    back = ether() / ip(src="192.0.2.2", dst="192.0.2.1")
    back /= TCP(sport=4551, dport=40000, seq=7, ack=20, flags="PA") / FRAMES[5]
    again = [segment(9, flags="S"), segment(10, FRAMES[7])]
    packets = [SYN, part(0, 20), back, segment(0, FRAMES[6], port=9), part(20), SYN, *again]
    assert found(write(path, packets)) == [FRAMES[5], FRAMES[6], *SOME, FRAMES[7]]


def test_what_breaks_a_stream_is_named(path):
    assert found(write(path, [SYN, part(0, 20)])) == ["the TCP stream ends inside a frame"]
    junk = [SYN, segment(0, b"GET / HTTP/1.1\r\n" + SOME[0])]
    assert found(write(path, junk)) == [
        "16 octets begin no frame: the version is 4, not 1",
        SOME[0],
    ]
    packets = [SYN, part(0, STARTS[3]), segment(STARTS[3], SOME[0])]
    read = found(write(path, packets, snap=54 + STARTS[1] + 5))
    assert read == [SOME[0], "the capture's snap length cut it", SOME[0]]


@pytest.mark.parametrize("limit", ["MAX_AHEAD", "MAX_HELD", "PATIENCE_NS"])
def test_a_stream_does_not_wait_past_its_limits(path, monkeypatch, limit):
    monkeypatch.setattr(tcp, limit, 1)
    monkeypatch.setattr(frames, "WINDOW", 0)
    write(path, [SYN, *(part(*span) for span in pairwise(STARTS[1:]))])
    with path.open("rb") as file:
        pieces = iter(frames.Capture(file, (), pytest.fail))
        assert "lacks" in next(pieces).error
        assert file.tell() < path.stat().st_size
        assert [piece.data for piece in pieces] == SOME[1:]
