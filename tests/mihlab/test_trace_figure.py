"""`mihlab trace --handover`: which frames it picks, and how it draws them."""

import csv
import dataclasses
import itertools
import re
import shutil
import string
import subprocess
from xml.etree import ElementTree

import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

import mihlab as library
from mih.text import title
from mihlab.present.trace import attempts, figure
from mihlab.present.trace.handover import Handover, steps
from mihlab.present.trace.shapes import Polygon, Text, text_width
from mihlab.present.trace.sources import recorded
from mihlab.records.trace.events import Frame
from tests.support.captures import rows
from tests.support.cli import mihlab, refusal, spawn
from tests.support.scenarios import cell, scenario, stormy, walker

CELLS = [cell("bs1", "lte"), cell("ap1", "wifi", 100)]
WALK = scenario(CELLS, [walker("mt1", [0, 110, 0], [10, 300, 0])])
MACRO = {
    "duration_s": 6,
    "signalling.model": "messages",
    "groups.ue.count": 25,
    "groups.ue.area": [-500, -500, 500, 500],
    "layouts.site.rings": 1,
    "radio.resolution_m": 10,
}
LATE = {"hoe.offset_db": 6, "hoe.time_to_trigger_ms": 480}
TOO_SOON = {"hoe.offset_db": -8, "hoe.time_to_trigger_ms": 0}


def run(folder, source=WALK, **overrides):
    return library.run(source, out=folder, report=False, overrides=overrides).handovers


def drawn(folder, attempt, *options):
    status, stdout, stderr = mihlab(
        "trace", folder, "--handover", attempt, "--format=svg", *options
    )
    assert (status, stderr, stdout.isascii()) == (0, "", True)
    return ElementTree.fromstring(stdout)


def texts(svg):
    return [each.text for each in svg.iterfind("{*}text")]


def told(folder, handovers):
    """Each attempt, with the phase of the first frame of each title, and all its frames."""
    trace = recorded(folder, primitives=False)
    events = list(trace.events)
    for row in handovers:
        found = steps(handover := Handover.of(row), events, trace.names)
        frames = [(phase, each) for phase, each in found if isinstance(each, Frame)]
        phases = {" ".join(title(x.message).split()[:2])[4:]: phase for phase, x in frames[::-1]}
        assert_fits(figure.draw(handover, found, trace.names, names_only=False))
        yield handover, phases, [each for _, each in frames]


def assert_fits(drawing):
    """No words overlap, or leave the page."""
    boxes = []
    for each in (shape for shape in drawing.shapes if isinstance(shape, Text)):
        width = text_width(each.text, each.size, each.bold)
        left = each.x - width * {"start": 0, "middle": 0.5, "end": 1}[each.anchor]
        boxes.append((left, left + width, each.y - 0.75 * each.size, each.y + 0.2 * each.size))
        assert 0 < left < left + width < drawing.width and 0 < each.y < drawing.height, each
    for a, b in itertools.combinations(boxes, 2):
        assert a[1] <= b[0] or b[1] <= a[0] or a[3] <= b[2] or b[3] <= a[2], drawing.title


def test_the_figure_has_the_frames_of_a_lone_handover_with_times_and_phases(tmp_path):
    (row,) = run(tmp_path, **{"signalling.loss": 0.3, "seed": 3})
    span = "--from", row["trigger_s"], "--to", row["end_s"] + 1
    sent = [each for each in rows(tmp_path, *span) if each["kind"] == "frame"]
    # The HOE also sets the new link's thresholds, which may be after the handover's last frame.
    sent = [each for each in sent if "Thresholds" not in each["message"]]
    assert any(each["lost"] for each in sent) and any(each["repeat"] for each in sent)
    words = texts(drawn(tmp_path, row["attempt"], "--names-only"))
    arrows = [x for x in itertools.pairwise(words) if re.match(r"\w+ (request|resp|indic)", x[0])]
    assert [(name, float(ms.replace(",", ""))) for name, ms in arrows if "Thr" not in name] == [
        (
            f"{each['message'][4:]} {each['opcode']}"
            + " ack" * each["bare_ack"]
            + " [repeat]" * each["repeat"]
            + " [lost]" * each["lost"],
            pytest.approx(1000 * (each["time_s"] - row["trigger_s"])),
        )
        for each in sent
    ]
    phases = ["Trigger", "Prepare", "Execute", "Finish"]
    assert [word for word in words if word in phases] == phases
    assert f"Completed; latency {row['latency_ms']:,g} ms; interruption" in words[1]
    assert not any("=" in word for word in words)
    assert any("targets=bs1" in word for word in texts(drawn(tmp_path, row["attempt"])))


