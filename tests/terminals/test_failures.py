"""Link failures and handover procedures, on a line where every instant can be worked out.

Two equal cells are 500 m apart, so the SINR to the first is 37.6 log((500 - x) / x).
"""

import csv
import json
import math

import pytest

import mihlab
from mihlab.experiments.studies.conditional.runs import SCENARIO, Setting, seed_of
from tests.support.cli import mihlab as cli
from tests.support.scenarios import by_id, cell, fading, ideal, overrun, scenario, still, walker

both = pytest.mark.parametrize("model", ["ideal", "messages"])
SPEED = 20


def reaches_s(advantage_db):
    """When the second cell is so much stronger, for a terminal that starts at 200 m."""
    return (500 / (1 + 10 ** (-advantage_db / 37.6)) - 200) / SPEED


def site(id, x, y=0, **more):
    keys = {"bandwidth_mhz": 10, "path_loss_db": 15.3, "path_loss_exponent": 3.76}
    return cell(id, "lte", x, y, **keys, **more)


def drive(*path, **more):
    return walker("car", *path or ([0, 200, 0], [10, 400, 0]), rate_kbps=32, **more)


def line(model, hoe, failure=(), terminals=None, cells=None, out=None, **more):
    return mihlab.run(
        scenario(
            cells or [site("a", 0), site("b", 500)],
            terminals or [drive()],
            step_s=0.01,
            signalling={"model": model},
            hoe={"strategy": "a3", "hysteresis_db": 0, "time_to_trigger_ms": 0} | hoe,
            measurement={"period_ms": 10, "error_db": 0, "l3_k": 0},
            failure=dict(failure),
            **more,
        ),
        out=out,
    )


@both
@pytest.mark.parametrize(("n310", "t310_ms"), [(1, 1000), (20, 500)])
def test_a_link_that_is_never_handed_over_fails_after_qout_n310_and_t310(model, n310, t310_ms):
    result = line(model, {"offset_db": 40}, {"n310": n310, "t310_ms": t310_ms})
    [failure], total = result.failures, result.summary["total"]
    mean_lag_s = 0.095
    due_s = reaches_s(8) + mean_lag_s + n310 / 100 + t310_ms / 1000
    assert failure["time_s"] == pytest.approx(due_s, abs=0.015)
    assert (failure["cause"], failure["kind"], failure["to_cell"]) == ("t310", "too_late", "b")
    assert failure["outage_ms"] == pytest.approx(250, abs=0.001 if model == "ideal" else 60)
    assert (total["radio_link_failures"], total["too_late"], total["dropped"]) == (1, 1, 0)
    assert not result.handovers, "a re-establishment is no handover"
    assert total["failures_per_min"] == pytest.approx(6, rel=0.02)
    assert result.ok


@both
def test_a_link_that_comes_back_above_qin_in_time_does_not_fail(model):
    there_and_back = drive([0, 200, 0], [1, 320, 0], [1.4, 320, 0], [1.5, 250, 0])
    assert not line(model, {"offset_db": 40}, terminals=[there_and_back]).failures
    between_qout_and_qin = drive([0, 200, 0], [1, 320, 0], [1.4, 320, 0], [1.5, 303, 0])
    assert line(model, {"offset_db": 40}, terminals=[between_qout_and_qin]).failures


@both
@pytest.mark.parametrize("initiator", ["network", "terminal"])
def test_a_command_is_lost_while_t310_runs(model, initiator):
    result = line(model, {"offset_db": 9, "initiator": initiator})
    [failure], [attempt] = result.failures, result.handovers
    assert failure["time_s"] == pytest.approx(reaches_s(9) + 0.05, abs=0.05)
    assert (failure["cause"], failure["kind"]) == ("command-lost", "too_late")
    assert (attempt["outcome"], attempt["cause"]) == ("failed", "command-lost")
    assert failure["outage_ms"] < 320
    assert (result.summary["messages"]["lost"] > 0) == (model == "messages")


@both
@pytest.mark.parametrize(
    ("procedure", "interruption_ms", "latency_ms"),
    [("break-before-make", 40, 90), ("daps", 0, 90), ("conditional", 40, 40)],
)
def test_each_procedure_takes_its_time(model, procedure, interruption_ms, latency_ms):
    result = line(model, {"offset_db": 3, "procedure": procedure})
    [row] = result.handovers
    assert (row["outcome"], row["trigger"]) == ("completed", "a3")
    assert row["trigger_s"] == pytest.approx(reaches_s(3), abs=0.011)
    assert row["interruption_ms"] == interruption_ms
    assert row["break_first"] == (procedure != "daps")
    assert 0 <= row["latency_ms"] - latency_ms <= (0 if model == "ideal" else 40)
    assert by_id(result.cells)["a"]["units"] == 0
    assert result.ok


