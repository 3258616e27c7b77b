import csv
import json

import pytest
import tomli_w
from scipy import stats

import mihlab
from mihlab.experiments.compare.grid import Grid
from mihlab.experiments.compare.plan import Plan
from tests.support import cli
from tests.support.queueing import HOLD_S, erlang_b, loss_system

LOAD = "groups.g1.calls.rate_per_s"
LOADS = f"{LOAD},groups.g2.calls.rate_per_s"
SEEDS = range(5, 9)


def compare(folder, source, options):
    (folder / "s.toml").write_text(tomli_w.dumps(source))
    return cli.mihlab("compare", "s.toml", "--out=out", "--workers=1", *options.split(), cwd=folder)


def rows(folder, name, **wanted):
    with (folder / "out" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def small(loads=(1, 1), calls=30, **more):
    source = loss_system(2, loads, calls, **more)
    source["step_s"] = source["duration_s"] / 10
    for group in source["groups"]:
        group["count"] = 14
    return source


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    options = f"--vary {LOADS}=0.01,0.005:0.001 --vary policy.preemption=true,false "
    options += "--seed 5 --seeds 4 --warmup 500 --metric blocked_pct --baseline "
    outcome = compare(folder, small(), options + "policy.preemption=false")
    assert outcome.status == 0, outcome
    return folder, outcome.stdout


def level_1_blocking(preemption):
    overrides = {"policy.preemption": preemption, "warmup_s": 500}
    results = (mihlab.run(small(), seed=seed, overrides=overrides) for seed in SEEDS)
    return [result.summary["levels"]["1"]["blocked_pct"] for result in results]


def test_means_intervals_and_paired_differences_are_scipys_of_single_runs(grid):
    folder, printed = grid
    where = {LOAD: "0.01", "policy.preemption": "true", "level": "1", "metric": "blocked_pct"}
    on, off = level_1_blocking(True), level_1_blocking(False)
    per_run = {int(row["seed"]): float(row["value"]) for row in rows(folder, "runs", **where)}
    assert per_run == dict(zip(SEEDS, on, strict=True))
    assert on != off
    (row,) = rows(folder, "results", **where)
    tests = {("mean", "ci95"): stats.ttest_1samp(on, 0)}
    tests["difference", "difference_ci95"] = stats.ttest_rel(on, off)
    for columns, test in tests.items():
        mean, half = (float(row[column]) for column in columns)
        assert (mean - half, mean + half) == pytest.approx(tuple(test.confidence_interval()))
    assert f"{mean:+.2f}" in printed
    assert f"±{half:.2f}" in printed
    for column in ("pooled", "low", "high"):
        assert f"{float(row[column]):.2f}" in printed
    (baseline,) = rows(folder, "results", **where | {"policy.preemption": "false"})
    assert baseline["difference"] == baseline["pairs"] == ""


def test_a_null_is_left_out_and_never_taken_for_0(grid):
    folder, printed = grid
    where = {LOAD: "0.005", "policy.preemption": "false", "level": "2", "metric": "satisfaction"}
    values = [float(row["value"]) for row in rows(folder, "runs", **where) if row["value"]]
    assert 0 < len(values) < len(SEEDS)
    (row,) = rows(folder, "results", **where)
    assert float(row["mean"]) == pytest.approx(sum(values) / len(values))
    assert int(row["seeds"]) == len(values)
    assert "(N): only N seeds" in printed
    never = rows(folder, "results", metric="latency_ms")
    assert {(row["mean"], row["ci95"], row["seeds"]) for row in never} == {("", "", "0")}


def test_the_plot_has_a_panel_per_level_and_a_curve_per_policy(grid):
    plot = (grid[0] / "out/blocked_pct.svg").read_text("utf-8")
    for text in ("Level 1", "Level 2", "All levels", "Preemption: on", "Call rate of g1"):
        assert text in plot


def test_blocking_against_load_follows_erlang_b(tmp_path):
    options = f"--vary {LOAD}=0.01,0.03 --seeds 5 --warmup 500 --metric blocked_pct"
    assert compare(tmp_path, small([1], calls=80), options).status == 0
    found = rows(tmp_path, "results", level="1", metric="blocked_pct")
    assert len(found) == 2
    for row in found:
        error = float(row["mean"]) - 100 * erlang_b(float(row[LOAD]) * HOLD_S, 2)
        assert abs(error) < float(row["ci95"]) < 12


def test_two_policies_on_one_seed_meet_the_same_calls_and_movements():
    def world(seed, **policy):
        overrides = {"duration_s": 60, "warmup_s": 0, "groups.car.calls.rate_per_s": 0.5, **policy}
        result = mihlab.run("guard", seed=seed, overrides=overrides)
        calls = [(c["terminal"], c["start_s"], c["rate_kbps"]) for c in result.calls]
        ends = [c["end_s"] if c["outcome"] == "completed" else None for c in result.calls]
        return calls, [(t["x"], t["y"]) for t in result.terminals], ends

    one = world(1)
    other = world(1, **{"policy.guard_units": 9, "hoe.strategy": "strongest-signal"})
    assert one[:2] == other[:2]
    assert one[2] != other[2]
    both = [(a, b) for a, b in zip(one[2], other[2], strict=True) if a and b]
    assert both
    assert all(a == b for a, b in both)
    assert world(2)[0] != one[0]


def test_problems_surface_one_seed_gives_no_interval_and_text_stays_text(tmp_path):
    source = small(expect=[{"metric": "unplaced_calls", "max": 0}])
    options = "--vary groups.g1.count,description=14:=1+1,1:$é$<b> --seeds 1 --metric total.calls"
    status, printed, _ = compare(tmp_path, source, options)
    assert status == 1
    assert "Expectation FAILED in 1 of 2 runs, first at groups.g1.count=1:$é$<b>, seed 1" in printed
    assert "Warning in 1 of 2 runs" in printed
    assert "±" not in printed
    assert [row["kind"] for row in rows(tmp_path, "problems")] == ["warning", "expectation"]
    found = rows(tmp_path, "results", level="total", metric="calls")
    assert [row["description"] for row in found] == ["'=1+1", "$é$<b>"]
    assert {row["ci95"] + row["difference_ci95"] for row in found} == {""}


def test_a_plug_in_is_compared_and_its_crash_is_reported_and_left_out(tmp_path):
    plugin = "def policy(call, cells):\n    return None if call.level == 1 else 1 / 0\n"
    (tmp_path / "mine.py").write_text(plugin)
    options = "--plugin mine.py --vary hoe.strategy=flowchart,plugin --seeds 1 --metric blocked_pct"
    status, _, errors = compare(tmp_path, small(), options + " --vary groups.g2.count=0,14")
    assert status == 1
    assert "mine.py:2" in errors
    found = rows(tmp_path, "results", level="1", metric="blocked_pct", **{"hoe.strategy": "plugin"})
    assert [(row["mean"], row["pairs"]) for row in found] == [("100", "1"), ("", "0")]
    assert len(json.loads((tmp_path / "out/compare.json").read_text())["failures"]) == 1


def test_a_scenario_that_is_edited_between_runs_is_not_mixed_in(tmp_path):
    (path := tmp_path / "s.toml").write_text(cli.SMALL)
    plan = Plan(str(path), Grid(["step_s=1,2"]), {}, None)
    path.write_text(cli.SMALL.replace("count = 4", "count = 5"))
    with pytest.raises(mihlab.InputError, match="has changed"):
        plan.inputs.load(plan.settings((0,)), plan.fingerprints[0,])
