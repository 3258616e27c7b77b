"""Decisions that were once wrong, each with its right value, through the whole stack."""

from pathlib import Path

import pytest

import mihlab
from tests.support.queueing import erlang_b
from tests.support.scenarios import cell, governed, ideal, scenario, still, turbulent, walker

CASES = Path(__file__).parents[1] / "data" / "decisions"
SOLVERS = ["regret", "profit", "exact", "lagrangian"]


def run(name, overrides=None):
    result = mihlab.run(CASES / f"{name}.toml", overrides=overrides)
    assert result.ok
    return result


def places(result):
    return {row["id"]: row["cell"] for row in result.terminals}


def lost(result):
    return {
        x["terminal"]: x["cause"] for x in result.calls if x["outcome"] in ("blocked", "dropped")
    }


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_re_solve_that_is_worse_than_the_next_cell_is_not_adopted(solver):
    result = run("needless-drop", {"hoe.solver": solver})
    assert (lost(result), round(result.summary["total"]["final"]["profit"], 3)) == ({}, 0.518)


def test_equals_displace_each_other_only_if_the_policy_allows_it_and_then_with_a_warning():
    (warning,) = run("one-level").summary["warnings"]
    assert "policy.displace_equals" in warning
    keys = {"policy.displace_equals": False, "duration_s": 40_000, "signalling.model": "ideal"}
    summary = run("one-level", keys).summary
    assert (summary["total"]["dropped"], summary["warnings"]) == (0, [])
    assert summary["total"]["blocked_pct"] == pytest.approx(100 * erlang_b(10, 10), abs=2.5)


@pytest.mark.parametrize("solver", ["regret", "exact"])
def test_a_solver_plans_within_the_guard(solver):
    result = run("guard-and-solver", {"hoe.solver": solver})
    assert places(result) == {"a": "ap1", "b": "ap2", "low": "ap2", "new": "ap1"}


def test_a_call_s_own_headroom_never_keeps_it_out():
    assert run("headroom").terminals[0]["units"] == 10_000
    assert run("twelve-slots").cells[0]["calls"] == 12


@pytest.mark.parametrize("level", [1, 2, 3])
def test_headroom_goes_before_any_call_does(level):
    """Four calls fit only with less than all their headroom."""
    rate = {"rate_kbps": 24_848 / 4.1}
    calls = [still(f"t{n}", level=level if n else 1, start_s=n, **rate) for n in range(3)]
    calls.append(still("late", level=3, start_s=5, **rate))
    result = mihlab.run(scenario([cell("ap", "wifi")], calls, policy={"displace_equals": False}))
    assert set(lost(result)) == set()
    assert result.cells[0]["units"] == 10_000


def test_headroom_keeps_out_a_new_call_that_may_displace_nobody():
    calls = [still(f"t{n}", start_s=n, rate_kbps=24_848 / 4.1) for n in range(4)]
    result = mihlab.run(scenario([cell("ap", "wifi")], calls, policy={"displace_equals": False}))
    assert lost(result) == {"t3": "no-resources"}


def test_a_cell_enforces_its_cap():
    result = run("cap")
    assert lost(result) == {"b": "no-resources"}


def test_a_displaced_call_is_tried_on_cells_outside_the_neighbourhood():
    assert places(run("far-neighbour")) == {"police": "ap10", "public": "", "medic": "bs1"}


@pytest.mark.parametrize("initiator", ["network", "terminal"])
def test_no_decision_waits_for_a_cell_that_is_known_to_be_down(initiator):
    own = {"hoe.initiator": initiator}
    runs = [run("outage", own | {"signalling.retransmit_ms": ms}) for ms in (100, 500)]
    quick, slow = (each.calls[0]["interruption_ms"] for each in runs)
    assert 100 < quick == slow <= 250


def test_free_cells_first_spares_a_call_that_the_paper_drops():
    assert lost(run("free-cell")) == {"public": "preempted"}
    assert places(run("free-cell", {"policy.free_cells_first": True})) == {
        "public": "ap1",
        "medic": "ap2",
    }


def test_a_call_lost_to_a_full_target_has_that_cause_and_a_failed_handover():
    result = run("full-target")
    assert lost(result) == {"car": "no-resources"}
    (row,) = result.handovers
    keys = ("from_cell", "to_cell", "outcome", "cause", "trigger")
    assert [row[key] for key in keys] == ["ap1", "ap2", "failed", "no-resources", "link-down"]
    assert result.summary["total"]["failed_handovers_pct"] == 100
    alone = run("full-target", {"cells.ap2.position": [700, 0]})
    assert (lost(alone)["car"], alone.handovers) == ("coverage-lost", [])


def test_without_guard_units_the_road_s_drops_are_failed_handovers():
    overrides = {"policy.guard_units": 0, "duration_s": 900, "warmup_s": 0}
    total = mihlab.run("guard", overrides=overrides).summary["total"]
    assert total["dropped"] == total["dropped_by"]["no-resources"] == total["failed_handovers"] > 0


def test_a_still_crowd_is_left_alone():
    fans = run("still-crowd").summary["levels"]["1"]
    assert fans["handovers"] <= 100 and fans["ping_pongs"] <= 10 and fans["profit"] >= 0.55


