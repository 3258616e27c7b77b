from itertools import product

import pytest

import mihlab
from hoe.decide.switchoff import evaluate, solver
from mihlab.scenario.energy import METRICS
from mihlab.support.errors import InputError
from tests.support.scenarios import by_id, cell, emulate, scenario, still, stormy, walker

METHODS = ("excap", "genetic", "harmony", "annealing")
FLAT = {"idle_w": 10, "load_w": 0, "sleep_w": 1}


def town(terminals, duration_s=30, energy=(), **more):
    """A base station that never sleeps, and an access point that thrifty terminals prefer."""
    cells = [cell("bs", "lte", channels=4), cell("ap", "wifi", 100, 0)]
    energy = {"interval_s": 2, "macro": FLAT, "wifi": FLAT, **dict(energy)}
    return scenario(cells, terminals, duration_s, energy=energy, **more)


def local(id, rate_kbps=300, **more):
    return still(id, 101, 0, rate_kbps=rate_kbps, signal_weight=0, **more)


def stays(*ids):
    """They call while a heavy call has the access point awake, which ends at 5 s."""
    return [local("heavy", 15_000, stop_s=5), *(local(id, start_s=1) for id in ids)]


def moves(result):
    return [(h["terminal"], h["to_cell"], h["trigger"], h["outcome"]) for h in result.handovers]


@pytest.mark.parametrize("method", METHODS)
def test_terminals_are_handed_over_before_their_cell_sleeps(method):
    seen = []

    def watch(emulation):
        world, ap = emulation.radio.world, emulation.radio.cells["ap"]
        world.before_change.append(lambda: ap.asleep and seen.append(1 in world.serving))

    _, result = emulate(town(stays("a", "b"), energy={"method": method}), watch)
    assert moves(result) == [(id, "bs", "energy", "completed") for id in "ab"]
    assert [h["interruption_ms"] for h in result.handovers] == [0, 0]
    assert seen
    assert not any(seen)
    ap = by_id(result.cells)["ap"]
    assert 22 < ap["asleep_s"] < 30 - max(h["end_s"] for h in result.handovers) + 0.1
    assert (result.ok, result.summary["total"]["dropped"]) == (True, 0)


def test_a_cell_wakes_only_for_a_call_that_needs_it_and_does_not_flap():
    calls = [local("light", start_s=5), local("heavy", 15_000, start_s=10)]
    result = mihlab.run(town(calls, 60))
    assert {row["id"]: row["cell"] for row in result.terminals} == {"light": "bs", "heavy": "ap"}
    ap = by_id(result.cells)["ap"]
    assert (ap["sleeps"], ap["wakes"], result.handovers) == (1, 1, [])
    assert ap["asleep_s"] == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize(
    "energy",
    [{"method": "idle"}, {"method": "none"}, {"fill_pct": 1}, {"macro": {"load_w": 10_000}}],
)
def test_calls_stay_without_a_method_or_room_or_gain(energy):
    result = mihlab.run(town(stays("a"), energy=energy))
    assert (result.handovers, by_id(result.terminals)["a"]["cell"]) == ([], "ap")


def test_no_call_moves_if_another_keeps_the_cell_awake():
    result = mihlab.run(town([local("heavy", 15_000), local("a", start_s=1)]))
    assert (result.handovers, by_id(result.terminals)["a"]["cell"]) == ([], "ap")


def test_of_two_small_cells_one_takes_the_others_calls():
    cells = [cell("one", "wifi"), cell("two", "wifi", 150, 0)]
    calls = [still("a", -100, 0), still("b", 250, 0, stop_s=5), still("c", 149, 0, start_s=1)]
    result = mihlab.run(scenario(cells, calls, 20, energy={"interval_s": 2}))
    assert moves(result) == [("c", "one", "energy", "completed")]


def test_headroom_counts_toward_the_fill():
    def filled_pct(fill_pct):
        source = town(stays("a"), energy={"fill_pct": fill_pct}, hoe={"headroom_pct": 30})
        bs = by_id(mihlab.run(source).cells)["bs"]
        return 100 * bs["peak_units"] / bs["capacity_units"]

    share = filled_pct(100)
    assert (filled_pct(1.05 * share), filled_pct(0.95 * share)) == (share, 0)
    assert share > 0


