"""Waiting, degrading, guards by level and access barring, with both kinds of signalling."""

import heapq

import pytest

import mihlab
from benchmarks import teletraffic
from tests.support.cli import mihlab as command
from tests.support.scenarios import (
    cell,
    emulate,
    ideal,
    rate_for,
    rationed,
    scenario,
    still,
    walker,
)

UNIT = rate_for(10)
"""The rate that takes one of ``AP``'s ten units."""
AP = cell("ap", "wifi", slots=10)
WAIT = {"wait_s": 30}


@pytest.fixture(params=["messages", "ideal"])
def run(request):
    def run(terminals, cells=(AP,), duration_s=20, out=None, **keys):
        keys = {"hoe": {"headroom_pct": 0}, "signalling": {"model": request.param}} | keys
        keys["policy"] = {"displace_equals": False} | keys.get("policy", {})
        result = mihlab.run(scenario(cells, terminals, duration_s, **keys), out=out)
        assert result.ok, result.summary["violations"]
        return result

    return run


def call(id, units, start_s=0, level=1, x=0, **keys):
    return still(id, x, level=level, rate_kbps=units * UNIT, start_s=start_s, **keys)


def column(rows, name, key="terminal"):
    return {row[key]: row[name] for row in rows}


def admitted_s(result):
    return {
        id: at_s and round(at_s - 0.1) for id, at_s in column(result.calls, "connected_s").items()
    }


CASES = {
    "erlang_b": 3,
    "erlang_c": 0,
    "erlang_a": 3,
    "guard_channels": 2,
    "priority_queue": 2,
    "preemptive_loss": 4,
    "kaufman_roberts": 0,
    "degradation": 1,
    "access_barring": 0,
}


@pytest.mark.parametrize(
    ("group", "model", "calls"),
    [
        *((group, "ideal", 5000) for group in CASES),
        *(
            (group, "messages", 700)
            for group in ("erlang_a", "guard_channels", "degradation", "access_barring")
        ),
    ],
)
def test_theory_lies_in_the_interval_of_a_run(group, model, calls):
    row = teletraffic.THEORY[group]["rows"][CASES[group]]
    for name, theory, value, half in teletraffic.measured(group, row, calls, model):
        assert abs(value - theory) <= 1.36 * half, name  # 99.9 %, since there are some thirty


# Waiting


@pytest.mark.parametrize("strategy", ["flowchart", "global", "strongest-signal", "wifi-first"])
def test_freed_units_go_by_level_and_then_by_age(run, strategy):
    holders = [call(f"h{n}", 3.3, stop_s=5 * n, level=3) for n in (1, 2)] + [call("h3", 2, level=3)]
    waiters = [
        call(id, 3.3, at_s, k, queue=WAIT)
        for id, at_s, k in (("old", 1, 1), ("new", 2, 1), ("high", 3, 2))
    ]
    result = run(holders + waiters, hoe={"headroom_pct": 0, "strategy": strategy})
    assert [admitted_s(result)[id] for id in ("high", "old", "new")] == [5, 10, None]
    waits = column(result.calls, "wait_s")
    assert [waits[id] for id in ("high", "old", "new")] == pytest.approx([2, 9, 18], abs=0.1)
    assert waits["h1"] is None and column(result.calls, "outcome")["new"] == "active"


def test_small_calls_do_not_overtake_a_large_one_that_waits(run):
    holders = [call("a", 4, stop_s=3), call("b", 4, stop_s=9), call("c", 2)]
    result = run(
        [*holders, call("large", 7, 1, queue=WAIT), call("small", 1, 5), call("high", 1, 6, 2)]
    )
    assert [admitted_s(result)[id] for id in ("large", "small", "high")] == [9, None, 6]


def test_a_call_gives_up_at_its_time_and_a_full_queue_refuses(run):
    queue = {"wait_s": 4, "places": 1}
    result = run([call("a", 10), call("b", 1, 1, queue=queue), call("c", 1, 2, queue=queue)])
    ends = [(x["outcome"], x["cause"], round(x["end_s"], 1)) for x in result.calls[1:]]
    assert ends == [("blocked", "gave-up", 5), ("blocked", "no-resources", 2)]