def test_in_a_crowd_each_handover_has_its_own_frames_only(bundled_run):
    result, folder = bundled_run("emergency")
    taken = []
    for handover, phases, frames in told(folder, result.handovers[::3]):
        commits = [x for x in frames if title(x.message) == "MIH_N2N_HO_Commit request"]
        if handover.outcome == "completed":
            assert {(x.message.terminal, x.destination) for x in commits} == {
                (handover.terminal, handover.target)
            }
            assert [x.time_s for x in frames if "Link_Up" in title(x.message)] == [handover.end_s]
            assert phases["N2N_HO_Commit request"] == "Prepare"
            assert phases["Net_HO_Commit request"] == "Execute"
            assert phases["MN_HO_Complete response"] == "Finish"
        taken += [id(x) for x in frames if "Query_Resources" not in title(x.message)]
    assert len(set(taken)) == len(taken) > 200


def test_the_command_draws_what_the_pure_function_does_from_the_whole_run(bundled_run):
    result, folder = bundled_run("emergency")
    trace = recorded(folder, primitives=False)
    events = list(trace.events)
    for row in {row["trigger"]: row for row in result.handovers}.values():
        shown = mihlab("trace", folder, "--handover", row["attempt"], "--format", "svg").stdout
        assert shown == figure.svg(Handover.of(row), events, trace.names)


def test_a_terminal_that_starts_its_handover_executes_on_the_answer(tmp_path):
    ((_, phases, _),) = told(tmp_path, run(tmp_path, **{"hoe.initiator": "terminal"}))
    assert [phases[f"MN_HO_Commit {x}"] for x in ("request", "response")] == ["Prepare", "Execute"]
    assert "Net_HO_Commit request" not in phases


def test_a_conditional_handover_shows_its_preparation_before_the_trigger(tmp_path):
    handovers = run(tmp_path, "macro", **MACRO, **{"hoe.procedure": "conditional"})
    moves = [x for x in handovers if (x["initiator"], x["outcome"]) == ("terminal", "completed")]
    assert len(moves) > 3
    for handover, phases, frames in told(tmp_path, moves):
        commits = [x for x in frames if "_HO_Commit request" in title(x.message) and not x.repeat]
        assert [x.destination for x in commits] == [handover.target, handover.terminal]
        assert all(x.time_s < handover.trigger_s for x in commits)
        assert phases["Net_HO_Commit request"] == "Prepare"
        assert phases["Link_Down indication"] == phases["Link_Up indication"] == "Execute"
    words = texts(drawn(tmp_path, moves[0]["attempt"]))
    assert "break before make" in words[1]
    assert any(re.fullmatch(r"-[\d,]+", word) for word in words)


def test_a_failed_handover_shows_the_command_that_was_lost(tmp_path):
    failed = [x for x in run(tmp_path, "macro", **MACRO, **LATE) if x["cause"] == "command-lost"]
    for _, _, frames in told(tmp_path, failed):
        assert next(x for x in frames if "Net_HO_Commit" in title(x.message)).lost
    assert re.fullmatch(
        r"Failed at \d+ ms: command-lost\.", texts(drawn(tmp_path, failed[0]["attempt"]))[1]
    )


@pytest.mark.parametrize("keys", [LATE, TOO_SOON], ids=["command-lost", "t304"])
def test_a_failed_handover_shows_the_outage_and_how_the_hoe_heard_of_it(tmp_path, keys):
    handovers = [x for x in run(tmp_path, "macro", **MACRO, **keys) if x["outcome"] == "failed"]
    with (tmp_path / "failures.csv").open() as file:
        outages = {
            (x["terminal"], float(x["time_s"])): x["outage_ms"] for x in csv.DictReader(file)
        }
    ended = [x for x in handovers if outages.get((x["terminal"], round(x["end_s"], 6)))]
    assert ended
    for row in ended[:5]:
        handover, found, trace = attempts.read(tmp_path, row["attempt"], pytest.fail)
        ((start, end),) = handover.gaps(trace.events, trace.names)
        outage_s = float(outages[handover.terminal, handover.end_s]) / 1000
        assert end.time_s == pytest.approx(handover.end_s + outage_s)
        assert (start.time_s < handover.end_s) == handover.break_first
        finish = [x for phase, x in found if phase == "Finish" and isinstance(x, Frame)]
        assert title(finish[0].message) == "MIH_Link_Down indication"
        shapes = figure.draw(handover, found, trace.names, names_only=True).shapes
        (bar,) = (x for x in shapes if isinstance(x, Polygon) and x.fill == figure._GREY)
        words = {x.text: x.y for x in shapes if isinstance(x, Text)}
        assert bar.points[0][1] < words["Finish"] < bar.points[2][1]


@pytest.mark.parametrize(
    ("source", "keys"),
    [(WALK, {}), (WALK, {"hoe.initiator": "terminal"}), ("macro", MACRO | LATE)],
)
def test_frames_that_follow_the_end_by_a_moment_as_in_a_live_run_are_kept(tmp_path, source, keys):
    handovers = [Handover.of(x) for x in run(tmp_path, source, **keys) if x["end_s"]]
    trace = recorded(tmp_path, primitives=False)
    events = list(trace.events)

    def picked(handover, events):
        return [x.data for _, x in steps(handover, events, trace.names) if isinstance(x, Frame)]

    assert handovers
    for handover in handovers:
        live = [
            dataclasses.replace(x, time_s=x.time_s + 0.001 + n * 1e-6)
            if isinstance(x, Frame) and x.time_s >= handover.end_s
            else x
            for n, x in enumerate(events)
        ]
        assert picked(handover, live) == picked(handover, events)


