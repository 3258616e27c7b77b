import json
import math
import re
import sys
from collections import Counter
from pathlib import Path

import pytest

import mihlab
from tests.support.cli import contents, refusal
from tests.support.cli import mihlab as command
from tests.support.scenarios import (
    cell,
    governed,
    ideal,
    rate_for,
    rationed,
    scenario,
    still,
    walker,
)

SIGNALLING = pytest.mark.parametrize("signalled", [dict, ideal], ids=["messages", "ideal"])
BIG = {"rate_kbps": rate_for(1)}
TWO_APS = [cell("a", "wifi"), cell("b", "wifi", 1)]
WALK = scenario(
    [cell("ap", "wifi"), cell("bs", "lte", 300)],
    [walker("w", [0, 100, 0], [15, 250, 0], stop_s=14)],
    duration_s=15,
)
ENDINGS = ("completed", "abandoned", "lost")


def by_profit(call, cells, context):
    return [link.profit for link in call.links]


def at_random(call, cells, context):
    return context.rng.random(len(call.links))


class Spy:
    def __init__(self, *order, triggered_by=None):
        self.order, self.triggered_by = order, triggered_by
        self.asked, self.outcomes = [], []

    def rank(self, call, cells, context):
        self.asked.append((context.time_s, call, {id: x.free_units for id, x in cells.items()}))
        if self.order:
            return [-self.order.index(link.cell) for link in call.links]
        assert all(set(x.victims) <= set(x.calls) for x in cells.values())
        return at_random(call, cells, context)

    def on_outcome(self, outcome):
        self.outcomes.append(outcome)

    @property
    def story(self):
        return [(x.call.terminal, x.result, x.cell) for x in self.outcomes]


@SIGNALLING
@pytest.mark.parametrize("source", [governed(1), rationed(11), rationed(15)], ids="abc")
def test_ranking_by_profit_gives_the_results_of_the_profit_solver(source, signalled):
    plain = {"hoe.solver": "profit", "duration_s": 8}
    ours = mihlab.run(signalled(source), overrides=plain, plugin=by_profit)
    theirs = mihlab.run(signalled(source), overrides=plain | {"hoe.strategy": "flowchart"})
    assert (ours.calls, ours.handovers) == (theirs.calls, theirs.handovers)
    assert ours.summary["levels"] == theirs.summary["levels"]
    assert ours.handovers


def test_a_random_plugin_repeats_byte_for_byte_and_follows_the_seed(tmp_path):
    source = scenario(TWO_APS, [still(f"t{i}") for i in range(12)], duration_s=1)
    runs = [
        mihlab.run(source, seed=seed, plugin=at_random, out=tmp_path / name, report=False)
        for name, seed in (("one", 1), ("again", 1), ("other", 2))
    ]
    assert contents(tmp_path / "one") == contents(tmp_path / "again")
    assert [x["cell"] for x in runs[0].calls] != [x["cell"] for x in runs[2].calls]


@SIGNALLING
def test_a_ranker_inherits_preemption_and_ranks_the_displaced_call_once(signalled):
    late = [still(f"l{k}", level=k, start_s=2 * k, **BIG) for k in (1, 2, 3)]
    source = scenario(TWO_APS, [*late, still("last", start_s=8, **BIG)])
    result = mihlab.run(signalled(source), plugin=(spy := Spy("b", "a")))
    assert [row["cell"] for row in result.terminals] == ["", "a", "b", ""]
    assert [(call.terminal, call.trigger, call.cell) for _, call, _ in spy.asked] == [
        ("l1", "new-call", None),
        ("l2", "new-call", None),
        ("l1", "displaced", "b"),
        ("l3", "new-call", None),
        ("l2", "displaced", "b"),
        ("l1", "displaced", "a"),
        ("last", "new-call", None),
    ]
    assert Counter(spy.story) == Counter(
        [
            *((f"l{k}", "admitted", "b") for k in (1, 2, 3)),
            *((f"l{k}", "moved", "a") for k in (1, 2)),
            ("l1", "dropped", None),
            ("last", "blocked", None),
        ]
    )
    admitted = [x for x in spy.outcomes if x.result == "admitted"]
    assert [x.displaced for x in admitted] == [0, 1, 1]
    assert spy.asked[2][2]["b"] < spy.asked[2][1].links[0].units  # its place has been taken


@SIGNALLING
def test_calls_of_one_instant_see_the_load_of_those_before(signalled):
    def emptiest(call, cells, context):
        return {id: cell.free_units for id, cell in cells.items()}

    source = scenario(TWO_APS, [still(f"t{i}", 0.5) for i in range(6)], duration_s=1)
    result = mihlab.run(signalled(source), plugin=emptiest)
    assert Counter(row["cell"] for row in result.calls) == {"a": 3, "b": 3}