def test_a_call_that_no_empty_cell_could_hold_does_not_wait(run):
    result = run([call("huge", 11, queue=WAIT), call("small", 1, 1)])
    assert column(result.calls, "outcome") == {"huge": "blocked", "small": "active"}


def test_holding_time_starts_at_admission(run):
    group = {"id": "g", "count": 60, "area": [0, 0], "rate_kbps": 5 * UNIT, "queue": WAIT}
    result = run([], duration_s=60, groups=[group | {"calls": {"rate_per_s": 1, "mean_hold_s": 2}}])
    done = [x for x in result.calls if x["wait_s"] and x["outcome"] == "completed"]
    assert len(done) > 10
    for x in done:
        assert x["end_s"] - x["start_s"] - x["wait_s"] == pytest.approx(x["hold_s"], abs=1e-5)


@pytest.mark.parametrize("waits", [True, False])
def test_a_handover_that_waits_gets_freed_units_before_a_new_call(run, waits):
    cells = [cell("a", "wifi"), cell("b", "wifi", 300, slots=1)]
    car = walker(
        "car", [0, 0, 0], [20, 300, 0], rate_kbps=64, queue={"wait_s": 0} if waits else None
    )
    others = [
        still("old", 450, rate_kbps=64, stop_s=12.5),
        still("new", 450, rate_kbps=64, start_s=12.56),
    ]
    result = run([car, *others], cells, links={"going_down_s": 3})
    outcomes = column(result.calls, "outcome")
    assert (outcomes["car"], outcomes["new"]) == (
        ("active", "blocked") if waits else ("dropped", "active")
    )
    if waits:
        (row,) = result.handovers
        assert row["trigger"] == "going-down" and row["wait_s"] == pytest.approx(2.1, abs=0.1)


def test_a_waiting_call_takes_a_cell_that_comes_back(run):
    events = [{"at_s": 0, "cell": "b", "state": "down"}, {"at_s": 6, "cell": "b", "state": "up"}]
    result = run(
        [call("a", 10), call("w", 1, 1, queue=WAIT)], [AP, cell("b", "wifi", 20)], events=events
    )
    assert column(result.calls, "cell")["w"] == "b" and 6 <= admitted_s(result)["w"] <= 9


def test_a_plug_ins_refusal_is_a_wait_too():
    class FirstFit:
        def policy(self, call, cells):
            return next((x.cell for x in call.links if x.units <= cells[x.cell].free_units), None)

    source = scenario([AP], [call("a", 9, stop_s=5), call("w", 5, 1, queue=WAIT), call("x", 1, 2)])
    assert admitted_s(mihlab.run(source, plugin=FirstFit())) == {"a": 0, "w": 5, "x": None}


# Degrading


def elastic(id, units, least, *more, **keys):
    return call(id, units, *more, min_rate_kbps=least * UNIT, **keys)


def test_the_lowest_level_shrinks_first_before_any_is_displaced_and_grows_back(run):
    calls = [elastic("low", 5, 1), elastic("mid", 5, 2, 0, 2), call("x", 3, 4, 3, stop_s=14)]
    calls.append(call("y", 3, 8, 3, stop_s=12))
    result = run(calls)
    assert set(column(result.calls, "outcome").values()) == {"active", "completed"}
    # low has 2 units from 4 s, 1 from 8 s to 12 s, and then 2 until 14 s. mid has 3 meanwhile.
    missed = {id: kbit / UNIT for id, kbit in column(result.calls, "missed_kbit").items()}
    assert missed == pytest.approx({"low": 34, "mid": 8, "x": 0, "y": 0}, abs=0.4)
    assert column(result.calls, "degraded_s")["low"] == pytest.approx(10, abs=0.1)
    assert column(result.terminals, "units", "id") == {"low": 5, "mid": 5, "x": 0, "y": 0}
    assert result.cells[0]["degraded_pct"] == pytest.approx(50, abs=0.5)


