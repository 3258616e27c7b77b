"""The summary's counts add up, and each percentage is of the calls that it names."""

import csv
import json
import math
from functools import partial
from random import Random

import pytest

import mihlab
from mihlab.present import figures
from mihlab.records.tally import Tallies
from terminals.calls import Call
from tests.support.cli import mihlab as command
from tests.support.data import DATA
from tests.support.scenarios import cell, rate_for, scenario, still, turbulent, walker

AP = [cell("ap", "wifi")]
OUTCOMES = ("completed", "active", "abandoned", "blocked", "dropped")
CAUSES = ("no-resources", "preempted", "no-coverage", "coverage-lost", "cell-failed", "timeout")
CAUSES += ("battery-empty", "gave-up", "barred", "refused", "link-failed")


def one_in_ten_leaves(**keys):
    leaver = walker("leaver", [0, 0, 0], [100, 250, 0], rate_kbps=20, **keys)
    return [leaver, *(still(f"t{n}", 10, rate_kbps=20, **keys) for n in range(9))]


def table(folder, name):
    with (folder / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("stop_s", [150, 200])
def test_calls_from_the_warm_up_count_whatever_becomes_of_them(stop_s):
    source = scenario(AP, one_in_ten_leaves(level=3, stop_s=stop_s), 200, warmup_s=20)
    level = mihlab.run(source).summary["levels"]["3"]
    assert (level["calls"], level["admitted"], level["dropped_pct"]) == (10, 10, 10)
    assert (level["answered"], level["blocked_pct"]) == (0, None)


@pytest.mark.parametrize(("warmup_s", "admitted_at_2"), [(0, 10), (50, 0)])
def test_a_level_s_drops_are_of_all_calls_that_had_it_after_the_warm_up(warmup_s, admitted_at_2):
    terminals = one_in_ten_leaves(level=2, emergency_level=3, stop_s=150)
    policy = {"emergency": {"start_s": 40, "stop_s": 160 if warmup_s else 120}}
    summary = mihlab.run(scenario(AP, terminals, 200, warmup_s=warmup_s, policy=policy)).summary
    assert summary["levels"]["3"]["dropped_pct"] == summary["total"]["dropped_pct"] == 10
    assert summary["levels"]["2"]["admitted"] == admitted_at_2


def test_a_level_that_changes_during_set_up_takes_the_admitted_with_the_blocked():
    terminals = [still(id, rate_kbps=rate_for(1), emergency_level=3, start_s=1) for id in "ab"]
    summary = mihlab.run(scenario(AP, terminals, policy={"emergency": {"start_s": 1.001}})).summary
    assert [level["blocked_pct"] for level in summary["levels"].values()] == [None, 50]


def test_retries_leave_the_blocking_of_first_tries_and_the_holding_time_alone():
    terminals = [still("in"), still("out", 900, start_s=1, stop_s=9, retry_s=3)]
    result = mihlab.run(scenario(AP, terminals))
    total = result.summary["total"]
    assert (total["blocked_pct"], total["first_try_blocked_pct"]) == (75, 50)
    assert [row["hold_s"] for row in result.calls] == [None, 8, 5, 2]


def test_an_outside_hoe_s_own_cause_counts_as_refused():
    tallies = Tallies(0, 10)
    tallies.add_calls([Call("mt", 1, 1, 64, 0, 1, 5, end_s=2, outcome="blocked", cause="a.b")])
    assert tallies.total.figures()["blocked_by"] == dict.fromkeys(CAUSES, 0) | {"refused": 1}


def test_causes_are_metrics_and_those_that_occurred_are_shown(tmp_path):
    expect = [{"metric": "total.blocked_by.no-coverage", "min": 1}]
    expect += [{"metric": "levels.1.dropped_by.timeout", "max": 0}]
    assert mihlab.run(scenario(AP, [still("out", 900)], expect=expect), out=tmp_path / "a").ok
    stored = tmp_path / "a" / "scenario.toml"
    printed = command("run", stored, cwd=tmp_path).stdout
    for text in (printed, (tmp_path / "runs/scenario/report.html").read_text("utf-8")):
        assert "Blocked: no-coverage" in text
        assert "Dropped: timeout" not in text
    options = "--vary terminals.out.rate_kbps=1,2 --seeds 1 --workers 1".split()  # noqa: SIM905
    done = command("compare", stored, *options, "--metric", "blocked_by.no-coverage", cwd=tmp_path)
    assert done.status == 0
    assert (tmp_path / "runs/scenario-compare/blocked_by.no-coverage.svg").exists()


def test_new_columns_follow_those_of_the_data_plane(tmp_path):
    mihlab.run(scenario(AP, [still("mt")], 1, data={}), out=tmp_path)
    assert list(table(tmp_path, "calls")[0])[23:26] == ["queued_bits", "earlier_levels", "hold_s"]


def test_a_stored_summary_without_the_newer_figures_makes_tables():
    calls, *_ = figures.tables(json.loads((DATA / "format-1" / "summary.json").read_text()))
    assert "Dropped, %" in [label for label, *_ in calls.rows]


def changeable(seed):
    """``turbulent``, with a warm-up, levels that change, and at times lost frames."""
    random = Random(f"accounts {seed}")
    source = turbulent(seed, loss=random.choice([0, 0, 0.2]))
    source["warmup_s"] = random.choice([0, random.uniform(0, 0.2), random.uniform(1, 10)])
    source["windows"] = {"a": [0, 7], "b.1": [7, 26], "over": [5.5, 12]}
    start_s = random.uniform(0, 10)
    source["policy"] |= {
        "emergency": {"start_s": start_s, "stop_s": start_s + random.uniform(0.1, 8)},
        "battery_levels": [{"below_pct": 50, "level": 4}],
    }
    for group in source["groups"]:
        if random.random() < 0.6:
            group["emergency_level"] = random.randint(1, 6)
        if random.random() < 0.3:
            group["battery"] = {"capacity_mwh": 2, "charge_pct": [20, 100]}
    return source


def number(text, otherwise=math.inf):
    return float(text) if text else otherwise


def spells(row):
    """Each level of a call, from when until when."""
    changes = [each.split("@") for each in row["earlier_levels"].split()]
    times = [float(row["start_s"]), *(float(at) for _, at in changes), math.inf]
    return list(zip([*(k for k, _ in changes), row["level"]], times, times[1:], strict=False))


def share(part, whole):
    return 100 * part / whole if whole else None


def from_calls(rows, levels, from_s, to_s, chosen):
    def held(row, since_s):
        return [level for level, _, until_s in spells(row) if until_s > since_s]

    tries = {(row["terminal"], int(row["call"])): row for row in rows}
    rows = [row for row in rows if chosen(row)]
    fresh = [row for row in rows if float(row["start_s"]) >= from_s]
    older = [row for row in rows if float(row["start_s"]) < from_s and row["connected_s"]]
    counted = fresh + [row for row in older if number(row["end_s"]) > from_s]
    own = [row for row in counted if row["level"] in levels]
    ended = {outcome: [row for row in own if row["outcome"] == outcome] for outcome in OUTCOMES}
    admitted = [
        row
        for row in counted
        if row["connected_s"] and levels & {*held(row, max(float(row["connected_s"]), from_s))}
    ]
    answered = ended["blocked"] + [
        row
        for row in fresh
        if row["connected_s"] and held(row, float(row["connected_s"]))[0] in levels
    ]
    assert all(row in admitted for row in ended["dropped"])
    first = [row["outcome"] for row in answered if row["retry"] == "0"]
    requested = lost = 0
    for row in rows:
        terminal, call = row["terminal"], int(row["call"])
        start_s, again = float(row["start_s"]), tries.get((terminal, call + 1), {"retry": "0"})
        wanted_s = start_s + number(row["hold_s"])
        wanted_s = min(to_s, wanted_s if again["retry"] == "0" else float(again["start_s"]))
        lost_s = float(row["end_s"]) if row["outcome"] == "dropped" else math.inf
        lost_s = lost_s if row["connected_s"] else start_s
        for level, since_s, until_s in spells(row):
            rate, until_s = float(row["rate_kbps"]) * (level in levels), min(until_s, wanted_s)
            requested += rate * max(until_s - max(since_s, from_s), 0)
            lost += rate * max(until_s - max(since_s, from_s, lost_s), 0)
    causes = {outcome: [row["cause"] for row in ended[outcome]] for outcome in OUTCOMES}
    return {
        "calls": len(own),
        "retries": sum(row["retry"] != "0" for row in own),
        **{outcome: len(ended[outcome]) for outcome in OUTCOMES},
        "preempted": causes["dropped"].count("preempted"),
        "blocked_by": {cause: causes["blocked"].count(cause) for cause in CAUSES},
        "dropped_by": {cause: causes["dropped"].count(cause) for cause in CAUSES},
        "answered": len(answered),
        "admitted": len(admitted),
        "blocked_pct": share(len(ended["blocked"]), len(answered)),
        "first_try_blocked_pct": share(first.count("blocked"), len(first)),
        "dropped_pct": share(len(ended["dropped"]), len(admitted)),
        "blocked_rate_pct": share(lost, requested),
        "first_answered": len(first),
        "first_blocked": first.count("blocked"),
        "lost_pct": share(sum(row["outcome"] in OUTCOMES[3:] for row in answered), len(answered)),
    }


def from_handovers(rows, levels, from_s):
    rows = [r for r in rows if r["level"] in levels and float(r["start_s"] or r["end_s"]) >= from_s]
    done = [row for row in rows if row["outcome"] == "completed"]
    failed = sum(row["outcome"] == "failed" for row in rows)
    expected = {
        "handovers": len(done),
        "failed_handovers": failed,
        "failed_handovers_pct": share(failed, failed + len(done)),
        "ping_pongs": sum(row["ping_pong"] == "1" for row in done),
    }
    for key in ("latency_ms", "interruption_ms"):
        values = [float(row[key]) for row in done if row[key]]
        expected[key] = sum(values) / len(values) if values else None
        expected[f"max_{key}"] = max(values, default=None)
    return expected


def belongs(prefix, from_s, to_s, row):
    time_s = float(row["start_s"] or row["end_s"])
    return row["terminal"].startswith(prefix) and from_s <= time_s < to_s


@pytest.mark.parametrize("seed", range(25))
def test_the_summary_can_be_recomputed_from_the_rows(seed, tmp_path):
    source = changeable(seed)
    summary = mihlab.run(source, out=tmp_path, trace=False, report=False).summary
    calls, handovers = table(tmp_path, "calls"), table(tmp_path, "handovers")
    warmup_s, end_s, every = source["warmup_s"], source["duration_s"], set(summary["levels"])
    spans = {name: (max(a, warmup_s), b) for name, (a, b) in source["windows"].items()}
    windows = [(summary["windows"][name], *span) for name, span in spans.items()]
    for whole, from_s, to_s in [(summary, 0, math.inf), *windows]:
        parts = [({k}, "", level) for k, level in whole["levels"].items()]
        parts += [(every, f"{id}-", group) for id, group in whole["groups"].items()]
        assert len(whole["groups"]) == 3
        for levels, prefix, found in [*parts, (every, "", whole["total"])]:
            chosen = partial(belongs, prefix, from_s, to_s if to_s < end_s else math.inf)
            expected = from_calls(calls, levels, warmup_s, end_s, chosen)
            expected |= from_handovers(filter(chosen, handovers), levels, warmup_s)
            for key, value in expected.items():
                assert found[key] == pytest.approx(value, abs=1e-3), (from_s, levels, prefix, key)
            assert found["calls"] == sum(found[outcome] for outcome in OUTCOMES)
            for outcome in ("blocked", "dropped"):
                assert found[outcome] == sum(found[f"{outcome}_by"].values())
        for key in ("calls", "retries", "answered", *OUTCOMES):
            assert whole["total"][key] == sum(level[key] for level in whole["levels"].values())