def vanishing(model, procedure, **failure):
    """The target goes down for a fifth of a second, just after the command."""
    at_s = reaches_s(3) + (0.09 if model == "ideal" else 0.115)
    events = [
        {"at_s": at_s, "cell": "b", "state": "down"},
        {"at_s": at_s + 2, "cell": "b", "state": "up"},
    ]
    return line(model, {"offset_db": 3, "procedure": procedure}, failure, events=events)


@both
@pytest.mark.parametrize("t304_ms", [None, 500])
def test_t304_expires_and_the_terminal_goes_back(model, t304_ms):
    result = vanishing(model, "break-before-make", t304_ms=t304_ms)
    [failure], first = result.failures, result.handovers[0]
    assert (failure["cause"], failure["target"], failure["kind"]) == ("t304", "b", "too_early")
    assert (first["outcome"], first["cause"]) == ("failed", "t304")
    lasted_s = first["end_s"] - first["start_s"]
    assert lasted_s == pytest.approx(0.05 + (t304_ms or 40) / 1000, abs=0.011)
    assert result.ok


@both
def test_daps_falls_back_on_its_source(model):
    result = vanishing(model, "daps")
    assert (result.handovers[0]["cause"], result.failures) == ("t304", [])
    assert result.calls[0]["interruption_ms"] == 0


@both
@pytest.mark.parametrize(("then", "kind"), [([0, 0], "too_early"), ([250, 480], "wrong_cell")])
def test_a_failure_soon_after_a_handover_is_classed_by_the_cell_found(model, then, kind):
    cells = [site("a", 0), site("b", 500), site("c", 250, 500)]
    jump = drive([0, 200, 0], [1, 200, 0], [1.01, 290, 0], [2.3, 290, 0], [2.31, *then])
    hoe = {"offset_db": 3, "time_to_trigger_ms": 1024}
    result = line(model, hoe, {"t310_ms": 100}, [jump], cells)
    assert [row["kind"] for row in result.failures] == [kind]


@both
@pytest.mark.parametrize(("level", "outcome"), [(1, "dropped"), (3, "active")])
def test_re_establishment_goes_through_admission(model, level, outcome):
    holder = still("holder", 499, 0, level=2, rate_kbps=39_599)  # all but a unit of the second cell
    cells = [site("a", 0), site("b", 500)]
    car = drive([0, 200, 0], [7, 340, 0], [8, 450, 0], level=level)
    result = line(model, {"offset_db": 40}, terminals=[car, holder], cells=cells)
    calls = {row["terminal"]: row for row in result.calls}
    assert calls["car"]["outcome"] == outcome
    assert (calls["holder"]["cause"] == "preempted") == (level == 3)
    assert result.failures[0]["kind"] == "too_late"
    assert result.ok


@pytest.mark.parametrize("seed", [37, 63, 65, 119])
def test_a_call_that_is_decided_again_on_its_way_costs_no_other_its_place(seed):
    result = mihlab.run(overrun(seed))
    assert result.summary["violations"] == []
    assert [row["cause"] for row in result.handovers].count("terminal-refused") <= 1


def test_a_swap_waits_for_a_terminal_that_is_moving_by_itself():
    """At 70.56 s it has no link to cut, and the run must not stand still over that."""
    keys = Setting(True, 3, 8).keys | {"seed": seed_of(1, 5)}
    assert mihlab.run(SCENARIO, overrides=keys).ok


@both
def test_a_lost_command_is_not_obeyed_after_the_re_establishment(model):
    """The first cell fades for 0.4 s, and is then as good as before."""
    car = drive([0, 100, 0], [1, 100, 0], [1.01, 320, 0], [1.4, 320, 0], [1.41, 100, 0])
    result = line(model, {"time_to_trigger_ms": 320}, terminals=[car])
    assert [(row["cause"], row["to_cell"]) for row in result.failures] == [("command-lost", "a")]


@both
def test_a_dead_cell_hands_nobody_over(model):
    down = [{"at_s": 1, "cell": "a", "state": "down"}]
    result = line(model, {}, terminals=[drive([0, 230, 0], [10, 231, 0])], events=down)
    [row] = result.failures
    assert (row["cause"], row["kind"], row["to_cell"]) == ("cell-failed", "coverage_hole", "b")
    assert row["outage_ms"] == pytest.approx(1000 + 250, abs=0.001 if model == "ideal" else 60)
    assert result.ok and not result.handovers


def outages(*events):
    return [{"at_s": at_s, "cell": id, "state": state} for at_s, id, state in events]


