"""The dissector, run by tshark, against the Python codec as `--format jsonl` shows it."""

import json
import math
import os
import random
import shutil
import subprocess
from collections import defaultdict

import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.descriptor import FieldDescriptor as Field
from hypothesis import HealthCheck, Phase, given, settings

from mih import DecodeError, VendorTlv, codes, decode, encode, types, vendor
from mih import messages as m
from mih.message import Fragment
from mih.vendor_pb2 import Extension
from mihlab.present.wireshark.script import script
from mihlab.present.wireshark.tables import tables
from tests.support.captures import FRAMES, datagrams, ether, ip, rows, segment, udp, write
from tests.support.cli import contents, mihlab, refusal
from tests.support.strategies import KINDS, messages_of

needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")

INSTALLED = ".local/lib/wireshark/plugins/mihlab.lua"
HEADER = "source destination message service opcode aid tid ack_req ack_rsp uir bare_ack"
SAMPLES = {
    Field.CPPTYPE_INT32: [-(2**31), 7],
    Field.CPPTYPE_INT64: [-(2**63), 2**63 - 1],
    Field.CPPTYPE_UINT32: [2**32 - 1, 300],
    Field.CPPTYPE_UINT64: [2**64 - 1, 2**53 + 1],
    Field.CPPTYPE_DOUBLE: [-1.25e-300, 0.1],
    Field.CPPTYPE_FLOAT: [-90.1, 3.0],
    Field.CPPTYPE_BOOL: [True, False],
    Field.CPPTYPE_ENUM: [1, 0],
    Field.CPPTYPE_STRING: ["Zürich " * 20, "%s"],
}


@pytest.fixture(scope="module")
def lua(tmp_path_factory):
    (path := tmp_path_factory.mktemp("wireshark") / "m.lua").write_text(mihlab("wireshark").stdout)
    return path


def tshark(lua, capture, *options, home=None):
    """With a home of its own, so that no plug-in or setting of the user's takes part."""
    command = ["tshark", "-n", "-r", capture, *(["-X", f"lua_script:{lua}"] if lua else [])]
    environment = {"PATH": os.environ["PATH"], "HOME": str(home or lua.parent), "LANG": "C.UTF-8"}
    done = subprocess.run([*command, *options], capture_output=True, env=environment, check=True)
    assert not [x for x in done.stderr.splitlines() if not x.startswith(b"Running as user")]
    return done.stdout.decode()


def dissected(lua, capture, *names, declared=None):
    """Each packet's values by field."""
    fields = (declared or tables())["fields"]
    names = names or [f"mihlab.{path}" for path, kind in fields.items() if kind != "none"]
    options = [f"-e{name}" for name in (*names, "_ws.expert.message")]
    packets = json.loads(tshark(lua, capture, "-Tjson", *options))
    return [
        {key.removeprefix("mihlab."): value for key, value in each["_source"]["layers"].items()}
        for each in packets
    ]


