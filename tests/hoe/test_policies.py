"""Priority policies, through the whole stack."""

import pytest

import mihlab
from tests.support.scenarios import (
    PAPER_HOE,
    cell,
    emulate,
    rate_for,
    scenario,
    still,
    turbulent,
    walker,
)

AP = [cell("ap", "wifi")]
QUARTER, UNITS = rate_for(4), 2223  # a call of which four fit, and its units
DECIDERS = [
    {"solver": name, "strategy": "global"} for name in ("profit", "greedy", "regret", "exact")
]
DECIDERS += [{"solver": "regret"}, {"solver": "profit"}, {"strategy": "wifi-first"}]
EVERY_DECIDER = pytest.mark.parametrize("hoe", DECIDERS, ids=lambda each: "-".join(each.values()))


def served(levels, hoe, cells=AP, own=None, **policy):
    """Equal calls arrive one a second. Returns the levels of those that hold a cell at the end."""
    terminals = [
        still(f"t{n}", level=level, rate_kbps=QUARTER, start_s=n, **(own or {}).get(n, {}))
        for n, level in enumerate(levels)
    ]
    result = mihlab.run(scenario(cells, terminals, 9, hoe=PAPER_HOE | hoe, policy=policy))
    assert result.ok
    return sorted(row["level"] for row in result.terminals if row["cell"])


@EVERY_DECIDER
def test_the_reserve_keeps_the_lowest_level_served(hoe):
    assert served([1, 1, 2, 3, 3, 3, 3], hoe) == [3, 3, 3, 3]
    assert served([1, 1, 2, 3, 3, 3, 3], hoe, reserved_units=UNITS) == [1, 3, 3, 3]
    assert served([1, 1, 1, 1], hoe, reserved_units=UNITS) == [1, 1, 1, 1]


@EVERY_DECIDER
def test_a_cap_bounds_a_level(hoe):
    assert served([2, 2, 2, 1, 1, 1], hoe, cap_units={"2": {"wifi": 2 * UNITS}}) == [1, 1, 2, 2]


@EVERY_DECIDER
def test_guard_units_are_not_for_new_calls_below_the_guard_level(hoe):
    assert served([1] * 5, hoe, guard_units=UNITS) == [1, 1, 1]
    assert served([1, 1, 1, 2], hoe, guard_units=UNITS) == [1, 1, 2]
    assert served([1, 1, 1, 2], hoe, guard_units=UNITS, guard_level=2) == [1, 1, 1, 2]


@EVERY_DECIDER
def test_the_preemption_flags(hoe):
    assert served([1, 1, 1, 1, 3], hoe, own={4: {"may_preempt": False}}) == [1, 1, 1, 1]
    safe = {n: {"preemptable": False} for n in range(3)}
    assert served([1, 1, 1, 2, 3, 3], hoe, own=safe) == [1, 1, 1, 3]
    assert served([1, 1, 1, 1, 3], hoe, own={n: {"may_preempt": False} for n in range(4)}) == [
        1,
        1,
        1,
        3,
    ]


def test_a_handover_may_use_guard_units():
    cells = [cell("ap", "wifi"), cell("other", "wifi", 300)]
    residents = [still(f"r{n}", rate_kbps=QUARTER) for n in range(3)]
    visitor = walker("visitor", [1, 300, 0], [9, 60, 0], rate_kbps=100)
    late = still("late", rate_kbps=100, start_s=0.5)
    source = scenario(
        cells, [*residents, visitor, late], hoe=PAPER_HOE, policy={"guard_units": {"ap": 3320}}
    )
    assert [row["cell"] for row in mihlab.run(source).terminals] == ["ap"] * 4 + [""]


def test_link_adaptation_keeps_out_of_the_reserve():
    high = walker("high", [1, 1, 0], [9, 150, 0], level=2, rate_kbps=2000)
    source = scenario(AP, [high, still("low", start_s=20)], policy={"reserved_units": 6000})
    result = mihlab.run(source)
    assert result.cells[0]["peak_units"] == 4000
    assert result.calls[0]["outcome"] == "dropped"


