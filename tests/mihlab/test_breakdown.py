"""Metrics by group and by window, and those of waiting, barring and shrinking."""

import math
import tomllib

import pytest

import mihlab
from mihlab.present import figures
from mihlab.records.expectations import figure
from mihlab.records.recorder import Handover
from mihlab.records.tally import Tallies
from mihlab.scenario.files import dumps, load
from terminals.calls import Call
from tests.support.cli import mihlab as command
from tests.support.scenarios import cell, ideal, rate_for, scenario, still, turbulent

AP = [cell("ap", "wifi")]


def group(id, x=0, count=1, **more):
    return {"id": id, "count": count, "area": [x, 0], "rate_kbps": 100, **more}


def match():
    """A fan calls each second, and the cell has room for three. The fourth is blocked."""
    fans = group("a.fans", count=4, rate_kbps=rate_for(3), spacing_s=1)
    groups = [fans, group("a", 900, start_s=2, level=2)]
    return ideal(scenario(AP, groups=groups, windows={"first": [0, 2], "half.time": [2, 4]}))


def leaves(node, path=""):
    if not isinstance(node, dict):
        return {path[1:]: node}
    return {k: v for key, each in node.items() for k, v in leaves(each, f"{path}.{key}").items()}


def test_a_group_that_is_alone_at_its_level_has_the_level_s_figures():
    summary = mihlab.run(ideal(turbulent(3)) | {"duration_s": 8, "warmup_s": 1, "data": {}}).summary
    assert summary["total"]["delivered_bits"]
    for level, expected in summary["levels"].items():
        assert leaves(summary["groups"][f"g{level}"]) == pytest.approx(leaves(expected))


def test_groups_of_one_level_are_told_apart_and_a_terminal_is_in_none():
    groups = [group("near", 10, 2, rate_kbps=800), group("far", 900)]
    terminals = [still("near", 10, rate_kbps=80), still("far-2", 10, rate_kbps=80)]
    summary = mihlab.run(ideal(scenario(AP, terminals, groups=groups, warmup_s=2, data={}))).summary
    names = "terminals", "satisfaction", "final.blocked_rate_pct", "throughput_kbps"
    found = {id: [figure(x, name) for name in names] for id, x in summary["groups"].items()}
    assert found == {"near": [2, 1, 0, pytest.approx(1600, abs=4)], "far": [1, 0, 100, None]}


def test_every_metric_is_in_the_summary_and_every_figure_is_a_metric():
    summary, names = mihlab.run(match()).summary, load(match()).metrics
    parts = leaves({key: summary[key] for key in ("levels", "total", "groups", "windows")})
    edges = {f"windows.{name}.{key}" for name in summary["windows"] for key in ("from_s", "to_s")}
    assert parts.keys() - set(names) == edges
    assert {name: figure(summary, name) for name in names}.items() <= leaves(summary).items()


def test_a_window_has_the_calls_from_its_start_up_to_its_end(tmp_path):
    expected = {
        "groups.a.fans.blocked_pct": 25,
        "groups.a.blocked_pct": 100,
        "windows.first.total.calls": 2,
        "windows.first.groups.a.fans.blocked_pct": 0,
        "windows.half.time.groups.a.fans.blocked_pct": 50,
        "windows.half.time.levels.2.blocked_by.no-coverage": 1,
    }
    expect = [{"metric": name, "min": value, "max": value} for name, value in expected.items()]
    loaded = load(match() | {"expect": expect})
    assert load(tomllib.loads(dumps(loaded))) == loaded
    (tmp_path / "s.toml").write_text(dumps(loaded))
    status, printed, _ = command("run", "s.toml", cwd=tmp_path)
    assert status == 0
    rows = [" ".join(line.split()) for line in printed.splitlines()]
    at = rows.index("half.time, 2 to 4 s Calls Blocked, % Dropped, %")
    assert rows[at + 3 : at + 6] == ["a.fans 2 50.0 0.0", "a 1 100.0 -", "All calls 3 66.7 0.0"]
    assert "half.time, 2 to 4 s" in (tmp_path / "runs/s/report.html").read_text("utf-8")


def test_a_window_is_cut_to_the_measured_time():
    summary = mihlab.run(match(), overrides={"warmup_s": 2.5}).summary
    first, half = summary["windows"].values()
    assert (first["total"]["calls"], half["from_s"], half["total"]["calls"]) == (0, 2.5, 1)
    assert summary["warnings"][0].startswith("window first is empty")
    assert summary["warnings"][1] == "window half.time is cut to the measured time, 2.5 to 4 s"