def test_a_call_is_refused_only_when_all_are_at_their_least(run):
    result = run([elastic(f"t{n}", 4, 2, n) for n in range(6)])
    assert [row["units"] for row in result.terminals] == [2, 2, 2, 2, 2, 0]


def test_calls_spread_over_cells_before_any_shrinks(run):
    result = run([elastic(f"t{n}", 5, 1) for n in range(3)], [AP, cell("b", "wifi", 2, slots=10)])
    assert sorted(row["calls"] for row in result.cells) == [1, 2]
    assert set(column(result.calls, "degraded_s").values()) == {0}


def test_lent_units_keep_to_a_cap_and_the_warm_up_is_left_out(run):
    result = run([elastic("t", 8, 2)], policy={"cap_units": {"1": "50%"}}, warmup_s=5)
    assert (result.terminals[0]["units"], result.calls[0]["degraded_s"]) == (5, 15)


def test_a_degraded_call_sends_less(run):
    result = run([elastic("t", 20, 2)], duration_s=4, warmup_s=1, data={"slot_ms": 5})
    total = result.summary["total"]
    assert total["throughput_kbps"] == pytest.approx(10 * UNIT, rel=0.02)
    assert total["packet_loss_pct"] == 0


# Guards and barring


def test_each_level_leaves_its_own_guard(run):
    calls = [call(f"t{k}-{n}", 1, k + n / 10, k) for k in (1, 2, 3) for n in range(9)]
    result = run(calls, policy={"guards": {"1": "30%", "2": 1}, "preemption": False})
    served = [row["level"] for row in result.terminals if row["cell"]]
    assert [served.count(k) for k in (1, 2, 3)] == [7, 2, 1]


def test_barring_holds_only_its_level_and_only_in_its_time(run):
    barring = {"1": {"factor": 0, "time_s": 4, "stop_s": 6}}
    result = run(
        [call("low", 1, 1), call("high", 1, 1, 2), call("late", 1, 7)], policy={"barring": barring}
    )
    barred_s = column(result.calls, "barred_s")
    assert (barred_s["high"], barred_s["late"]) == (0, 0) and 5 <= barred_s["low"] <= 10.4
    refused = run([call("low", 1)], policy={"barring": {"1": {"factor": 0, "retry": False}}})
    assert (refused.calls[0]["outcome"], refused.calls[0]["cause"]) == ("blocked", "barred")


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"guards": {"1": "120%"}}, "guards.1: this is no amount"),
        ({"guards": {"7": 1}}, "no terminal has level"),
        ({"guards": {"1": 11}}, "has only 10 units"),
        ({"cap_units": {"1": 1.5}}, "only a guard can be a fraction"),
        ({"barring": {"1": {"factor": 0.5, "start_s": 2, "stop_s": 1}}}, "not after start_s"),
    ],
)
def test_a_wrong_policy_is_refused(policy, message):
    with pytest.raises(mihlab.InputError, match=message):
        mihlab.run(scenario([AP], [call("t", 1)], policy=policy))


def test_barring_that_would_draw_without_end_is_refused():
    policy = {"barring": {"1": {"factor": 0, "time_s": 0.01}}}
    with pytest.raises(mihlab.InputError, match="over 50,000,000 barred tries"):
        mihlab.run(scenario([AP], [call("t", 1)], 1e6, policy=policy))


# All together


def test_explain_tells_of_each(run, tmp_path):
    calls = [elastic("a", 10, 6, stop_s=9), call("b", 4, 1), call("w", 3, 2, queue=WAIT)]
    calls += [call("g", 9, 3, queue={"wait_s": 2}), call("bar", 1, 3, 2)]
    run(calls, out=tmp_path, policy={"barring": {"2": {"factor": 0, "time_s": 60}}})
    for terminal, phrases in {
        "a": ["shrinks to"],
        "w": ["Call 1 waits for ap", "was waiting for units", "is admitted to ap"],
        "g": ["Call 1 is blocked: it gave up waiting", "It waits for ap", "waited since 3."],
        "bar": ["is barred, and tries again later"],
    }.items():
        told = " ".join(command("explain", tmp_path, terminal).stdout.split())
        assert all(phrase in told for phrase in phrases), told