def test_levels_come_from_plans():
    group = {"id": "g", "count": 400, "rate_kbps": 1, "area": [0, 0], "start_s": 5}
    source = scenario(
        AP,
        [{"id": "boss", "position": [0, 0], "rate_kbps": 1, "plan": "gold"}],
        duration_s=0.01,
        groups=[group | {"plan": {"gold": 1, "basic": 3}}],
        policy={"plans": {"gold": 3, "basic": 1}},
    )
    levels = [row["level"] for row in mihlab.run(source).terminals]
    assert (levels[0], set(levels)) == (3, {1, 3})
    assert levels.count(3) == pytest.approx(100, abs=26)  # three standard deviations


def test_an_emergency_raises_levels_while_it_lasts():
    big = {"rate_kbps": rate_for(1), "retry_s": 1}
    terminals = [still("medic", emergency_level=3, **big), still("vip", level=2, start_s=2, **big)]
    window = {"emergency": {"start_s": 10, "stop_s": 20}}
    result = mihlab.run(scenario(AP, terminals, 30, policy=window))
    losses = [row for row in result.calls if row["outcome"] == "dropped"]
    assert [(row["terminal"], row["level"], int(row["end_s"])) for row in losses] == [
        ("medic", 1, 2),
        ("vip", 2, 10),
        ("medic", 1, 20),
    ]
    assert result.ok
    assert result.summary["levels"]["3"]["satisfaction"] > 0.9


def test_a_draining_battery_raises_the_level_moves_the_call_to_wifi_and_ends_it():
    cells = [cell("bs", "lte"), cell("ap", "wifi", 100)]
    mt = still("mt", 5, signal_weight=1, battery={"capacity_mwh": 10, "charge_pct": 50})
    policy = {"battery_levels": [{"below_pct": 10, "level": 3}, {"below_pct": 30, "level": 2}]}
    result = mihlab.run(scenario(cells, [mt], 60, policy=policy))
    (call,), (handover,) = result.calls, result.handovers
    lte_mw, wifi_mw = 1288.04 + 0.05197 * 300, 132.86 + 0.13701 * 300
    assert handover["trigger_s"] - call["connected_s"] == pytest.approx(4 * 3600 / lte_mw)
    assert (handover["trigger"], handover["level"], handover["to_cell"]) == (
        "level-changed",
        3,
        "ap",
    )
    left_mws = 3600 - lte_mw * (handover["end_s"] - handover["trigger_s"])
    assert call["end_s"] - handover["end_s"] == pytest.approx(left_mws / wifi_mw, abs=1e-3)
    assert (call["first_level"], call["cause"]) == (1, "battery-empty")
    assert result.terminals[0]["charge_pct"] == 0


@pytest.mark.parametrize(("hysteresis_db", "wait_ms"), [(0, 0), (6, 0), (6, 2000)])
def test_strongest_signal_waits_for_the_hysteresis_and_the_time_to_trigger(hysteresis_db, wait_ms):
    cells = [cell("a", "wifi"), cell("b", "wifi", 100)]
    hoe = {
        "strategy": "strongest-signal",
        "hysteresis_db": hysteresis_db,
        "time_to_trigger_ms": wait_ms,
    }
    result = mihlab.run(scenario(cells, [walker("mt", [0, 10, 0], [80, 90, 0])], 80, hoe=hoe))
    ratio = 10 ** (hysteresis_db / 30)  # of the two distances
    (row,) = result.handovers
    assert row["trigger"] == "stronger-cell"
    assert row["trigger_s"] == pytest.approx(
        100 * ratio / (1 + ratio) - 10 + wait_ms / 1000, abs=0.11
    )


def test_a_glimpse_shorter_than_the_time_to_trigger_moves_nothing():
    cells = [cell("a", "wifi", radius_m=900), cell("b", "wifi", 100, radius_m=900)]
    mt = walker("mt", [2, 10, 0], [2.5, 90, 0], [3, 10, 0], [5, 10, 0], [5.5, 90, 0], [6, 10, 0])
    hoe = {"strategy": "strongest-signal", "time_to_trigger_ms": 600}
    assert mihlab.run(scenario(cells, [mt], hoe=hoe)).handovers == []