@both
def test_a_long_t310_does_not_use_up_the_time_for_re_establishment(model):
    result = line(model, {"offset_db": 40}, {"t310_ms": 4000}, events=outages((1, "a", "down")))
    assert [row["to_cell"] for row in result.failures] == ["b"]


@both
@pytest.mark.parametrize("target_too", [False, True])
def test_a_cell_that_dies_during_daps_is_a_failure_only_if_the_handover_is(model, target_too):
    at_s = reaches_s(3) + 0.15
    events = [(at_s, "a", "down"), *[(at_s, "b", "down"), (at_s + 0.3, "a", "up")] * target_too]
    hoe = {"offset_db": 3, "procedure": "daps"}
    result = line(model, hoe, {"execution_ms": 200}, events=outages(*events))
    assert [row["outcome"] for row in result.handovers[:1]] == [
        "failed" if target_too else "completed"
    ]
    assert [row["cause"] for row in result.failures[:1]] == ["cell-failed"] * target_too
    assert target_too or len(result.handovers) == 1


def test_a_terminal_asks_again_for_an_event_that_came_while_it_was_asking():
    """A2 holds 70 ms before A3, whose next report would take 480 ms."""
    at_m = 200 + SPEED * (reaches_s(3) - 0.07)
    rsrp_dbm = 46 - 10 * math.log10(600) - 15.3 - 37.6 * math.log10(at_m)
    source = scenario([site("a", 0), site("b", 500)], [drive()], step_s=0.01, failure={})
    source["hoe"] = {"strategy": "a3", "initiator": "terminal", "offset_db": 3}
    source["hoe"] |= {"hysteresis_db": 0, "time_to_trigger_ms": 0}
    source["measurement"] = {"period_ms": 10, "error_db": 0, "l3_k": 0}
    source["measurement"]["events"] = [{"event": "A2", "threshold_dbm": rsrp_dbm}]
    [row] = mihlab.run(source, overrides={"signalling.delay_ms": 20}).handovers
    assert row["end_s"] - reaches_s(3) < 0.4


def test_a_restarted_hoe_leaves_no_target_that_it_has_freed():
    restart = [{"at_s": reaches_s(3) - 0.15, "node": "hoe", "state": "restart"}]
    result = line("messages", {"offset_db": 3, "procedure": "conditional"}, events=restart)
    assert ([row["outcome"] for row in result.handovers], result.failures) == (["completed"], [])


def test_a_re_establishment_is_no_handover_in_the_standards_fields(tmp_path):
    line("messages", {"offset_db": 9}, out=tmp_path)
    lines = cli("trace", tmp_path, "--from", 1, "--format", "jsonl").stdout.splitlines()
    requests = [x for x in map(json.loads, lines) if x.get("opcode") == "request"]
    [done] = [x["fields"] for x in requests if x["message"] == "MIH_MN_HO_Complete" and x["fields"]]
    commits = [x["fields"] for x in requests if x["message"] == "MIH_N2N_HO_Commit"]
    assert [x["requested"]["cause"] for x in commits] == ["a3", "packet_timeout"]
    assert done["link"]["poa"] is None


def test_failures_of_the_warm_up_are_not_counted():
    total = line("ideal", {"offset_db": 40}, warmup_s=8).summary["total"]
    assert (total["radio_link_failures"], total["failures_per_min"]) == (0, 0)


def waiting_at_the_border(model, newcomer, **more):
    """The car stops where the second cell is prepared, but not taken."""
    car = walker("car", [0, 200, 0], [2, 245, 0], rate_kbps=2000, level=2)
    late = still("late", 499, 0, rate_kbps=30_000, start_s=5, **newcomer)
    return line(model, {"offset_db": 3, "procedure": "conditional"}, terminals=[car, late], **more)


@both
def test_a_prepared_target_holds_real_units(model):
    result = waiting_at_the_border(model, {"level": 2})
    assert result.calls[1]["outcome"] == "blocked"
    # 2,000 kbps at 0.6 log2(1 + SINR) bit/s/Hz, on units of 0.18 kHz, with a tenth to spare.
    assert by_id(result.cells)["b"]["units"] == pytest.approx(1.1 * 2000 / 0.18 / 0.5373, rel=0.01)
    assert result.summary["hoe"]["prepared_pct"] > 15
    assert result.ok


@both
@pytest.mark.parametrize("preemption", [True, False])
def test_a_higher_level_takes_prepared_units_only_by_pre_emption(model, preemption):
    result = waiting_at_the_border(model, {"level": 3}, policy={"preemption": preemption})
    outcomes = [row["outcome"] for row in result.calls]
    assert outcomes == ["active", "active" if preemption else "blocked"]
    assert result.ok


