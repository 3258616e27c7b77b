"""A key that is set to no effect gets a warning, and one that gets it truly has no effect."""

from functools import cache

import numpy as np
import pytest

import mihlab
from hoe.decide import solvers
from mihlab.scenario.cautions import warnings
from mihlab.scenario.files import load
from tests.support.cli import SMALL, contents
from tests.support.cli import mihlab as command
from tests.support.scenarios import turbulent

CHANGES = {
    "hoe.solver": "greedy",
    "hoe.solver_options": {"iterations": 1},
    "hoe.desirability": "normalized-profit",
    "hoe.stickiness": 3,
    "hoe.headroom_pct": 50,
    "hoe.efficiency_drop_pct": 5,
    "hoe.hysteresis_db": 20,
    "hoe.time_to_trigger_ms": 2000,
    "hoe.offset_db": 6,
    "hoe.weights": {"rsrp": 9},
    "hoe.plugin_params": {"skip": 1},
    "hoe.procedure": "break-before-make",
    "hoe.prepare_db": 1,
    "hoe.prepared_cells": 1,
    "hoe.stale_after_s": 0,
    "hoe.neighbourhood_cells": 6,
    "hoe.initiator": "terminal",
    "hoe.link_detected": True,
    "hoe.report_period_ms": 1000,
    "hoe.registration_s": 3,
    "policy.guard_level": 2,
    "signalling.reorder_ms": 500,
}
ENERGY = {"fill_pct": 10, "interval_s": 1, "tiers": ["macro"], "baseline": False}
PLUGIN = """
def policy(call, cells, context):
    links = call.links[context.params.get("skip", 0) :]
    return next((x.cell for x in links if x.units <= cells[x.cell].free_units), None)
"""


def busy(seed, **hoe):
    return turbulent(seed) | {"duration_s": 6, "hoe": hoe}


def idle(source, changes, plugin=None):
    def warned(key):
        said = warnings(load(source, {key: changes[key]}, plugin=plugin))
        return any(text.startswith((f"{key} does nothing", f"{key}.")) for text in said)

    return {key: changes[key] for key in filter(warned, changes)}


def outcome(source, changes, plugin=None):
    result = mihlab.run(source, overrides=changes, plugin=plugin)
    tables = result.calls, result.handovers, result.terminals, result.cells
    return result.summary | {"warnings": None}, tables


@pytest.mark.parametrize(
    "strategy", ["flowchart", "global", "strongest-signal", "wifi-first", "topsis", "plugin"]
)
def test_under_each_strategy_the_keys_warned_about_are_those_that_change_nothing(
    strategy, tmp_path
):
    plugin = tmp_path / "mine.py" if strategy == "plugin" else None
    if plugin:
        plugin.write_text(PLUGIN)
    sources = [busy(seed, strategy=strategy) for seed in range(5, 40)]
    warned = idle(sources[0], CHANGES, plugin)
    plain = cache(lambda i: outcome(sources[i], {}, plugin))
    for i in range(6):
        assert outcome(sources[i], warned, plugin) == plain(i)
    for key in sorted(CHANGES.keys() - warned.keys()):
        changed = (outcome(source, {key: CHANGES[key]}, plugin) for source in sources)
        assert any(each != plain(i) for i, each in enumerate(changed)), key


@pytest.mark.parametrize("strategy", ["strongest-signal", "wifi-first"])
def test_a_stickiness_of_0_that_is_warned_about_changes_no_move_for_energy(strategy):
    for seed in range(5, 10):
        source = busy(seed, strategy=strategy) | {"energy": {"interval_s": 1, "baseline": False}}
        assert outcome(source, idle(source, {"hoe.stickiness": 0}))[1] == outcome(source, {})[1]


def test_every_key_of_the_hoe_is_tried():
    assert {f"hoe.{key}" for key in load("walk").hoe.model_dump()} - {*CHANGES} == {"hoe.strategy"}


@pytest.mark.parametrize("name", solvers.NAMES)
def test_a_solver_said_to_ignore_the_desirability_does(name):
    if idle(busy(0, solver=name), {"hoe.desirability": "normalized-profit"}):
        random = np.random.default_rng(1)
        for _ in range(5):
            profit, *wishes = random.random((3, 20, 3))
            known = profit, random.integers(1, 20, (20, 3)), np.full(3, 30)
            one, other = (solvers.solver(name)(solvers.Problem(*known, each)) for each in wishes)
            assert one.assignment.tolist() == other.assignment.tolist()


@pytest.mark.parametrize(("method", "count"), [("none", 4), ("idle", 1)])
def test_the_energy_keys_warned_about_change_nothing(method, count):
    source = busy(5) | {"energy": {"method": method, "interval_s": 10 if count > 1 else 2}}
    warned = idle(source, {f"energy.{key}": value for key, value in ENERGY.items()})
    assert len(warned) == count
    assert outcome(source, warned) == outcome(source, {})


def test_only_the_options_that_the_solver_lacks_are_named():
    source = busy(0, solver="hybrid", solver_options={"iterations": 5, "cooling": 0.5})
    said = [text for text in warnings(load(source)) if "does nothing" in text]
    assert said == ['hoe.solver_options.cooling does nothing under hoe.solver = "hybrid"']


def test_keys_that_have_what_they_need_get_no_warning():
    source = busy(5, neighbourhood_cells=1) | {"policy": {"guard_units": {"c0": 1}}}
    source["signalling"]["duplication"] = 0.1
    changes = {"policy.guard_level": 2, "signalling.reorder_ms": 50, "hoe.neighbourhood_cells": 1}
    assert idle(source, changes) == {}


def test_run_check_and_compare_all_warn_and_a_stored_run_repeats(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL)
    warning = 'hoe.hysteresis_db does nothing under hoe.strategy = "flowchart"'
    for words in (
        "check small.toml --set hoe.hysteresis_db=20",
        "run small.toml --set hoe.hysteresis_db=20 --no-report --out one",
        "run one/scenario.toml --no-report --out two",
        "compare small.toml --vary hoe.hysteresis_db=3,10,20 --seeds 1 --workers 1",
    ):
        printed = command(*words.split(), cwd=tmp_path).stdout
        assert printed.count(warning) == printed.count("does nothing") == 1, words
    assert contents(tmp_path / "one") == contents(tmp_path / "two")
