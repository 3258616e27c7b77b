"""Ideal signalling and messages are each other's test."""

import json
import subprocess
import sys
from random import Random

import numpy as np
import pytest
from scipy import stats

import mihlab
from hoe.decide import resolve
from mihlab.records.trace.reader import records
from tests.support.cli import mihlab as command
from tests.support.queueing import loss_system
from tests.support.scenarios import cell, governed, ideal, instant, scenario, still, turbulent

IDEAL = {"signalling.model": "ideal"}


def story(result):
    """Who was admitted, moved and lost, where and why, with the time of each."""
    keys = "terminal", "call", "from_cell", "to_cell", "trigger", "outcome", "cause", "initiator"
    events = [(x["start_s"], tuple(x[key] for key in keys)) for x in result.handovers]
    for x in result.calls:
        ending = tuple(x[key] for key in ("terminal", "call", "outcome", "cause", "displaced_by"))
        events += [(x["end_s"], ending), (x["connected_s"], (*ending[:2], "admitted"))]
    # The last instant is left out, where a retry may fall on either side of the end.
    last_s = result.summary["duration_s"] - 0.01
    return [(at_s, what) for at_s, what in events if at_s is not None and at_s < last_s]


def first_overlap_s(out):
    """When two triggers first come within one millisecond of each other."""
    times = [x.time_s for x in records(out) if x.HasField("decision") for _ in x.decision.triggers]
    close = np.flatnonzero(np.diff(times) < 1e-3)
    return times[close[0]] if len(close) else np.inf


def sparse(seed):
    """``governed``, with calls that start apart and steps so short that few triggers share one."""
    source, random = governed(seed) | {"step_s": 0.01, "duration_s": 12}, Random(seed)
    source["hoe"] |= {"report_period_ms": 0, "link_detected": False}
    source["policy"].pop("emergency", None)
    source |= {"events": [], "links": {"going_down_s": 0.4}}
    for group in source["groups"]:
        group |= {"start_s": random.random(), "emergency_level": None}
        if "retry_s" in group:
            group["retry_s"] *= 1 + random.random()
        if "calls" not in group:
            group["spacing_s"] = 0.2 + random.random() / 4
    return source


def test_both_make_the_same_decisions_until_two_triggers_overlap(tmp_path):
    compared = []
    for seed in range(16):
        source = sparse(seed)
        results = mihlab.run(ideal(source)), mihlab.run(instant(source), out=tmp_path, report=False)
        until_s = first_overlap_s(tmp_path) - 0.002
        direct, told = (
            sorted((what, at_s) for at_s, what in story(result) if at_s < until_s)
            for result in results
        )
        assert [what for what, _ in direct] == [what for what, _ in told], seed
        assert [at_s for _, at_s in direct] == pytest.approx([at_s for _, at_s in told], abs=1e-4)
        compared += [what for what, _ in direct]
    for word in ("link-up", "preempted", "no-resources", "re-solve", "admitted"):
        assert sum(word in what for what in compared) >= 2, word


def test_both_give_the_same_losses_and_handovers_where_triggers_do_overlap():
    totals = [
        [mihlab.run(form(turbulent(seed))).summary["total"] for seed in range(100, 130)]
        for form in (ideal, instant)
    ]
    for metric in ("blocked", "dropped", "handovers"):
        direct, told = (np.array([x[metric] for x in each]) for each in totals)
        assert told.sum() > 50
        assert abs((direct - told).mean()) <= stats.t.ppf(0.995, 29) * stats.sem(direct - told)
        assert direct.sum() == pytest.approx(told.sum(), rel=0.03), metric


@pytest.mark.parametrize("seed", range(40))
def test_no_invariant_breaks_and_every_attempt_ends(seed):
    result = mihlab.run(ideal(governed(seed)) | {"duration_s": 26})
    assert result.summary["violations"] == []
    assert all(row["cause"] != "run-ended" for row in result.handovers + result.calls)
    assert [row["units"] for row in result.cells] == [0] * len(result.cells)


