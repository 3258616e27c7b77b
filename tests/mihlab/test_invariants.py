import asyncio

import pytest

import mihlab
from hoe.decide import flowchart
from hoe.decide.board import Board
from hoe.view.outlook import Outlook
from networks.cell import Cell
from networks.ledger import Ledger
from tests.hoe.test_decision_faults import CASES
from tests.support.scenarios import cell, emulate, rate_for, scenario, still, turbulent, walker

AP = [cell("ap", "wifi")]


def broken(result):
    assert not result.ok
    return {each["invariant"] for each in result.summary["violations"]}


@pytest.mark.parametrize(
    ("seed", "loss"), [(s, 0) for s in range(14)] + [(s, 0.2) for s in (102, 107, 118, 124)]
)
def test_the_invariants_hold_on_random_scenarios(seed, loss):
    source = turbulent(seed, loss)
    emulation, result = emulate(source)
    assert result.summary["violations"] == []
    assert emulation.hoe.idle
    assert all(row["peak_units"] <= row["capacity_units"] for row in result.cells)
    assert all(row["cause"] != "run-ended" for row in result.handovers)
    for row in result.cells:
        assert row["units"] == sum(t["units"] for t in result.terminals if t["cell"] == row["id"])
    if source["duration_s"] > 20:
        assert [row["units"] for row in result.cells] == [0] * len(result.cells)


def test_the_random_scenarios_reach_the_hard_cases():
    results = [emulate(turbulent(seed))[1] for seed in range(14)]
    assert {row["cause"] for r in results for row in r.handovers} >= {"call-ended", "link-up"}
    causes = {row["cause"] for r in results for row in r.calls}
    assert causes >= {"cell-failed", "coverage-lost", "no-coverage", "preempted", "no-resources"}


def test_an_overbooked_cell_is_reported(monkeypatch):
    monkeypatch.setattr(Ledger, "room", lambda *_, **more: (10**9, ""))
    mt = walker("mt", [1, 1, 0], [2, 150, 0], rate_kbps=20000)
    assert broken(emulate(scenario(AP, [mt]))[1]) == {"capacity"}


def test_a_terminal_on_two_cells_is_reported(monkeypatch):
    monkeypatch.setattr(Cell, "detach", lambda self, call, retain: None)
    mt = walker("mt", [0, 150, 0], [10, 250, 0], signal_weight=0)
    assert broken(emulate(scenario([*AP, cell("bs", "lte", 400)], [mt]))[1]) == {"single-cell"}


def test_units_held_for_an_ended_call_are_reported():
    def leak(emulation):
        ledger = emulation.radio.cells["ap"].ledger
        asyncio.get_running_loop().call_at(6, ledger.hold, ("mt", 1), 1, 50, 50)

    assert broken(emulate(scenario(AP, [still("mt", stop_s=5)]), leak)[1]) == {"no-leak"}


@pytest.mark.parametrize("level", [1, 2])
def test_a_call_displaced_for_a_level_that_may_not_is_reported(monkeypatch, level):
    monkeypatch.setattr(Board, "below", lambda self, level, cell: self.holders(cell))
    big = {"rate_kbps": rate_for(1)}
    terminals = [still("old", level=2, **big), still("new", level=level, start_s=2, **big)]
    monkeypatch.setattr(flowchart, "_place", once(flowchart._place))
    policy, hoe = {"displace_equals": False}, {"solver": "profit"}
    result = emulate(scenario(AP, terminals, policy=policy, hoe=hoe))[1]
    assert "priority" in broken(result)
    details = " ".join(each["detail"] for each in result.summary["violations"])
    assert f"old (level 2) was displaced for new (level {level})" in details


def once(place):
    """Or two calls would displace each other for ever."""
    return lambda board, call, rules, preempt: place(board, call, rules, call in board.asking)


@pytest.mark.parametrize(
    ("policy", "invariant"),
    [
        ({}, "cap"),
        ({"policy.cap_units": {}, "policy.reserved_units": 5000}, "reserve"),
    ],
)
def test_a_cell_that_leaves_its_limits_to_the_hoe_is_reported(monkeypatch, policy, invariant):
    def reserve(self, call, demand):
        self._grant(call, *demand[:3], False, 0)
        return demand.units

    monkeypatch.setattr(Cell, "reserve", reserve)
    if invariant == "reserve":
        policy = policy | {f"terminals.{id}.level": 2 for id in "ab"} | {"terminals.probe.level": 1}
    assert broken(mihlab.run(CASES / "cap.toml", overrides=policy)) == {invariant}


def test_a_call_refused_for_its_own_headroom_is_reported(monkeypatch):
    options = Outlook.options

    def padded(self, call):
        return [each._replace(need=each.grant) for each in options(self, call)]

    monkeypatch.setattr(Outlook, "options", padded)
    result = mihlab.run(CASES / "headroom.toml", overrides={"hoe.solver": "profit"})
    assert broken(result) == {"needless-loss"}


def test_a_displaced_call_that_may_take_only_free_units_elsewhere_is_reported(monkeypatch):
    monkeypatch.setattr(flowchart, "_place", once(flowchart._place))
    result = mihlab.run(CASES / "far-neighbour.toml", overrides={"hoe.solver": "profit"})
    assert broken(result) == {"needless-loss"}
    assert "police needed 1 units, and could have had 1 of ap10" in str(result.summary)