@both
def test_a_target_is_released_when_the_terminal_turns_away(model):
    car = drive([0, 200, 0], [2, 245, 0], [4, 100, 0])
    result = line(model, {"offset_db": 3, "procedure": "conditional"}, terminals=[car])
    target = by_id(result.cells)["b"]
    assert (target["peak_units"] > 0, target["units"], result.handovers) == (True, 0, [])


@both
def test_a_conditional_handover_needs_no_command_on_the_bad_link(model):
    result = line(model, {"offset_db": 9, "procedure": "conditional"})
    assert ([row["outcome"] for row in result.handovers], result.failures) == (["completed"], [])


def test_an_offer_that_arrives_after_the_handover_is_refused():
    """Its targets were released by then, so a move to one of them would run into T304."""
    keys = {"signalling.model": "messages", "hoe.procedure": "conditional"}
    result = mihlab.run("macro", overrides=keys | {"duration_s": 15, "warmup_s": 0})
    assert len(result.handovers) > 100
    assert "t304" not in [row["cause"] for row in result.failures]


@both
def test_a_cells_offset_moves_the_border(model):
    result = line(model, {"offset_db": 3}, cells=[site("a", 0), site("b", 500, offset_db=2)])
    assert result.handovers[0]["trigger_s"] == pytest.approx(reaches_s(1), abs=0.011)


@both
@pytest.mark.parametrize(("authentication", "ms"), [("psk", 275), ("802.11r", 230)])
def test_roaming_between_access_points_interrupts_for_scan_and_authentication(
    model, authentication, ms
):
    keys = {"authentication": authentication, "shadowing_db": 0, "line_of_sight": "always"}
    cells = [cell("a", "wifi", 180, **keys), cell("b", "wifi", 380, **keys)]
    result = line(model, {"offset_db": 3, "procedure": "daps"}, cells=cells)
    assert [row["interruption_ms"] for row in result.handovers] == [ms]


@both
def test_b1_and_b2_move_a_call_between_technologies_without_a_break(model):
    ap = cell("ap", "wifi", 300, standard="802.11n", path_loss_db=40, path_loss_exponent=3)
    events = [
        {"event": "B1", "tech": "wifi", "neighbour_dbm": -65},
        {"event": "B2", "tech": "lte", "threshold_dbm": -71, "neighbour_dbm": -120},
    ]
    source = scenario([site("a", 0), ap], [drive()], step_s=0.01, hoe={"strategy": "a3"})
    source["measurement"] = {"period_ms": 10, "error_db": 0, "l3_k": 0, "events": events}
    onto, back = mihlab.run(source | {"signalling": {"model": model}}).handovers
    # 20 dBm - 40 - 30 log d is -65 dBm at 31.6 m, and -71 dBm at 50.1 m.
    assert (onto["trigger"], onto["trigger_s"]) == ("b1", pytest.approx(68.38 / SPEED, abs=0.011))
    assert (back["trigger"], back["trigger_s"]) == ("b2", pytest.approx(150.12 / SPEED, abs=0.011))
    assert onto["interruption_ms"] == back["interruption_ms"] == 0


def test_measurements_csv_has_the_true_figures_and_an_error_of_the_given_size(tmp_path):
    source = scenario([site("a", 0), site("b", 500)], [still("ue", 250)], duration_s=400)
    source |= {"measurement": {"l3_k": 0}, "signalling": {"model": "ideal"}}
    mihlab.run(source | {"duration_s": 1}, out=tmp_path / "first", report=False)
    stored, out = tmp_path / "first" / "scenario.toml", tmp_path / "out"
    cli("run", stored, "--set", "duration_s=400", "--series", "--no-report", "--out", out)
    with (out / "measurements.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * 1999
    # 46 dBm over 600 subcarriers, less 105.46 dB. The other cell is as strong.
    assert {(x["rsrp_dbm"], x["rsrq_db"], x["sinr_db"]) for x in rows} == {
        ("-87.24", "-13.8", "0.0")
    }
    errors = [float(row["filtered_dbm"]) + 87.24 for row in rows]
    assert (sum(x * x for x in errors) / len(errors)) ** 0.5 == pytest.approx(1.22, rel=0.04)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 15])
@pytest.mark.parametrize("signalling", [ideal, dict])
def test_invariants_hold_where_all_features_meet(seed, signalling):
    result = mihlab.run(signalling(fading(seed)))
    assert result.summary["violations"] == []
    assert len({row["attempt"] for row in result.handovers}) == len(result.handovers)
    for row in result.failures:
        assert row["kind"] != "too_late" or row["found_cell"] not in ("", row["cell"])
        ended = [(x["terminal"], x["end_s"]) for x in result.handovers]
        assert row["cause"] != "t304" or (row["terminal"], row["time_s"]) in ended