@pytest.mark.parametrize("seed", range(30))
def test_nothing_breaks_and_nobody_is_left_in_a_queue(seed):
    source = rationed(seed) | {"duration_s": 26}
    run, result = emulate(source if seed % 2 else ideal(source))
    assert result.summary["violations"] == []
    assert all(row["cause"] != "run-ended" for row in result.handovers + result.calls)
    assert [row["units"] for row in result.cells] == [0] * len(result.cells)
    assert all(row["peak_units"] <= row["capacity_units"] for row in result.cells)
    assert seed % 2 or not run.view.waiting


def test_every_wait_is_that_of_a_first_come_first_served_queue_with_the_same_calls():
    case = teletraffic.case("erlang_c", teletraffic.THEORY["erlang_c"]["rows"][1])
    calls = mihlab.run(teletraffic.scenario(case, 2000, "ideal")).calls
    free_at_s, waited = [0.0] * case.units, 0
    for x in calls[:-100]:
        wait_s = max(heapq.heappop(free_at_s) - x["start_s"], 0)
        heapq.heappush(free_at_s, x["start_s"] + wait_s + x["hold_s"])
        assert (x["wait_s"] or 0) == pytest.approx(wait_s, abs=1e-3)
        waited += wait_s > 0
    assert waited > 500


def test_a_policy_cannot_hide_the_calls_that_it_starves(run):
    calls = [call("a", 10), call("w", 1, 2, queue=WAIT), call("b", 1, 5, 2)]
    summary = run(calls, policy={"barring": {"2": {"factor": 0}}}).summary
    low, high = summary["levels"]["1"], summary["levels"]["2"]
    assert (low["held"], low["lost_pct"], low["max_wait_s"], low["blocked_pct"]) == (1, 50, 18, 0)
    assert (high["held"], high["lost_pct"], high["mean_barred_s"]) == (1, 100, 15)
    assert sum("still waiting or barred" in text for text in summary["warnings"]) == 2


@pytest.mark.parametrize("upset", ["fades", "fails"])
def test_a_call_keeps_waiting_while_its_cell_fades_or_is_down(run, upset):
    path = [[0, 100, 0], [9, 190, 0]] if upset == "fades" else [[0, 100, 0]]
    events = [{"at_s": t, "cell": "ap", "state": x} for t, x in ((5, "down"), (12, "up"))]
    calls = [call("a", 10, stop_s=12), walker("w", *path, rate_kbps=64, start_s=1, queue=WAIT)]
    assert 12 <= admitted_s(run(calls, events=events * (upset == "fails")))["w"] <= 15


def test_headroom_is_lent_before_a_call_shrinks(run):
    calls = [elastic("a", 5.2, 1), call("b", 5.2, 1)]
    result = run(calls, [cell("ap", "wifi", slots=100)], hoe={"headroom_pct": 10})
    assert [row["units"] for row in result.terminals] == [50, 50]
    assert result.calls[0]["degraded_s"] < 0.1  # while the other's units were only reserved


def test_a_queue_leaves_most_calls_with_the_same_members(run):
    group = {"id": "g", "count": 200, "area": [0, 0], "rate_kbps": 5 * UNIT}
    group["calls"] = {"rate_per_s": 1, "mean_hold_s": 2}
    plain, queued = (
        [x["terminal"] for x in run([], duration_s=100, groups=[group | keys]).calls]
        for keys in ({}, {"queue": {"wait_s": 3}})
    )
    assert sum(map(str.__eq__, plain, queued)) > 0.95 * len(plain)


def test_no_retry_falls_on_the_hang_up(run):
    group = {"id": "g", "count": 60, "area": [0, 0], "rate_kbps": 11 * UNIT, "retry_s": 1}
    group["calls"] = {"rate_per_s": 2, "mean_hold_s": 3, "hold": "fixed"}
    assert max(x["retry"] for x in run([], groups=[group]).calls) == 2
