"""mihlab explain, against scenarios whose answer is known and against the result tables."""

import re
from collections import Counter

import pytest

from mihlab import run
from mihlab.present.explain import scan
from mihlab.present.trace.sources import opened
from mihlab.records.trace.events import concerned
from tests.support.cli import mihlab, refusal
from tests.support.scenarios import (
    PAPER_HOE,
    cell,
    rate_for,
    scenario,
    still,
    stormy,
    walker,
)

AP = [cell("ap", "wifi")]


def caller(id, start_s, level=1, share=1, **more):
    return still(id, 1, 0, level, rate_for(share), start_s=start_s, **more)


@pytest.fixture
def explained(tmp_path):
    def start(cells, terminals, plugin=None, hoe=(), **more):
        source = scenario(cells, terminals, hoe=PAPER_HOE | dict(hoe), **more)
        run(source, out=tmp_path, plugin=plugin, report=False)
        return lambda terminal, *options: answer(tmp_path, terminal, *options)

    return start


def answer(folder, terminal, *options):
    status, stdout, stderr = mihlab("explain", folder, terminal, *options)
    assert (status, stderr) == (0, "")
    return " ".join(stdout.split())


def test_a_handover_has_its_trigger_candidates_steps_and_messages(bundled_run):
    result, folder = bundled_run("walk")
    first = result.handovers[0]
    text = answer(folder, "mt1", "--at", first["start_s"])
    assert text.count("Call 1") == 1 and "Call 1 moves from ap1 to bs1" in text
    assert "about to leave its cell's coverage" in text
    assert re.search(r"bs1 [\d.]+ -[\d.]+ dBm [\d,]+ 75,000 chosen ap1 .* ranked last", text)
    assert f"at {first['end_s']:.3f} s, {first['latency_ms']:.0f} ms after" in text
    assert re.search("Step 3.*N2N_HO_Commit.*INITIATE_HO.*Link_Up.*N2N_HO_Complete", text)
    assert "Nothing was under way at 999 s" in answer(folder, "mt1", "--at", 999)


def test_preemption_is_told_from_both_sides(explained):
    ask = explained(AP, [caller("low", 1), caller("high", 2, level=3)], hoe={"solver": "profit"})
    assert "Steps 4-7: lower levels hold enough there, so it displaces low." in ask("high")
    assert "low loses its place to high" in ask("high")
    text = ask("low", "--at", 2)
    assert "Call 1 is dropped: high took its place" in text
    assert "low (level 1) was a bystander" in text and "for high (level 3)" in text
    assert re.search("displaces it from there.*Step 3.*Step 13", text)


@pytest.mark.parametrize(
    ("policy", "flags", "words"),
    [({"preemption": False}, {}, "pre-emption is off"), ({}, {"may_preempt": False}, "may not")],
)
def test_a_refusal_says_why_nobody_gave_way(explained, policy, flags, words):
    ask = explained(AP, [caller("low", 1), caller("high", 2, level=3, **flags)], policy=policy)
    assert "Call 1 is blocked: no cell had room" in ask("high") and words in ask("high")


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({"guard_units": 9000}, "the guard units"),
        ({"reserved_units": 9000}, "the reserve"),
        ({"cap_units": {"2": 1000}}, "its level's cap"),
    ],
)
def test_a_limit_is_named_as_the_reason(explained, policy, words):
    text = explained(AP, [caller("late", 99), caller("mt", 1, level=2)], policy=policy)("mt")
    assert f"may take 1,000 because of {words}" in text
    assert "That limit is the reason: the cell has 10,000 free." in text


def test_a_limit_is_not_blamed_for_a_full_cell(explained):
    ask = explained(AP, [caller("a", 1), caller("b", 2)], policy={"guard_units": 100})
    assert "Nor would it without that limit" in ask("b")


@pytest.mark.parametrize(
    ("strategy", "words"),
    [
        ("strongest-signal", "tries cells by signal, not by profit"),
        ("wifi-first", "Wi-Fi first and then by signal"),
        ("global", "the regret solver tries to improve on the flowchart"),
    ],
)
def test_other_strategies_say_how_they_choose(explained, strategy, words):
    assert words in explained(AP, [caller("mt", 1)], hoe={"strategy": strategy})("mt")


