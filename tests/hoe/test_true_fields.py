"""What a peer learns that reads only the standard's fields."""

import asyncio
import tomllib
from collections import Counter, defaultdict
from dataclasses import replace
from importlib.resources import files

import pytest
from scapy.utils import RawPcapReader

import mih
import mihlab
from mih import codes, elements, types
from mih import messages as m
from mih.codes import HandoverCause, HandoverResult, LinkDownReason
from networks.addresses import cell_address
from tests.support.scenarios import cell, emulate, scenario, still, stormy, turbulent, walker

ROW = [cell(f"bs{n}", "lte", 200 * n, radius_m=200) for n in range(2)]
CROSSING = walker("mt", [0, 10, 0], [10, 290, 0], signal_weight=0.1)
WORDS = {"no-broadcast": "link-down", "packet-timeout": "link-down", "no-resource": "rate-not-met"}
EVENTS = [
    {"event": "A1", "threshold_dbm": -70.4},
    {"event": "A2", "threshold_dbm": -62.5, "hysteresis_db": 2},
    {"event": "A4", "neighbour_dbm": -64.3, "hysteresis_db": 2},
    {"event": "A5", "threshold_dbm": -50, "neighbour_dbm": -80},
]


def standard(frame):
    return replace(mih.decode(frame), vendor=())


def overheard(source):
    """Each message with its time, and the run's result."""
    heard = []

    def note(origin, destination, frame, repeat, lost):
        if not repeat:
            heard.append((asyncio.get_running_loop().time(), standard(frame)))

    result = emulate(source, lambda each: each.signalling.observers.append(note))[1]
    assert result.summary["violations"] == []
    return heard, result


def of(heard, kind):
    return [message for _, message in heard if isinstance(message, kind)]


def cell_names(heard):
    return {
        network.find(elements.Poa)[0].find(elements.PoaLinkAddr)[0].addr: name.network_id
        for response in of(heard, m.GetInformationResponse)
        for network in response.answers[0][0].find(elements.Network)
        for name in network.find(elements.NetworkId)
    }


def recovered(heard):
    """Who moved, at which level, from where, to where and why; from when to when."""
    names, reserved, found = cell_names(heard), {}, []
    for time_s, x in heard:
        if isinstance(x, m.N2nCommitRequest):
            reserved[x.terminal, x.poa] = time_s, x.requested
        moved = isinstance(x, m.MnCompleteRequest) and x.result == HandoverResult.SUCCESS
        if moved and x.link.poa:
            start_s, asked = reserved[x.source, x.new_link.poa]
            word = asked.cause.name.lower().replace("_", "-")
            way = names[x.link.poa], names[x.new_link.poa]
            what = x.source, asked.qos.max_delay[0].class_id, *way, WORDS.get(word, word)
            found.append((*what, round(start_s, 5), round(time_s, 5)))
    return sorted(found)


def recorded(result):
    keys = "terminal", "level", "from_cell", "to_cell", "trigger"
    return sorted(
        (*(row[key] for key in keys), round(row["start_s"], 5), round(row["end_s"], 5))
        for row in result.handovers
        if row["outcome"] == "completed"
    )


@pytest.fixture(scope="module")
def emergency(tmp_path_factory):
    out = tmp_path_factory.mktemp("emergency")
    result = mihlab.run("emergency", out=out, report=False)
    with RawPcapReader(str(out / "trace.pcap")) as packets:
        start = {1: 42, 101: 28, 228: 28}[packets.linktype]  # past the headers of IP and UDP
        second = 1e9 if packets.nano else 1e6
        heard = [(at.sec + at.usec / second, standard(data[start:])) for data, at in packets]
    return heard, result