def test_a_network_of_more_cells_than_one_round_tries_ends_on_one():
    places = [(10 * x, 10 * y) for x in range(6) for y in range(6)]
    cells = [cell(f"ap{n}", "wifi", *place) for n, place in enumerate(places)]
    calls = [still(f"t{n}", *place, rate_kbps=32) for n, place in enumerate(places)]
    result = mihlab.run(scenario(cells, calls, 60, energy={"interval_s": 4, "baseline": False}))
    assert sum(row["peak_units"] > 0 for row in result.cells) > 32
    assert sorted(row["calls"] for row in result.cells)[-2:] == [0, 36]


def test_a_walker_wakes_the_cell_ahead_and_the_one_behind_sleeps():
    cells = [cell("one", "wifi"), cell("two", "wifi", 300, 0)]
    calls = [walker("a", [0, 0, 0], [30, 300, 0])]
    result = mihlab.run(scenario(cells, calls, 40, energy={"interval_s": 1}))
    assert [(h["to_cell"], h["interruption_ms"]) for h in result.handovers] == [("two", 0)]
    assert all(row["asleep_s"] > 15 for row in result.cells)


@pytest.mark.parametrize(("warmup_s", "bs_j", "ap_j"), [(0, 11_200, 300), (30, 8_000, 150)])
def test_energy_by_hand(warmup_s, bs_j, ap_j):
    # With no delays: the call holds one of bs's four units from 20 s to 80 s, at 80 W / 4.
    # The access point sleeps from the start, at 5 W, and is down from 60 s.
    energy = {
        "method": "idle",
        "macro": {"idle_w": 100, "load_w": 80},
        "wifi": {"idle_w": 8, "sleep_w": 5},
    }
    source = scenario(
        [cell("bs", "lte", channels=4, slots=1), cell("ap", "wifi", 400, 0)],
        [still("a", start_s=20, stop_s=80)],
        100,
        energy=energy,
        warmup_s=warmup_s,
        hoe={"headroom_pct": 0},
        signalling={"delay_ms": 0},
        events=[{"at_s": 60, "cell": "ap", "state": "down"}],
        backhaul={
            "links": [{"between": [id, "hoe"], "delay_ms": 0} for id in ("bs", "ap", "infoserver")]
        },
    )
    result, asleep_s = mihlab.run(source), 60 - warmup_s
    assert [row["used_j"] for row in result.cells] == pytest.approx([bs_j, ap_j])
    assert result.summary["energy"] == pytest.approx(
        {
            "used_j": bs_j + ap_j,
            "baseline_j": bs_j + 8 * asleep_s,
            "saved_j": 3 * asleep_s,
            "saved_pct": 100 * 3 * asleep_s / (bs_j + 8 * asleep_s),
            "mean_power_w": (bs_j + ap_j) / (100 - warmup_s),
            "mean_cells_asleep": asleep_s / (100 - warmup_s),
            "sleeps": int(not warmup_s),
            "wakes": 0,
        },
        abs=1e-5,
    )
    assert tuple(result.summary["energy"]) == METRICS


def test_a_sleep_that_leaves_calls_on_a_costly_cell_shows_as_a_loss():
    def energy(**keys):
        keys["macro"] = {"load_w": 10_000}
        return mihlab.run(town([local("a", start_s=1)], energy=keys)).summary["energy"]

    idle, awake = energy(method="idle"), energy(method="none")
    assert (awake["used_j"], awake["saved_j"]) == (pytest.approx(idle["baseline_j"]), 0)
    assert idle["mean_cells_asleep"] > 0.9
    assert 0 > idle["saved_j"] == pytest.approx(awake["used_j"] - idle["used_j"])
    alone = energy(method="idle", baseline=False)
    assert alone == idle | dict.fromkeys(["baseline_j", "saved_j", "saved_pct"])


def test_a_cell_is_woken_once_for_calls_that_cost_far_more_elsewhere():
    result = mihlab.run(town([local("a", start_s=1)], energy={"macro": {"load_w": 10_000}}))
    assert moves(result) == [("a", "ap", "energy", "completed")]