def leaves(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            inside = "element" in value and key == "members"  # a container adds no name
            yield from leaves(item, path if inside else f"{path}.{key}".lstrip("."))
    elif isinstance(value, list):
        for item in value:
            yield from leaves(item, path)
    elif value is not None:
        yield path, value


def same(shown, value):
    if isinstance(value, bool):
        return shown.lower() in (str(int(value)), str(value).lower())
    if isinstance(value, float):  # tshark prints 15 digits
        return math.isclose(float(shown), value, rel_tol=1e-14)
    if isinstance(value, int):
        return shown in (str(value), f"{value:064x}")
    return shown == value.partition("\0")[0]  # Wireshark's strings end there


def assert_equal(shown, expected):
    """Both ways: nothing is missing, and nothing is there that the frame does not hold."""
    short = {path.rpartition(".")[2] for path in expected if path.startswith("extension.")}
    derived = {path for path in shown if path.endswith(".name")}
    assert set(shown) - set(expected) - short - derived <= {"entity", "length"}, shown
    for path, values in expected.items():
        found = shown.get(path, [])
        assert len(found) == len(values) and all(map(same, found, values)), (path, found, values)


def assert_as_jsonl(lua, capture, *also):
    """With ``also``, tshark prints only these and the fields that occur, which is faster."""
    frames = rows(capture)
    expected = [defaultdict(list) for _ in frames]
    for row, own in zip(frames, expected, strict=True):
        header = {key: row[key] for key in (*HEADER.split(), "extension")}
        for path, value in leaves(header | row["fields"]):
            own[path].append(value)
    paths = set(also).union(*expected) if also else ()
    packets = dissected(lua, capture, *(f"mihlab.{path}" for path in paths))
    for shown, own in zip(packets, expected, strict=True):
        assert_equal(shown, own)
    return frames, packets


@needs_tshark
def test_every_value_of_a_run_equals_the_json_lines_with_no_warning(lua, bundled_run):
    result, folder = bundled_run("emergency")
    frames, packets = assert_as_jsonl(lua, folder / "trace.pcap", "level", "poa.name")
    assert len(frames) == result.summary["messages"]["sent"]
    # The HOE sends N2N_HO_Commit to the cell whose address it holds.
    commits = [each for each in packets if "poa.name" in each]
    assert len(commits) > 100
    assert all(each["poa.name"] == each["destination"] for each in commits)
    for row, shown in zip(frames, packets, strict=True):
        levels = [x for path, x in leaves(row["extension"], "extension") if path.endswith(".level")]
        assert sorted(map(int, shown.get("level", []))) == sorted(levels)


def filled(message, turn=0):
    for field in message.DESCRIPTOR.fields:
        own = getattr(message, field.name)
        if field.message_type:
            for n, each in enumerate([own.add(), own.add()] if field.is_repeated else [own]):
                filled(each, n)
            continue
        samples = [b"\0\xff", b"a"] if field.type == Field.TYPE_BYTES else SAMPLES[field.cpp_type]
        if field.is_repeated:
            own.extend(samples)
        else:
            setattr(message, field.name, samples[turn])
    return message


def carrying(extension):
    tlv = VendorTlv(vendor.OUI, extension.SerializeToString())
    return encode(m.DeRegisterRequest(source="a", destination="b", vendor=(tlv,)))


@needs_tshark
def test_every_declared_message_and_every_field_of_our_tlv(lua, tmp_path):
    frames = [*FRAMES, carrying(filled(Extension())), carrying(Extension(report={}))]
    for kind in KINDS:

        @settings(
            max_examples=6,
            derandomize=True,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(messages_of(kind))
        def collect(message):
            frames.append(encode(message))

        collect()
    found, _ = assert_as_jsonl(lua, write(tmp_path / "x", datagrams(frames)))
    assert {row["message"] for row in found} >= {kind.name for kind in KINDS}
    # Some warnings arise only when the whole tree is drawn.
    assert "Expert Info" not in tshark(lua, tmp_path / "x", "-Omihlab")


@needs_tshark
def test_a_field_of_any_protobuf_type_needs_no_change_to_the_dissector(tmp_path):
    file = descriptor_pb2.FileDescriptorProto(name="later.proto", syntax="proto3")
    file.enum_type.add(name="E", value=[{"name": "A", "number": 0}, {"name": "B", "number": 1}])
    later = file.message_type.add(name="Later")
    for kind in set(range(1, Field.MAX_TYPE + 1)) - {Field.TYPE_GROUP, Field.TYPE_MESSAGE}:
        for label in (Field.LABEL_OPTIONAL, Field.LABEL_REPEATED):
            number, named = (
                100 * label + kind,
                {"type_name": "E"} if kind == Field.TYPE_ENUM else {},
            )
            later.field.add(name=f"f{number}", number=number, type=kind, label=label, **named)
    descriptor = descriptor_pool.DescriptorPool().Add(file).message_types_by_name["Later"]
    (lua := tmp_path / "m.lua").write_text(script(declared := tables(descriptor)))
    message = filled(message_factory.GetMessageClass(descriptor)())
    capture = write(tmp_path / "x", datagrams([carrying(message)]))
    (shown,) = dissected(lua, capture, declared=declared)
    for field, value in message.ListFields():
        values = [
            x.hex() if type(x) is bytes else x for x in (value if field.is_repeated else [value])
        ]
        assert len(shown[field.name]) == len(values)
        assert all(map(same, shown[field.name], values)), field.name


LINK = types.LinkTuple(types.LinkId(codes.LinkType.IEEE_802_11, types.MacAddr(bytes(6))))
ENDS = {"source": "hoe", "destination": "mt1"}


@needs_tshark
def test_filters_find_levels_bitmaps_and_negative_thresholds(lua, tmp_path):
    below = types.Threshold(-90 & 0xFFFF, codes.Direction.BELOW)
    configs = [
        types.ParamConfig(param, None, codes.ThresholdAction(0), (below,))
        for param in (types.SIGNAL_STRENGTH, types.THROUGHPUT)
    ]
    frames = [
        carrying(Extension(report={"level": 3})),
        carrying(Extension(report={"level": 2})),
        encode(m.EventSubscribeRequest(link=LINK, events=codes.Events.GOING_DOWN, **ENDS)),
        encode(m.EventSubscribeRequest(link=LINK, events=codes.Events.UP, **ENDS)),
        *(
            encode(m.LinkConfigureThresholdsRequest(link=LINK, params=(x,), **ENDS))
            for x in configs
        ),
    ]
    wanted = (
        'mihlab.level == 3 || (mihlab.events == "going_down" && mihlab.entity == "mt1") '
        "|| mihlab.params.thresholds.value_db == -90"
    )
    listing = tshark(lua, write(tmp_path / "x", datagrams(frames)), "-Y", wanted).splitlines()
    assert [int(line.split()[0]) for line in listing] == [1, 3, 5]
    assert listing[1].endswith("hoe -> mt1  MIH_Event_Subscribe request")


@needs_tshark
def test_tcp_ethernet_fragments_and_two_frames_in_a_datagram(lua, tmp_path):
    one, two = (encode(m.DeRegisterRequest(tid=tid, **ENDS)) for tid in (1, 2))
    piece = encode(
        Fragment(about=m.LinkUp.message_id, tid=3, number=1, more=True, data=b"x", **ENDS)
    )
    packets = [
        segment(1, one + two[:5]),
        segment(1 + len(one) + 5, two[5:] + one),
        ether(type=0x8917) / (two + bytes(20)),
        ether() / ip() / udp(one + two),
        ether() / ip() / udp(piece),
    ]
    shown = dissected(lua, write(tmp_path / "x", packets), "mihlab.tid")
    assert shown == [{"tid": list(tids)} for tids in ("1", "21", "2", "12", "3")]


@needs_tshark
def test_a_damaged_frame_is_malformed_just_when_the_codec_refuses_it(lua, tmp_path):
    draw, frames = random.Random(1), []
    for frame in FRAMES * 3:
        at = draw.randrange(8, len(frame))
        frames.append(frame[:at] + draw.randbytes(1) + frame[at + 1 :])
        frames.append(frame[:6] + (at - 8).to_bytes(2) + frame[8:at])
    frames += [FRAMES[0][:size] for size in range(1, 12)]
    shown = dissected(lua, write(tmp_path / "x", datagrams(frames)), "mihlab.malformed")
    for frame, packet in zip(frames, shown, strict=True):
        try:
            decode(frame)
        except DecodeError:
            assert [x[:8] for x in packet["_ws.expert.message"]] == ["At octet"], frame.hex()
        else:
            assert not packet, frame.hex()


@pytest.fixture
def home(tmp_path, monkeypatch):
    (folder := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(folder))
    return folder


@needs_tshark
def test_tshark_finds_what_is_installed_and_can_run_its_own_as_well(lua, home, tmp_path):
    assert str(home / INSTALLED) in mihlab("wireshark", "--install").stdout
    capture = write(tmp_path / "x", datagrams([carrying(Extension(grant={"level": 3}))]))
    options = "-Tfields", "-emihlab.level", "-emih.mihf_id"
    assert tshark(None, capture, *options, home=home) == "3\t\n"
    assert tshark(lua, capture, *options, "-omihlab.builtin:TRUE", home=home) == "3\ta,b\n"


def test_installing_replaces_only_an_unchanged_dissector_of_ours(home):
    (path := home / INSTALLED).parent.mkdir(parents=True)
    path.write_text(script({"of": "an earlier version"}))
    assert mihlab("wireshark", "--install").status == 0
    assert list(path.parent.iterdir()) == [path]
    ours = mihlab("wireshark").stdout
    assert path.read_text() == ours
    for text in ("-- my own\n", "", f"{ours}-- my change\n"):
        path.write_text(text)
        before = contents(home)
        assert "is not replaced" in refusal("wireshark", "--install")
        assert contents(home) == before


def test_a_plugin_folder_that_cannot_be_made_gets_one_message(home):
    (home / ".local").write_text("")
    assert "cannot write it" in refusal("wireshark", "--install")