@pytest.fixture(scope="module", params=["daps", "break-before-make", "conditional"])
def macro(request):
    source = tomllib.loads((files("mihlab.scenario") / "bundled/macro.toml").read_text())
    del source["variant"], source["variants"], source["signalling"]
    source["layouts"][0] |= {"rings": 1, "wrap_around": False}
    source["radio"]["resolution_m"] = 10
    source["groups"][0] |= {"count": 12, "area": [-500, -500, 500, 500]}
    source["groups"][0]["mobility"]["speed_mps"] = 33
    source["hoe"] |= {"procedure": request.param, "offset_db": 3, "time_to_trigger_ms": 320}
    source["measurement"]["events"] = EVENTS
    return overheard(source | {"duration_s": 10, "warmup_s": 0, "step_s": 0.05})


def test_every_handover_is_recovered_from_the_capture(emergency):
    heard, result = emergency
    assert recovered(heard) == recorded(result)
    assert len({each[4] for each in recorded(result)}) >= 3
    causes = Counter(x.requested.cause for x in of(heard, m.N2nCommitRequest))
    assert causes[LinkDownReason.NO_BROADCAST] and not causes[LinkDownReason.EXPLICIT_DISCONNECT]
    assert causes[HandoverCause.NEW_CALL] == result.summary["total"]["admitted"]


def test_a_standard_cause_is_a_link_down_reason_as_released(emergency):
    causes = {x.requested.cause for x in of(emergency[0], m.N2nCommitRequest)}
    assert {type(cause) for cause in causes if cause < 128} == {LinkDownReason}
    assert {type(cause) for cause in causes if cause >= 128} == {HandoverCause}
    assert types.RequestedResources().cause is LinkDownReason.EXPLICIT_DISCONNECT


def test_the_old_link_goes_down_and_the_old_cell_answers_before_the_terminal_is_answered():
    heard, _ = overheard(scenario(ROW, [CROSSING]))
    assert [type(message) for _, message in heard[-10:]] == [
        *(m.N2nCommitRequest, m.N2nCommitResponse, m.NetCommitRequest, m.NetCommitResponse),
        *(m.LinkUp, m.LinkDown, m.MnCompleteRequest),
        *(m.N2nCompleteRequest, m.N2nCompleteResponse, m.MnCompleteResponse),
    ]
    up, down, complete, release = (message for _, message in heard[-6:-2])
    assert (down.link.poa, up.link.poa) == (cell_address("lte", 0), cell_address("lte", 1))
    assert (release.link, release.new_link) == (complete.link, complete.new_link)
    assert (release.link, release.new_link) == (down.link, up.link)


def test_the_resources_asked_for_are_assigned_and_passed_on():
    caller = still("mt", level=4, rate_kbps=1000)
    heard, result = overheard(scenario(ROW[:1], [caller], links={"call_timeout_s": 7}))
    qos = types.QosList(max_delay=(types.ClassValue(4, 7000),))
    resources = types.AssignedResources(qos, f"units={result.cells[0]['units']}".encode())
    assert of(heard, m.MnCandidateQueryRequest)[0].qos == qos
    assert of(heard, m.MnCandidateQueryResponse)[0].preferred[0].qos == qos
    assert of(heard, m.N2nCommitRequest)[0].requested.container == resources.container
    assert of(heard, m.N2nCommitResponse)[0].assigned == resources
    assert of(heard, m.NetCommitRequest)[0].resources == resources


def test_a_restarted_hoe_learns_the_preferred_cells_and_the_qos():
    events = [{"at_s": 1, "node": "hoe", "state": "restart"}]
    heard, _ = overheard(scenario(ROW[::-1], [CROSSING], events=events))
    answer = of(heard, m.NetCandidateQueryResponse)[0]
    assert answer.handover_status == codes.HandoverStatus.PERMITTED
    assert [cell_names(heard)[poa] for poa in answer.preferred[0].link.poas] == ["bs0", "bs1"]
    first, later = of(heard, m.N2nCommitRequest)
    assert later.requested.qos == first.requested.qos == answer.preferred[0].qos