def test_a_plugin_has_no_steps(explained, tmp_path_factory):
    plugin = tmp_path_factory.mktemp("plugin") / "never.py"
    plugin.write_text("def policy(call, cells):\n    return None\n")
    text = explained(AP, [caller("mt", 1)], plugin=plugin)("mt")
    assert "that of the plug-in never.py" in text and "Call 1 is blocked" in text
    assert "Step" not in text


def test_calls_that_met_no_decision(explained):
    terminals = [still("far", 900), caller("unheard", 2), caller("idle", 99)]
    ask = explained(AP, terminals, events=[{"at_s": 1, "node": "hoe", "state": "down"}])
    assert "no working cell covered" in ask("far") and "no decision on this call" in ask("far")
    assert "signalling brought it no link" in ask("unheard")
    assert "The HOE went down at 1.000 s" in ask("unheard") and "-x hoe" in ask("unheard")
    assert "made no call" in ask("idle")


def test_a_move_that_never_finishes(explained, tmp_path):
    cells = [cell("ap", "wifi"), cell("bs", "lte", 550)]
    terminals = [walker("mt", [0, 150, 0], [10, 250, 0], signal_weight=0.2)]
    start_s = run(scenario(cells, terminals, hoe=PAPER_HOE)).handovers[0]["start_s"]
    outage = [{"at_s": start_s + 0.05, "cell": "bs", "state": "down"}]
    text = explained(cells, terminals, events=outage)("mt")
    assert "Call 1 does not finish moving from ap to bs" in text
    assert "no link came up (attach-failed)" in text


@pytest.mark.parametrize("seed", [0, 8])
def test_every_loss_and_attempt_of_a_stormy_run_is_told_once(tmp_path, seed):
    result = run(stormy(seed), out=tmp_path, report=False)
    assert result.handovers
    for id in (row["id"] for row in result.terminals):
        text = answer(tmp_path, id)
        lost = [c for c in result.calls if c["terminal"] == id]
        assert re.findall(r"Call (\d+) is (blocked|dropped):", text) == [
            (str(c["call"]), c["outcome"]) for c in lost if c["outcome"] in ("blocked", "dropped")
        ]
        told = re.findall(r"Call (\d+) (moves|does not finish moving) from (\w+) to (\w+)", text)
        assert Counter((int(n), how == "moves", *way) for n, how, *way in told) == Counter(
            (h["call"], h["outcome"] == "completed", h["from_cell"], h["to_cell"])
            for h in result.handovers
            if h["terminal"] == id and h["cause"] != "no-resources"
        )
        full = [h for h in result.handovers if (h["terminal"], h["cause"]) == (id, "no-resources")]
        assert text.count("counts as a failed handover") == len(full)


@pytest.mark.parametrize("chunk", [1, 97, 2**22])
def test_the_search_finds_what_decoding_everything_does(bundled_run, monkeypatch, chunk):
    def about(events):
        return [(e.time_s, getattr(e, "data", None)) for e in events if "bs1" in concerned(e)]

    folder = bundled_run("walk")[1]
    monkeypatch.setattr(scan, "_CHUNK", chunk)
    with opened(folder, (), False, print) as trace:
        expected = about(trace.events)
    assert about(scan.Scan(folder / "trace.pb", ["bs1"]).events()) == expected != []


def test_bad_input_gets_one_message(explained, tmp_path):
    explained(AP, [caller("mt1", 1)])
    assert 'Did you mean "mt1"?' in refusal("explain", tmp_path, "mt2")
    assert "--entity ap" in refusal("explain", tmp_path, "ap")
    assert r'"\x1b[2J"' in refusal("explain", tmp_path, "\x1b[2J")
    assert "no such folder" in refusal("explain", tmp_path / "none", "mt1")
    assert "no time" in refusal("explain", tmp_path, "mt1", "--at", "nan")
    trace = tmp_path / "trace.pb"
    trace.write_bytes(trace.read_bytes()[:-3])
    assert "damaged" in refusal("explain", tmp_path, "mt1", "--at", 1)
    for name in ("calls.csv", "handovers.csv", "scenario.toml", "summary.json"):
        (tmp_path / name).write_text("[1]")
        assert f"{name}: this is not as mihlab wrote it" in refusal("explain", tmp_path, "mt1")
    trace.unlink()
    assert "--no-trace" in refusal("explain", tmp_path, "mt1")