@SIGNALLING
def test_what_a_ranker_is_shown_is_the_paper_s_radio_and_the_terminal_s_way(signalled):
    battery = {"terminals.w.battery": {"capacity_mwh": 10, "charge_pct": 80}}
    spy = Spy("ap", "bs", triggered_by=["periodic"])
    mihlab.run(signalled(WALK), overrides=battery, plugin=spy)
    time_s, call, _ = spy.asked[5]
    x, y = call.position
    assert (x, y) == pytest.approx((100 + 10 * time_s, 0), abs=1.2)
    assert (call.speed_mps, call.heading_deg) == pytest.approx((10, 90))
    assert call.time_on_cell_s == pytest.approx(time_s, abs=0.3)
    ap, bs = sorted(call.links, key=lambda link: link.cell)
    assert ap.power_mw == pytest.approx(0.13701 * 300 + 132.86)
    used_pct = 100 * ap.power_mw * call.time_on_cell_s / 3600 / 10
    assert call.battery_pct == pytest.approx(80 - used_pct, abs=0.05)
    block_dbm = 26 - 34 - 40 * math.log10(300 - x)
    assert (bs.rsrp_dbm, bs.sinr_db) == pytest.approx((block_dbm - 10.79, block_dbm + 111.45), 1e-3)
    assert bs.rate_kbps == pytest.approx(75 * 180 * math.log2(1 + 10 ** (bs.sinr_db / 10)))
    assert ap.rsrp_dbm == pytest.approx(23 - 38.2 - 30 * math.log10(x))


@SIGNALLING
def test_a_displaced_call_is_shown_where_it_is_now(signalled):
    low = walker("low", [0, 1, 0], [10, 1, -3], rate_kbps=rate_for(1.1))
    source = scenario(TWO_APS[:1], [low, still("high", level=2, start_s=5, **BIG)], duration_s=6)
    mihlab.run(signalled(source), plugin=(spy := Spy("a")))
    (call,) = [call for _, call, _ in spy.asked if call.trigger == "displaced"]
    assert (call.position[1], call.heading_deg) == pytest.approx((-1.5, 180), abs=0.1)


@SIGNALLING
@pytest.mark.parametrize("initiator", ["network", "terminal"])
def test_a_plugin_chooses_its_triggers(initiator, signalled):
    def heard(*chosen):
        spy = Spy("ap", "bs", triggered_by=chosen)
        mihlab.run(signalled(WALK), overrides={"hoe.initiator": initiator}, plugin=spy)
        assert spy.story[-1] == ("w", "completed", "bs")
        return Counter(call.trigger for _, call, _ in spy.asked)

    assert heard().keys() - {"rate-not-met"} == {"new-call", "link-down"}
    assert heard("going-down").keys() - {"rate-not-met"} == {"new-call", "going-down"}
    assert 11 <= heard("periodic")["periodic"] <= 14


@SIGNALLING
def test_a_call_that_leaves_all_coverage_is_lost(signalled):
    away = walker("w", [0, 150, 0], [4, 250, 0], [10, 250, 0], [14, 150, 0], retry_s=1)
    source = scenario(TWO_APS[:1], [away], duration_s=16)
    result = mihlab.run(signalled(source), plugin=(spy := Spy("a")))
    assert result.calls[0]["outcome"] == "dropped"
    assert [x.result for x in spy.outcomes if x.result in ENDINGS] == ["lost"]


def test_a_move_that_fails_is_told_as_failed():
    events = [{"at_s": 1.02, "cell": "b", "state": "down"}]
    source = scenario(TWO_APS, [still("t", start_s=1)], duration_s=3, events=events)
    mihlab.run(ideal(source), plugin=(spy := Spy("b", "a")))
    assert spy.story == [("t", "failed", "b"), ("t", "admitted", "a")]


@SIGNALLING
@pytest.mark.parametrize("seed", [1, 7])
def test_each_question_has_one_outcome_and_they_add_up_to_the_results(seed, signalled):
    source = signalled(rationed(seed))
    source["signalling"] = source["signalling"] | {"loss": 0}
    result = mihlab.run(source, overrides={"duration_s": 10}, plugin=(spy := Spy()))
    assert result.summary["violations"] == []
    answered = [id(x.call) for x in spy.outcomes if x.result not in ENDINGS]
    assert sorted(answered) == sorted(id(call) for _, call, _ in spy.asked)
    told = Counter(x.result for x in spy.outcomes)
    assert told["completed"] == sum(row["outcome"] == "completed" for row in result.calls) > 0


def test_a_class_has_a_fresh_state_in_each_run_and_its_parameters():
    class Turns:
        def __init__(self, context):
            self.count = context.params["first"]

        def rank(self, call, cells):
            self.count += 1
            return [link.cell == "ab"[self.count % 2] for link in call.links]

    source = scenario(TWO_APS, [still(f"t{i}", start_s=i / 4) for i in range(3)], duration_s=1)
    for first, cells in ((0, "bab"), (0, "bab"), (1, "aba")):
        result = mihlab.run(source, overrides={"hoe.plugin_params.first": first}, plugin=Turns)
        assert "".join(row["cell"] for row in result.calls) == cells