def test_measuring_alone_changes_no_result():
    source = town(stays("a"), energy={"method": "none"})
    measured = mihlab.run(source)
    plain = mihlab.run({key: value for key, value in source.items() if key != "energy"})
    assert measured.calls == plain.calls
    assert measured.summary == plain.summary | {
        k: measured.summary[k] for k in ("energy", "warnings")
    }


@pytest.mark.parametrize("seed", range(8))
def test_with_loss_and_a_restart_cells_still_sleep_and_wake_and_no_call_is_lost(seed):
    calls = [*stays("a", "b"), local("late", 15_000, start_s=25)]
    restart = {"at_s": 5.5 + 2 * seed, "node": "hoe", "state": "restart"}
    result = mihlab.run(town(calls, seed=seed, signalling={"loss": 0.1}, events=[restart]))
    assert result.summary["violations"] == []
    assert [row["cell"] for row in result.terminals] == ["", "bs", "bs", "ap"]
    assert result.summary["total"]["dropped"] == 0
    assert by_id(result.cells)["ap"]["asleep_s"] > 10


@pytest.mark.parametrize("seed", range(5))
def test_invariants_hold_in_a_storm_and_no_sleeping_cell_holds_a_unit(seed):
    def watch(emulation):
        def check():
            assert not any(each.asleep and each.ledger.used for each in world.cells)

        world = emulation.radio.world
        world.before_change.append(check)

    energy = {"interval_s": 0.5, "tiers": ["macro", "wifi"], "baseline": False}
    energy |= {"macro": FLAT} if seed % 2 else {}
    _, result = emulate(stormy(seed) | {"energy": energy}, watch)
    assert result.summary["violations"] == []


def test_night_sleeps_and_wakes_every_pico_cell(bundled_run):
    result, _ = bundled_run("night")
    assert all(row["asleep_s"] > 2900 and row["calls"] for row in result.cells[1:])
    assert all(row["wakes"] <= 2 for row in result.cells)  # for the evening and the morning
    assert result.summary["energy"]["saved_j"] > 0
    assert "energy" in {row["trigger"] for row in result.handovers}
    assert result.summary["total"]["ping_pongs"] == 0


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_in_night_every_method_finds_the_best_cells_so_all_make_the_same_moves(seed, monkeypatch):
    rounds = []

    def recording(method):
        def solve(network, seed):
            rounds.append((network, found := solver(method)(network, seed)))
            return found

        return solve

    def rank(solution):
        return solution.served, -solution.active_cells, round(solution.profit, 9)

    monkeypatch.setattr("mihlab.engines.energy.gathering.solver", recording)
    keys = {"seed": seed, "energy.baseline": False}
    first, *others = (mihlab.run("night", overrides=keys | {"energy.method": m}) for m in METHODS)
    assert all(each.handovers == first.handovers for each in others)
    assert rounds
    for network, found in rounds:
        sets = product([False, True], repeat=len(network.optional))
        assert rank(found) == max(rank(evaluate(network, on)) for on in sets)


def test_among_many_overlapping_cells_each_method_makes_its_own_moves():
    area = [0, 0, 500, 400]
    source = {
        "duration_s": 30,
        "energy": {"interval_s": 5, "baseline": False},
        "layouts": [{"id": "ap", "tech": "wifi", "shape": "grid", "area": area, "spacing_m": 100}],
        "groups": [{"id": "user", "count": 90, "rate_kbps": 32, "area": area}],
    }
    results = [mihlab.run(source, overrides={"energy.method": method}) for method in METHODS]
    assert len({frozenset(moves(result)) for result in results}) == len(METHODS)
    assert all(result.summary["total"]["dropped"] == 0 for result in results)


def test_it_warns_when_no_cell_can_sleep():
    result = mihlab.run(town([local("a")], 1, energy={"tiers": ["pico"]}))
    assert result.summary["warnings"] == ["no cell is of energy.tiers, so none can sleep"]


@pytest.mark.parametrize(
    ("energy", "message"),
    [
        ({"method": "excapp"}, 'Did you mean "excap"'),
        ({"pico": {"idle_w": -1}}, "idle_w.*too small"),
        ({"pico": 5}, "not a table"),
        ({"tiers": ["micro"]}, "not known here"),
    ],
)
def test_bad_keys_are_refused(energy, message):
    with pytest.raises(InputError, match=message):
        mihlab.run(town([], energy=energy))