def test_every_candidate_query_of_the_hoe_names_cells_and_gets_a_status(emergency):
    assert all(x.candidates[0].poas for x in of(emergency[0], m.NetCandidateQueryRequest))
    answers = of(emergency[0], m.NetCandidateQueryResponse)
    assert answers and all(x.handover_status is not None and x.preferred for x in answers)


def crossings(heard):
    """Checks each against what was set on its link, and returns them."""
    armed, found = defaultdict(set), []
    for _, x in heard:
        if isinstance(x, m.LinkConfigureThresholdsRequest):
            armed[x.link.id] |= {(p.type, each) for p in x.params for each in p.thresholds}
        for report in x.reports if isinstance(x, m.LinkParametersReport) else ():
            if threshold := report.crossed:
                assert (report.param.type, threshold) in armed[x.link.id]
                excess = types.signed(report.param.value) - types.signed(threshold.value)
                assert excess < 0 if threshold.direction == codes.Direction.BELOW else excess > 0
                found.append(threshold)
    assert all(abs(types.signed(x.value)) < 200 for each in armed.values() for _, x in each)
    return found


@pytest.mark.parametrize("hoe", [{"report_period_ms": 900}, {"strategy": "strongest-signal"}])
def test_no_threshold_is_made_up(hoe):
    heard, _ = overheard(turbulent(3) | {"hoe": hoe})
    assert of(heard, m.LinkParametersReport) and crossings(heard) == []
    answers = of(heard, m.LinkConfigureThresholdsResponse)
    assert all(result.success for x in answers for result in x.results)


def test_a_measurement_event_names_its_own_threshold(macro):
    levels = {(types.signed(x.value), x.direction.name) for x in crossings(macro[0])}
    assert levels == {(-71, "ABOVE"), (-62, "BELOW"), (-65, "ABOVE"), (-50, "BELOW")}


def test_a_release_tells_a_completed_handover_from_a_target_that_was_not_reached(macro):
    heard, result = macro
    names, told = cell_names(heard), defaultdict(set)
    for x in of(heard, m.N2nCompleteRequest):
        left = x.result == HandoverResult.SUCCESS
        assert names[(x.link if left else x.new_link).poa] == x.destination
        told[left].add((x.terminal, names.get(x.link.poa), names.get(x.new_link.poa)))
    completed = {(who, old, new) for who, _, old, new, *_ in recorded(result)}
    assert told[True] and {each for each in told[True] if each[2]} <= completed
    failed = [row for row in result.handovers if row["cause"] in ("command-lost", "attach-failed")]
    missed = {(who, target) for who, _, target in told[False]}
    assert missed and {(row["terminal"], row["to_cell"]) for row in failed} <= missed


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_terminal_is_left_waiting_for_its_answer(seed):
    source = stormy(seed) | {"duration_s": 26}
    source["signalling"]["loss"] = 0
    source["events"] = [event for event in source["events"] if "cell" in event]
    heard, _ = overheard(source)
    asked = {(x.source, x.tid) for x in of(heard, m.MnCompleteRequest)}
    answered = {(x.destination, x.tid) for x in of(heard, m.MnCompleteResponse)}
    assert len(asked) > 10 and answered == asked


@pytest.mark.parametrize(
    ("battery", "pct"), [({}, -1), ({"battery": {"capacity_mwh": 1e6, "charge_pct": 42}}, 42)]
)
def test_a_terminal_tells_its_battery_level(battery, pct):
    wanted = types.StatusRequest(codes.LinkStates(0), (), codes.LinkDescriptors(0))
    request = m.LinkGetParametersRequest(
        device_states=codes.DeviceStates.BATTERY_LEVEL, links=(), wanted=wanted
    )
    answers = []

    def prepare(emulation):
        def ask():
            answers.append(emulation.hoe._mihf.request("mt", request))

        asyncio.get_running_loop().call_at(1, ask)

    emulate(scenario(ROW, [still("mt", **battery)], 2), prepare)
    assert answers[0].result().device_states == (types.BatteryLevel(pct),)
