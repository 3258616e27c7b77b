"""Terminal-initiated handover, periodic reports and link detection, through the whole stack."""

import asyncio
import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mih
import mihlab
from mih import codes, types
from mih import messages as m
from mih.message import Ack, Response
from mihlab.records.trace.reader import records
from networks.wire import order_in
from tests.support.scenarios import cell, emulate, rate_for, scenario, still
from tests.support.strategies import KINDS, messages_of

TWO_APS = [cell("near", "wifi"), cell("far", "wifi", 100)]


def sent(folder):
    frames = [(r.time_s, mih.decode(r.frame.data)) for r in records(folder) if r.HasField("frame")]
    return [(at, x) for at, x in frames if not isinstance(x, Ack | Response)]


def test_a_terminal_initiates_the_same_handovers_with_mn_ho_commit(tmp_path):
    own = mihlab.run("walk", overrides={"hoe.initiator": "terminal"}, out=tmp_path)
    keys = ("to_cell", "trigger", "trigger_s", "outcome", "interruption_ms")
    for one, other in zip(own.handovers, mihlab.run("walk").handovers, strict=True):
        assert [one[key] for key in keys] == [other[key] for key in keys]
        assert (one["initiator"], other["initiator"]) == ("terminal", "network")
        assert one["latency_ms"] - other["latency_ms"] == pytest.approx(20)  # one more round trip
    commands = [x.name for at, x in sent(tmp_path) if 118 < at < 120 and "_HO_" in x.name]
    assert commands == [
        "MIH_MN_HO_Candidate_Query",
        "MIH_N2N_HO_Query_Resources",
        "MIH_MN_HO_Commit",
        "MIH_N2N_HO_Commit",
        "MIH_MN_HO_Complete",
        "MIH_N2N_HO_Complete",
    ]


@pytest.mark.parametrize(("full", "ends_on"), [(False, "far"), (True, "near")])
def test_a_terminal_may_commit_to_a_cell_of_its_own_choice_if_that_has_room(full, ends_on):
    async def choose(emulation):
        await asyncio.sleep(3)
        user, far = emulation.radio.terminals["mt"].uplink, emulation.radio.cells["far"]
        target = user.directory.addresses[far.index]
        request = m.MnCommitRequest(
            link_type=codes.LinkType.IEEE_802_11, target=target, vendor=user.report()
        )
        response = await user.mihf.request("hoe", request)
        if response.status == codes.Status.SUCCESS:
            user.move(far, order_in(response), "terminal")

    hog = [still("hog", 100, rate_kbps=rate_for(1))] * full
    source = scenario(TWO_APS, [still("mt", rate_kbps=2500), *hog])
    result = emulate(source, lambda emulation: asyncio.ensure_future(choose(emulation)))[1]
    assert (result.terminals[0]["cell"], result.ok) == (ends_on, True)


@pytest.mark.parametrize(
    ("hoe", "triggers"),
    [({}, []), ({"link_detected": True}, ["detected"]), ({"report_period_ms": 2000}, ["periodic"])],
)
def test_a_still_terminal_returns_to_a_better_cell_only_if_something_reports_it(hoe, triggers):
    late = [
        {"at_s": 0, "cell": "near", "state": "down"},
        {"at_s": 5, "cell": "near", "state": "up"},
    ]
    result = mihlab.run(scenario(TWO_APS, [still("mt", 10)], events=late, hoe=hoe))
    assert [row["trigger"] for row in result.handovers] == triggers


def test_a_terminal_reports_its_link_s_parameters():
    async def ask(emulation):
        await asyncio.sleep(2)
        hoe, kinds = emulation.hoe._mihf, (types.SIGNAL_STRENGTH, types.SINR, types.THROUGHPUT)
        wanted = types.StatusRequest(codes.LinkStates(0), kinds, codes.LinkDescriptors(0))
        request = m.LinkGetParametersRequest(links=hoe.peers["mt"], wanted=wanted)
        statuses.extend((await hoe.request("mt", request)).statuses)

    statuses = []
    emulate(scenario(TWO_APS[:1], [still("mt", 10)]), lambda e: asyncio.ensure_future(ask(e)))
    # 23 dBm less 38.2 + 30 dB, over noise of -90 dBm.
    assert [[types.signed(p.value) for p in s.params] for s in statuses] == [[], [-45, 44, 300]]


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_reads_the_frames_of_every_option(tmp_path):
    hoe = {"initiator": "terminal", "link_detected": True, "report_period_ms": 9000}
    events = [
        {"at_s": 30, "node": "hoe", "state": "restart"},
        {"at_s": 390, "cell": "bs1", "state": "down"},
    ]
    mihlab.run(
        "walk", overrides={"hoe": hoe | {"registration_s": 50}, "events": events}, out=tmp_path
    )
    names = {x.name for _, x in sent(tmp_path)}
    assert names >= {
        "MIH_Link_Detected",
        "MIH_MN_HO_Commit",
        "MIH_DeRegister",
        "MIH_Push_Information",
    }
    command = ["tshark", "-n", "-r", tmp_path / "trace.pcap", "-Y", "_ws.malformed or not mih"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == ""


@settings(max_examples=15)
@given(st.lists(st.sampled_from(KINDS).flatmap(messages_of), min_size=8, max_size=8))
def test_any_message_from_a_registered_peer_leaves_every_entity_standing(messages):
    def inject(emulation):
        pairs = [("hoe", "mt"), ("hoe", "near"), ("mt", "hoe"), ("infoserver", "hoe")]
        for n, message in enumerate(messages):
            for message.source, message.destination in pairs:
                ends, frame = (message.source, message.destination), mih.encode(message)
                asyncio.get_running_loop().call_at(
                    1 + n / 10, emulation.signalling.deliver, *ends, frame
                )

    assert emulate(scenario(TWO_APS, [still("mt")], duration_s=3), inject)[1].ok