def test_of_many_groups_the_first_and_those_expected_of_have_figures():
    source = ideal(scenario(AP, groups=[group(f"g.{i}", 900) for i in range(300)], duration_s=1))
    result = mihlab.run(source | {"expect": [{"metric": "groups.g.250.blocked", "min": 1}]})
    assert result.ok
    assert list(result.summary["groups"]) == [f"g.{i}" for i in (*range(100), 250)]
    assert len(figures.breakdowns(result.summary)[0].rows) == 12
    assert figures.left_out(result.summary).startswith("These are the first 12 groups;")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("groups.a.fan.blocked", 'Did you mean "groups.a.fans.blocked"?'),
        ("groups.b.blocked", 'there is no group "b"'),
        ("windows.frist.total.blocked", 'there is no window "frist". Did you mean "first"?'),
        (
            "windows.first.total.profit",
            'only the metrics of calls and handovers. Use "total.profit"',
        ),
        ("windows.first.levels.3.calls", "no terminal has level 3"),
        ("windows.first.calls", "Write it like windows.NAME.total.blocked_pct"),
        ({"windows.first": [2, 2]}, "windows.first: 2 is not after 2"),
        ({"windows.first": 2}, "windows.first: 2 has the wrong shape. Write [from_s, to_s]."),
        ({"windows": {"a b": [1, 2]}}, 'windows.a b: "a b" is not a valid id'),
    ],
)
def test_a_wrong_group_or_window_is_named(changes, words):
    changes = {"expect": [{"metric": changes, "max": 0}]} if isinstance(changes, str) else changes
    with pytest.raises(mihlab.InputError) as error:
        load(match(), changes)
    assert words in str(error.value)


def test_a_mean_delay_over_the_class_s_budget_is_warned_of():
    keys = {"rate_kbps": 80, "start_s": 0}
    groups = [group("games", qci=3, **keys), group("web", qci=9, **keys)]
    source = scenario(AP, [still("web", qci=1, **keys)], groups=groups, data={"slot_ms": 50})
    summary = mihlab.run(ideal(source)).summary
    assert all(50 < each["delay_ms"] < 100 for each in summary["groups"].values())
    assert summary["warnings"] == [
        "the mean packet delay of group games is over the 50 ms that its qci allows"
    ]


def tallied(*calls, handovers=()):
    tallies = Tallies(10, 100)
    tallies.add_calls(calls)
    for row in handovers:
        tallies.add_handover(row)
    return tallies


def call(start_s, until_s, connected_s, end_s, outcome, rate_kbps=100, **more):
    return Call("mt", 1, 1, rate_kbps, 0, start_s, until_s, connected_s, end_s, outcome, **more)


WAITING = (
    call(20, 30, 20, 30, "completed"),
    call(20, 35, 25, 30, "dropped", wait_s=3, barred_s=2),
    call(20, 39, None, 29, "blocked", wait_s=9),
    call(20, 30, 20, 30, "completed", wait_s=0),
    call(5, 40, 30, 40, "completed", wait_s=19, barred_s=6),  # of the warm-up, and so not answered
    call(50, 100, None, None, "active", wait_s=50),
)


def test_waits_are_of_the_answered_and_the_held_calls():
    expected = {"answered": 4, "waited": 4, "waited_pct": 80, "mean_wait_s": 12.4}
    expected |= {"held": 1, "max_wait_s": 50, "mean_barred_s": 0.4, "lost_pct": 60}
    expected["blocked_rate_pct"] = 100 * (5 + 10) / 50  # five of them wanted 10 s each
    assert expected.items() <= tallied(*WAITING).total.figures().items()
    assert [tallied(*WAITING[:n]).total.figures()["max_wait_s"] for n in (0, 1)] == [None, 0]


def test_a_loss_counts_where_the_call_was_answered():
    moved = call(20, 40, 20, 30, "dropped", earlier_levels=((25, 2),), wait_s=0)
    first, last = (tallied(moved).levels[k].figures() for k in (2, 1))
    assert (first["lost_pct"], first["waited"], last["lost_pct"]) == (100, 1, None)


def test_shrinking_is_a_share_of_the_time_served_after_the_warm_up():
    found = tallied(
        call(0, 30, 1, 30, "completed", degraded_s=10, missed_kbit=500),
        call(70, math.inf, 80, None, "active", 400, degraded_s=5, missed_kbit=1000),
        call(90, math.inf, 90, 101, "dropped"),
        call(20, 90, None, 20, "blocked"),
    ).total.figures()
    assert found["degraded_pct"] == 100 * 15 / (20 + 20 + 10)
    assert found["mean_rate_pct"] == pytest.approx(100 - 100 * 1500 / (2000 + 8000 + 1000))


def test_only_the_handovers_that_waited_have_a_mean_wait():
    waits = [(5, 100), (20, None), (20, 1), (20, 4)]
    rows = [Handover(1, WAITING[0], "a", "b", at_s, wait_s=wait_s) for at_s, wait_s in waits]
    assert tallied(handovers=rows).total.figures()["mean_handover_wait_s"] == 2.5


def test_only_what_occurred_is_shown_and_a_small_share_is_not_rounded_away():
    def shown():
        return {row[0]: row[2][-1] for table in figures.tables(summary) for row in table.rows}

    summary = mihlab.run(match()).summary
    before = shown()
    summary["total"] |= tallied(*WAITING).total.figures() | {"blocked_pct": 0.0432}
    new = {"Lost, %", "Waited, %", "Mean wait, s", "Longest wait, s", "Mean time barred, s"}
    assert {label for label in shown().keys() - before if "," in label} == new
    assert shown()["Blocked, %"] == "0.043"
    assert figures.breakdowns(summary)[0].columns[3:] == ["Mean wait, s", "Mean time barred, s"]