@pytest.mark.parametrize(
    ("start_s", "spare", "ends_on"), [(5, True, "a"), (5, False, "c"), (20, True, "c")]
)
def test_a_call_that_was_just_moved_stays_unless_one_would_be_lost(start_s, spare, ends_on):
    """``high`` pushes it from b to a, which is by far the best cell for ``late``."""
    places_m = {"a": (0, 0), "b": (90, 0), "c": (250, 0)} | ({"d": (-195, 0)} if spare else {})
    cells = [cell(id, "wifi", *place, slots=1) for id, place in places_m.items()]
    calls = [
        still("pushed", 100, rate_kbps=10),
        still("high", 90, level=2, rate_kbps=10, start_s=2),
        still("late", -2, rate_kbps=500, start_s=start_s),
    ]
    result = mihlab.run(scenario(cells, calls, 25, policy={"displace_equals": False}))
    assert (lost(result), places(result)["pushed"]) == ({}, ends_on)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_admission_allows_for_the_interference_that_it_causes(seed):
    total = mihlab.run("femto", seed=seed).summary["total"]
    assert (total["dropped"], total["active"] > 50) == (0, True)


def test_a_cell_is_not_woken_if_that_would_starve_a_call_that_it_may_not_displace():
    cells = [cell("one", "lte", radius_m=300), cell("two", "lte", 400, radius_m=300)]
    edge, late = still("edge", 190, rate_kbps=30_000, start_s=1), still("late", 600, start_s=5)
    source = scenario(cells, [edge, late], energy={"method": "idle", "tiers": ["macro"]})
    assert lost(mihlab.run(source)) == {"late": "no-resources"}
    assert lost(mihlab.run(source, overrides={"terminals.late.level": 2})) == {
        "edge": "no-resources"
    }


def test_re_solves_do_not_undo_moves_that_saved_energy():
    assert (
        mihlab.run("night", seed=5, overrides={"duration_s": 400}).summary["total"]["ping_pongs"]
        == 0
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_limit_that_never_binds_changes_nothing(seed):
    source = governed(seed)
    source["policy"] = {k: v for k, v in source["policy"].items() if "units" not in k}
    loose = {"cap_units": {str(source["groups"][0]["level"]): 10**6}}
    loose |= {"guard_units": 0, "reserved_units": 0}
    plain, limited = (
        mihlab.run(source),
        mihlab.run(source, overrides={"policy": source["policy"] | loose}),
    )
    assert (plain.calls, plain.handovers) == (limited.calls, limited.handovers)


@pytest.mark.parametrize("seed", range(1, 31))
def test_the_invariants_hold_under_every_mix_of_policies(seed):
    source = governed(seed)
    summary = mihlab.run(source).summary
    assert summary["violations"] == []
    if not source["policy"]["displace_equals"]:
        assert not any("displace_equals" in each for each in summary["warnings"])


ONE_UNIT = cell("a", "lte", channels=1, slots=1)
COSTLY = cell("w", "wifi", 200, power_mw_per_kbps=1, base_power_mw=3000)


@pytest.mark.parametrize("model", ["messages", "ideal"])
@pytest.mark.parametrize(
    "keys", [{"radio": {"interference": "coupled"}}, {"energy": {"method": "idle"}}]
)
def test_where_nothing_can_interfere_a_full_cell_is_still_solved_again(keys, model):
    calls = [still("t1", 50, rate_kbps=64), still("t2", -100, rate_kbps=64, start_s=2)]
    source = scenario([ONE_UNIT, COSTLY], calls, signalling={"model": model}, **keys)
    assert places(mihlab.run(source)) == {"t1": "w", "t2": "a"}


@pytest.mark.parametrize("seed", range(8))
def test_interference_that_cannot_occur_changes_no_decision(seed):
    source = ideal(turbulent(seed))
    for each in source["cells"]:
        each["band"] = each["id"]
    full, coupled = (
        mihlab.run(source | {"radio": {"interference": x}}) for x in ("full", "coupled")
    )
    assert (coupled.calls, coupled.handovers) == (full.calls, full.handovers)


@pytest.mark.parametrize(("model", "most_ms"), [("messages", 150), ("ideal", 50)])
def test_a_bystanders_latency_leaves_out_the_time_that_another_was_out_of_coverage(model, most_ms):
    cells = [cell("a", "wifi", slots=1), cell("b", "wifi", 250, slots=1)]
    path = [0, -190, 0], [5, -190, 0], [6, -205, 0], [8, -205, 0], [9, -190, 0]
    calls = [walker("out", *path, rate_kbps=64), still("still", 100, rate_kbps=64, start_s=7)]
    (row,) = mihlab.run(scenario(cells, calls, 20, signalling={"model": model})).handovers
    assert row["terminal"] == "still" and 50 <= row["latency_ms"] <= most_ms


def test_a_latency_does_not_reach_back_past_a_decision_to_stay():
    cells = [cell("a", "wifi", slots=2), cell("b", "wifi", 300, slots=1)]
    calls = [
        walker("x", [0, 0, 0], [30, 300, 0], rate_kbps=64),
        still("y", 450, 0, 2, 64, stop_s=19),
    ]
    (row,) = mihlab.run(scenario(cells, calls, 30, links={"going_down_s": 4})).handovers
    assert row["start_s"] > 19 and row["latency_ms"] < 150


def test_a_call_that_another_cell_covered_is_lost_to_signalling_and_not_to_coverage():
    cells, down = [cell("a", "wifi"), cell("b", "wifi", 300)], {"node": "hoe", "state": "down"}
    source = scenario(
        cells, [walker("x", [0, 0, 0], [30, 300, 0])], 30, events=[down | {"at_s": 10}]
    )
    assert lost(mihlab.run(source)) == {"x": "timeout"}


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_call_is_moved_to_a_link_that_is_ending_to_admit_another(solver):
    cells = [cell("a", "wifi"), cell("b", "wifi", 300, slots=1)]
    car = walker("car", [0, 0, 0], [20, 300, 0], rate_kbps=64)
    source = scenario(cells, [car, still("new", 450, rate_kbps=64, start_s=12.6)], 20)
    keys = {"hoe.solver": solver, "links.going_down_s": 3, "policy.displace_equals": False}
    assert lost(mihlab.run(source, overrides=keys)) == {"new": "no-resources"}