def test_wifi_first_takes_wifi_at_its_very_edge():
    cells = [cell("bs", "lte"), cell("ap", "wifi", 300)]
    mt = walker("mt", [0, 50, 0], [20, 150, 0], signal_weight=1)
    (row,) = mihlab.run(scenario(cells, [mt], 20, hoe={"strategy": "wifi-first"})).handovers
    assert (row["to_cell"], row["trigger"], row["trigger_s"]) == ("ap", "detected", 10)


@pytest.mark.parametrize("seed", range(8))
def test_policies_combine_without_breaking_an_invariant(seed):
    source = turbulent(seed)
    low, mid, high = sorted(source["groups"], key=lambda group: group["level"])
    low["preemptable"], mid["may_preempt"] = seed % 2 == 0, seed % 3 == 0
    mid["emergency_level"], high["battery"] = 9, {"capacity_mwh": 2}
    source["policy"] |= {
        "reserved_units": 500,
        "guard_units": 300,
        "cap_units": {str(mid["level"]): 3000},
        "emergency": {"start_s": 8, "stop_s": 12},
    }
    source["hoe"]["neighbourhood_cells"] = 1 + seed % 4
    result = emulate(source)[1]
    assert result.summary["violations"] == []
    if not low["preemptable"]:
        assert result.summary["levels"][str(low["level"])]["preempted"] == 0


@pytest.mark.parametrize("strategy", ["flowchart", "global"])
def test_promoted_calls_keep_their_units_above_the_reserve(strategy):
    calls = [still(f"t{n}", rate_kbps=QUARTER, emergency_level=3) for n in range(4)]
    policy = {"reserved_units": 5000, "emergency": {"start_s": 3}}
    result = mihlab.run(scenario(AP, calls, hoe=PAPER_HOE | {"strategy": strategy}, policy=policy))
    assert [row["cell"] for row in result.terminals] == ["ap"] * 4


def test_admission_counts_under_the_level_at_which_a_call_asked():
    calls = [
        still(f"t{n}", rate_kbps=QUARTER, emergency_level=3, start_s=2 + n / 2) for n in range(5)
    ]
    window = {"emergency": {"start_s": 1, "stop_s": 6}}
    level = mihlab.run(scenario(AP, calls, hoe=PAPER_HOE, policy=window)).summary["levels"]["3"]
    assert (level["answered"], level["blocked_pct"], level["dropped_pct"]) == (5, 20, 0)


@pytest.mark.parametrize("far_cells", [0, 20])
@pytest.mark.parametrize("policy", [{"cap_units": {"1": 6000}}, {"guard_units": {"b": 2000}}])
def test_a_displaced_call_meets_only_the_limits_that_apply_to_it(policy, far_cells):
    cells = [cell("a", "wifi", radius_m=100), cell("b", "wifi", 200)]
    cells += [cell(f"c{n}", "wifi", -90 - n, radius_m=2) for n in range(far_cells)]
    calls = [
        still("low", 50, rate_kbps=1500),
        still("resident", 200, level=2, rate_kbps=9400),
        still("high", -1, level=2, rate_kbps=23000, start_s=2),
    ]
    result = mihlab.run(scenario(cells, calls, 4, hoe=PAPER_HOE, policy=policy))
    assert [row["cell"] for row in result.terminals] == ["b", "b", "a"]


@pytest.mark.parametrize("strategy", ["flowchart", "global"])
def test_a_call_that_may_not_preempt_moves_nobody(strategy):
    cells = [cell("a", "wifi", radius_m=100), cell("b", "wifi", 200)]
    meek = still("meek", -1, rate_kbps=23000, start_s=2, may_preempt=False)
    source = scenario(
        cells, [still("old", 50, rate_kbps=1500), meek], 4, hoe={"strategy": strategy}
    )
    assert [row["cell"] for row in mihlab.run(source).terminals] == ["a", ""]