def test_a_policy_takes_a_context_only_if_it_asks_and_hears_outcomes():
    class Fixed:
        def policy(self, call, cells, context):
            return context.params["cell"]

        def on_outcome(self, outcome):
            results.append(outcome.result)

    def old_policy(call, cells, choice="b"):
        return choice

    results, source = [], ideal(scenario(TWO_APS, [still("t", stop_s=1)], duration_s=2))
    for plugin in (Fixed, old_policy):
        result = mihlab.run(source, overrides={"hoe.plugin_params.cell": "b"}, plugin=plugin)
        assert result.calls[0]["cell"] == "b"
    assert results == ["admitted", "completed"]


def test_each_plugin_imports_its_own_neighbours_and_stored_parameters_repeat(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    text = """
class Base:
    def rank(self, call, cells, context):
        import favourite
        return [context.params["sign"] * (x.cell == favourite.CELL) for x in call.links]
class Mine(Base):
    pass
"""
    source = scenario(TWO_APS, [still("t")], duration_s=1)
    for name in "ab":
        (folder := tmp_path / name).mkdir()
        (folder / "favourite.py").write_text(f"CELL = {name!r}")
        (folder / "mine.py").write_text(text)
        options = {"plugin": folder / "mine.py", "out": folder / "out", "report": False}
        result = mihlab.run(source, overrides={"hoe.plugin_params": {"sign": 1}}, **options)
        assert result.calls[0]["cell"] == name
    assert mihlab.run(folder / "out/scenario.toml", plugin=folder / "mine.py").calls == result.calls


class Hoarder:
    def rank(self, call, cells):
        self.cells = cells
        return by_profit(call, cells, None)

    def on_outcome(self, outcome):
        return self.cells["ap"].free_units


@pytest.mark.parametrize(
    ("plugin", "overrides", "message"),
    [
        (lambda call, cells, context: [1], {}, r"returned \[1\]. Return a number.* its 2 links"),
        (lambda call, cells, context: [1, math.nan], {}, r"returned \[1, nan\]"),
        (lambda call, cells, context: "ap", {}, "returned 'ap'"),
        (lambda call, cells, context: ["1", "2"], {}, "Return a number"),
        (lambda call, cells, context: {"ap": 1}, {}, "Return a number"),
        (lambda call, cells, context: context.params["x"], {}, r":\d+: rank\(\) for w raised KeyE"),
        (Hoarder, {}, r":\d+: on_outcome\(\) for w raised .* only during rank"),
        (Spy(triggered_by=["new"]), {}, "triggered_by cannot choose 'new'"),
        (Spy(triggered_by=["a3"]), {}, r"Add a \[measurement\] table"),
        (by_profit, {"hoe.plugin_params.x": [None]}, "cannot be a parameter"),
    ],
)
def test_a_mistake_is_named(plugin, overrides, message):
    with pytest.raises(mihlab.InputError, match=message):
        mihlab.run(ideal(WALK), overrides=overrides, plugin=plugin)


def test_solve_takes_a_plugin(tmp_path):
    problem = {"profit": [[1, 2], [3, 4]], "weight": [[1, 1], [1, 1]], "capacity": [1, 1]}
    (tmp_path / "p.jsonl").write_text(json.dumps(problem))
    (tmp_path / "mine.py").write_text("def solver(problem):\n    return [None, 0]\n")
    line = json.loads(command("solve", "p.jsonl", "--plugin", "mine.py", cwd=tmp_path).stdout)
    assert (line["assignment"], line["profit"]) == ([None, 0], 3)
    both = "solve", "p.jsonl", "--plugin", "mine.py", "--solver", "exact"
    assert "names the solver already" in refusal(*both, cwd=tmp_path)
    with pytest.raises(mihlab.InputError, match="put 2 units on cell 1"):
        mihlab.solve(**problem, plugin=lambda problem: [1, 1])
    with pytest.raises(mihlab.InputError, match="it has no solver"):
        mihlab.solve(**problem, plugin=by_profit)


def test_every_step_of_the_tutorial_runs(tmp_path):
    root = Path(__file__).parents[2]
    text = (root / "docs/tutorial-algorithm.md").read_text()
    blocks = [x for x in re.findall(r"```python\n(.*?)```", text, re.DOTALL) if "def rank" in x]
    assert len(blocks) == 3
    for block in blocks:
        (tmp_path / "mine.py").write_text(block)
        short = {"duration_s": 45, "hoe.plugin_params.bonus": 0.2}
        result = mihlab.run(
            root / "examples/courtyard.toml", overrides=short, plugin=tmp_path / "mine.py"
        )
        assert result.ok
        assert result.handovers
