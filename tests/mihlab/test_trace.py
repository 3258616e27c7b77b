import re

import pytest

from mih import encode, messages, types
from tests.support.captures import FRAMES, datagrams, rows, write
from tests.support.cli import mihlab, refusal
from tests.support.data import ODTONE


def lines(*args):
    return mihlab("trace", *args).stdout.splitlines()


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    return write(tmp_path_factory.mktemp("odtone") / "x", datagrams(FRAMES))


def test_a_handover_reads_as_the_expected_sequence(bundled_run):
    text = [line for line in lines(bundled_run("walk")[1]) if 118 < float(line.split()[0]) < 130]
    names = [
        found[1]
        for line in text
        if (found := re.search(r"MIH_(\w+) (?:request|indication) (?!ack)", line + " "))
    ]
    assert names[:8] == [
        "Link_Going_Down",
        "N2N_HO_Query_Resources",
        "N2N_HO_Commit",
        "Net_HO_Commit",
        "Link_Up",
        "Link_Down",
        "MN_HO_Complete",
        "N2N_HO_Complete",
    ]
    assert any("(INITIATE_HO)" in line for line in text)
    assert any("mt1 from ap1 to bs1" in line for line in text)


def test_a_quality_of_service_and_a_container_of_text_are_readable(tmp_path):
    qos = types.QosList(max_delay=(types.ClassValue(3, 200),))
    answers = [
        messages.N2nCommitResponse(terminal="mt1", assigned=types.AssignedResources(qos, octets))
        for octets in (b"units=7", b"\x01\xff")
    ]
    text, binary = lines(write(tmp_path / "x", datagrams(map(encode, answers))))
    assert text.endswith("assigned: class 3, max delay 200 ms, 7 units")
    assert binary.endswith("200 ms, container 01ff")


def test_a_run_says_each_fact_of_a_frame_once(bundled_run):
    text = lines(bundled_run("emergency")[1], "--to", 20)
    assert any(
        re.search(r"requested: level \d, max delay \d+ ms, \d+ units, cause", x) for x in text
    )
    for line in text:
        assert (line.count("level ") <= 1 and line.count(" units") <= 1) or "decides" in line


def test_one_entity_can_be_followed(bundled_run):
    folder = bundled_run("emergency")[1]
    assert 10 < len(lines(folder, "--entity", "medic-1")) < 200
    assert 'Did you mean "medic-1"' in refusal("trace", folder, "--entity", "medic1")


def test_a_damaged_trace_is_reported_after_what_can_be_read(bundled_run, tmp_path):
    (tmp_path / "trace.pb").write_bytes((bundled_run("walk")[1] / "trace.pb").read_bytes()[:5001])
    status, stdout, stderr = mihlab("trace", tmp_path, "--format", "plantuml")
    assert (status, "damaged from byte" in stderr) == (2, True)
    assert "MIH_Register" in stdout
    assert stdout.endswith("@enduml\n")


@pytest.mark.parametrize("name", ["walk", "emergency"])
def test_a_runs_capture_gives_the_frames_of_its_folder(bundled_run, name):
    result, folder = bundled_run(name)
    apart = {"capture": None, "repeat": None, "lost": None}
    own = [row | apart for row in rows(folder) if row["kind"] == "frame"]
    assert own == [row | apart for row in rows(folder / "trace.pcap")]
    assert len(own) == result.summary["messages"]["sent"]


def test_a_runs_capture_names_its_cells(bundled_run):
    folder = bundled_run("walk")[1]
    own = [line.split() for line in lines(folder) if " -> " in line]
    assert own == [line.split() for line in lines(folder / "trace.pcap")]


def test_primitives_are_added_on_request(bundled_run, capture):
    folder = bundled_run("walk")[1]
    everything = rows(folder, "--primitives")
    assert [row for row in everything if row["kind"] != "primitive"] == rows(folder)
    assert {row["kind"] for row in everything} == {"frame", "primitive", "decision", "note"}
    chosen = lines(folder, "--primitives", "--message", "link_action")
    assert chosen[0].endswith("MIH_LINK_SAP: Link_Action.request")
    assert "no primitives" in mihlab("trace", capture, "--primitives").stderr


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ("--service MIES", lambda n, f: f["sid"] == 2),
        ("--service command --service information", lambda n, f: f["sid"] > 2),
        ("--message initiate_ho", lambda n, f: (f["sid"], f["aid"]) == (3, 8)),
        (
            "--message mih_LINK_up --message link-down",
            lambda n, f: f["sid"] == 2 and f["aid"] in (2, 3),
        ),
        ("--from 1 --to 2.5 --service management", lambda n, f: 4 <= n <= 10 and f["sid"] == 1),
        (
            "--entity mihf1 --entity peer1",
            lambda n, f: {"mihf1", "peer1"} & {f["source"], f["destination"]},
        ),
    ],
)
def test_filters(capture, options, wanted):
    expected = [frame["hex"] for n, frame in enumerate(ODTONE) if wanted(n, frame)]
    assert [row["hex"] for row in rows(capture, *options.split())] == expected != []


@pytest.mark.parametrize(
    ("options", "mend"),
    [
        ("--message MIH_Link_Upp", 'Did you mean "Link_Up"'),
        ("--service events", 'Did you mean "event"'),
        ("--entity mn1@example.com --format mermaid", 'Did you mean "mn1@example.org"'),
        ("--from 5 --to 1", "Swap"),
        ("--to nan", "number of seconds"),
        ("--port 70000", "1 to 65535"),
    ],
)
def test_a_bad_option_gets_its_mend(capture, options, mend):
    assert mend in refusal("trace", capture, *options.split())


def test_filters_that_leave_nothing_say_so(capture):
    assert "Nothing passes" in mihlab("trace", capture, "--from", 1e6).stderr