def test_a_number_that_two_attempts_have_is_pointed_out(tmp_path):
    (row,) = run(tmp_path)
    path = tmp_path / "handovers.csv"
    text = path.read_text()
    path.write_text(text + text.splitlines()[1].replace("mt1", "mt2"))
    status, stdout, stderr = mihlab("trace", tmp_path, "--handover", row["attempt"])
    assert (status, "mt1 -> hoe" in stdout) == (0, True)
    assert re.search("is ambiguous.* first, of mt1 at .* next is of mt2 at", stderr)


@pytest.mark.parametrize("weight", ["normal", "bold"])
def test_no_character_of_an_id_is_wider_than_reckoned(weight):
    font = FontProperties(family="DejaVu Sans", weight=weight, size=100)
    for each in string.ascii_letters + string.digits + "_.@-":
        width, _, _ = text_to_path.get_text_width_height_descent(each * 40, font, ismath=False)
        assert width <= 1.005 * text_width(each * 40, 100, weight == "bold"), each


def test_every_attempt_of_a_run_with_every_fault_can_be_drawn(tmp_path):
    handovers = run(tmp_path, stormy(0))
    assert len(handovers) > 3
    for handover, _, frames in told(tmp_path, handovers):
        if handover.outcome != "completed":
            _, _, trace = attempts.read(tmp_path, handover.attempt, pytest.fail)
            assert [x for x in trace.events if isinstance(x, Frame)] == frames


def test_a_long_figure_is_cut_in_the_middle_and_names_stay_text(tmp_path):
    (row,) = run(tmp_path)
    handover, found, trace = attempts.read(tmp_path, row["attempt"], pytest.fail)
    odd = handover._replace(target="<b>&\x1b東京" + "x" * 99)
    words = texts(ElementTree.fromstring(figure.svg(odd, trace.events, trace.names)))
    assert "to <b>&\\x1b東京xx" in words[0]
    long = figure.draw(handover, found * 10, trace.names, names_only=True)
    left_out = 10 * len(found) - figure.MAX_ROWS + 1
    assert f"{left_out} rows left out" in [x.text for x in long.shapes if isinstance(x, Text)]


def test_the_pdf_has_the_size_and_the_words_of_the_svg(tmp_path):
    (row,) = run(tmp_path)
    with spawn("trace", tmp_path, "--handover", row["attempt"], "--format=pdf", text=False) as job:
        pdf, stderr = job.communicate()
    svg = drawn(tmp_path, row["attempt"])
    assert (job.returncode, stderr, b"/FontFile2" in pdf) == (0, b"", True)
    size = re.search(rb"/MediaBox \[ ([^]]*) \]", pdf)[1]
    assert [round(float(x)) for x in size.split()] == list(map(int, svg.get("viewBox").split()))
    if shutil.which("pdftotext"):
        read = subprocess.run(["pdftotext", "-raw", "-", "-"], input=pdf, capture_output=True)
        assert all("".join(x.split()) in "".join(read.stdout.decode().split()) for x in texts(svg))


def test_the_other_formats_take_a_handover_and_names_only(tmp_path):
    (row,) = run(tmp_path)
    chosen = rows(tmp_path, "--handover", row["attempt"])
    assert chosen == [each for each in rows(tmp_path) if each in chosen]
    assert chosen[0]["time_s"] == row["trigger_s"]
    for format in ("text", "mermaid", "plantuml"):
        shown = mihlab("trace", tmp_path, "--format", format, "--names-only").stdout
        assert ("MIH_Link_Up" in shown, "link=" in shown) == (True, False)


def test_bad_requests_get_their_mends(tmp_path):
    number = run(good := tmp_path / "good")[0]["attempt"]
    one = "--handover", number
    assert "Add --handover" in refusal("trace", good, "--format", "pdf")
    assert f"The nearest: {number}." in refusal("trace", good, "--handover", 99)
    assert "needs the folder" in refusal("trace", good / "trace.pcap", *one)
    assert refusal("trace", good, *one, "--from", 0).startswith("--from")
    assert "every field" in refusal("trace", good, "--format", "jsonl", "--names-only")
    assert "cannot read it" in refusal("trace", tmp_path, *one)
    (good / "handovers.csv").write_text(f"attempt,terminal\n{number},mt1\n")
    assert "not as mihlab wrote it" in refusal("trace", good, *one)
    (row,) = run(ideal := tmp_path / "ideal", **{"signalling.model": "ideal"})
    assert "signalling.model=messages" in refusal("trace", ideal, "--handover", row["attempt"])