@pytest.mark.parametrize("seed", range(30))
def test_the_shortcut_changes_nothing_but_the_solvers_work(seed, monkeypatch):
    source = ideal(governed(seed))
    source |= {"cells": source["cells"][: 1 + seed % 2], "events": []}
    short = mihlab.run(source)
    monkeypatch.setattr(resolve._Level, "_is_futile", lambda level: False)
    long = mihlab.run(source)
    assert (short.calls, short.handovers) == (long.calls, long.handovers)
    assert short.summary["hoe"]["solver_calls"] <= long.summary["hoe"]["solver_calls"]


def test_each_levels_loss_is_that_of_the_pre_emptive_loss_system():
    summary = mihlab.run(ideal(loss_system(10, [4.5] * 3, calls=30_000))).summary
    # The loss at each level, and three standard errors of a run of this length.
    for level, (lost, error) in {
        3: (0.010494, 0.005),
        2: (0.325432, 0.03),
        1: (0.742951, 0.03),
    }.items():
        x = summary["levels"][str(level)]
        assert (x["blocked"] + x["dropped"]) / x["calls"] == pytest.approx(lost, abs=error)
    assert summary["hoe"]["solver_calls"] == 0


def test_attach_times_pass_and_nothing_else_does():
    result = mihlab.run("walk", overrides=IDEAL)
    assert [row["latency_ms"] for row in result.handovers] == [100, 50]
    assert set(result.summary["messages"].values()) == {0}


@pytest.mark.parametrize("name", ["emergency", "night", "packets", "battery", "strongest"])
def test_a_bundled_scenario_meets_its_expectations_with_the_same_metrics(name):
    result = mihlab.run(name, overrides=IDEAL)
    assert result.ok and result.summary["warnings"] == []
    assert result.summary["total"]["admitted"] > 0


def test_a_plug_in_is_asked_once_for_each_decision():
    class Counting:
        asked = 0

        def policy(self, call, cells):
            self.asked += 1
            return next((x.cell for x in call.links if x.units <= cells[x.cell].free_units), None)

    plugin = Counting()
    result = mihlab.run("walk", overrides=IDEAL, plugin=plugin)
    assert plugin.asked == result.summary["hoe"]["decisions"] > 2


def test_the_files_lack_only_the_capture_and_explain_works(tmp_path):
    mihlab.run("emergency", out=tmp_path / "run", overrides={"duration_s": 1})
    result = mihlab.run("emergency", out=tmp_path / "run", overrides=IDEAL)
    names = {path.name for path in (tmp_path / "run").iterdir()}
    assert {"trace.pb", "report.html"} <= names and "trace.pcap" not in names
    victim = next(row for row in result.calls if row["cause"] == "preempted")
    told = command("explain", "run", victim["terminal"], cwd=tmp_path)
    assert f"{victim['displaced_by']} took its place" in told.stdout
    again = mihlab.run(tmp_path / "run" / "scenario.toml")
    assert again.summary == json.loads((tmp_path / "run" / "summary.json").read_text())


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"signalling.loss": 0.1}, "signalling.loss"),
        ({"signalling.jitter_ms": 1}, "signalling.jitter_ms"),
        ({"signalling.delay_ms": 50}, "signalling.delay_ms"),
        ({"events": [{"at_s": 1, "node": "hoe", "state": "restart"}]}, "node"),
        ({"events": [{"at_s": 1, "link": ["ap", "hoe"], "state": "down"}]}, "link"),
        ({"expect": [{"order": ["Link_Going_Down", "Link_Up"]}]}, "order"),
    ],
)
def test_a_key_that_needs_messages_is_refused(keys, named):
    with pytest.raises(mihlab.InputError, match=f"{named}.*needs messages"):
        mihlab.run(scenario([cell("ap", "wifi")], [still("mt")]), overrides=IDEAL | keys)


@pytest.mark.parametrize("words", [("run", "walk", "--realtime"), ("node", "hoe", "walk")])
def test_the_wall_clock_needs_messages(words, tmp_path):
    done = command(*words, "--set", "signalling.model=ideal", cwd=tmp_path)
    assert done.status == 2 and "needs messages" in done.stderr


def test_a_run_with_no_trace_never_loads_the_protocol():
    code = (
        f"import sys, mihlab; mihlab.run('walk', overrides={IDEAL}); sys.exit('mih' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
