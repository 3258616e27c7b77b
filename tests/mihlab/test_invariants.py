import asyncio

import pytest
from hoe.situation import Situation

from hoe import flowchart
from networks.cell import Cell
from networks.ledger import Ledger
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
    results = [emulate(turbulent(seed))[1] for seed in (0, 1, 2, 3, 4, 5, 12)]
    assert {row["cause"] for r in results for row in r.handovers} >= {"call-ended", "link-up"}
    causes = {row["cause"] for r in results for row in r.calls}
    assert causes >= {"cell-failed", "coverage-lost", "no-coverage", "preempted", "no-resources"}


def test_an_overbooked_cell_is_reported(monkeypatch):
    monkeypatch.setattr(Ledger, "room_for", lambda self, call: 10**9)
    mt = walker("mt", [1, 1, 0], [2, 150, 0], rate_kbps=20000)
    assert broken(emulate(scenario(AP, [mt]))[1]) == {"capacity"}


def test_a_terminal_on_two_cells_is_reported(monkeypatch):
    monkeypatch.setattr(Cell, "detach", lambda self, call, retain: None)
    mt = walker("mt", [0, 150, 0], [10, 250, 0], signal_weight=0)
    assert broken(emulate(scenario([*AP, cell("bs", "lte", 400)], [mt]))[1]) == {"single-cell"}


def test_units_held_for_an_ended_call_are_reported():
    def leak(emulation):
        ledger = emulation.radio.cells["ap"].ledger
        asyncio.get_running_loop().call_at(6, ledger.grant, ("mt", 1), 50, 50)

    assert broken(emulate(scenario(AP, [still("mt", stop_s=5)]), leak)[1]) == {"no-leak"}


def test_a_call_displaced_for_a_lower_level_is_reported(monkeypatch):
    def upside_down(known, triggered, rules):
        flipped = Situation(**vars(known) | {"level": 3 - known.level})
        return flowchart.decide(flipped, triggered, rules)

    monkeypatch.setattr("hoe.decisions.decide", upside_down)
    big = {"rate_kbps": rate_for(1)}
    terminals = [still("high", level=2, **big), still("low", start_s=2, **big)]
    result = emulate(scenario(AP, terminals))[1]
    assert broken(result) == {"priority"}
    assert "high (level 2) was displaced for low" in result.summary["violations"][0]["detail"]
