import re
from pathlib import Path
from types import SimpleNamespace

import pytest

import mihlab
from tests.support.cli import mihlab as command
from tests.support.cli import refusal
from tests.support.scenarios import cell, rate_for, scenario, still

DOC = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text()
POLICY, SOLVER = re.findall(r"```python\n(.*?)```", DOC, re.DOTALL)[:2]
BIG = {"rate_kbps": rate_for(1)}
TWO = scenario(
    [cell("ap", "wifi"), cell("far", "wifi", 900)],
    [still("first", level=2, **BIG), still("second", level=2, start_s=1, **BIG)],
    duration_s=3,
)


def run(source=TWO, overrides=None, **functions):
    return mihlab.run(source, plugin=SimpleNamespace(**functions), overrides=overrides)


@pytest.mark.parametrize("text", [POLICY, SOLVER], ids=["policy", "solver"])
def test_the_documented_plugins_run_from_a_file(text, tmp_path):
    assert len(text.splitlines()) <= 22
    (tmp_path / "mine.py").write_text(text)
    short = ["--set", "duration_s=62", "--no-trace"]
    said = command("run", "emergency", "--plugin", "mine.py", *short, cwd=tmp_path).stdout
    assert "Invariants: all held" in said
    stored = tmp_path / "runs" / "emergency" / "scenario.toml"
    assert "a scenario runs no code by itself" in refusal("run", stored, cwd=tmp_path)


def test_an_entry_point_is_found_by_its_name(tmp_path, monkeypatch):
    (tmp_path / "nobody.py").write_text("def policy(call, cells):\n    return None\n")
    (info := tmp_path / "nobody-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: nobody\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[mihlab.plugins]\nrefuse-all = nobody\n")
    monkeypatch.syspath_prepend(tmp_path)
    summary = mihlab.run(TWO, plugin="refuse-all").summary
    assert (summary["plugin"], summary["total"]["blocked"]) == ("refuse-all", 2)
    with pytest.raises(mihlab.InputError, match="one of: refuse-all"):
        mihlab.run(TWO, plugin="refuse")


def test_a_policy_sees_the_network_and_may_displace():
    def newest_wins(call, cells):
        (link,) = call.links
        seen.append((call.terminal, call.trigger, link.units > 6000, cells["ap"].free_units))
        return {call.terminal: "ap"} | {other.terminal: None for other in cells["ap"].calls}

    seen = []
    result = run(policy=newest_wins)
    assert (result.calls[0]["cause"], result.calls[0]["displaced_by"]) == ("preempted", "second")
    assert (seen[0], seen[-1]) == (
        ("first", "new-call", True, 10000),
        ("second", "new-call", True, 2667),
    )


def test_a_solver_is_given_each_level_s_problem():
    def last_only(problem):
        return [None] * (len(problem.profit) - 1) + [0]

    def first_only(problem):
        return [0] + [None] * (len(problem.profit) - 1)

    richer = {"terminals.second.rate_kbps": 24_000, "hoe.stickiness": 0}
    for solver, cells in ((last_only, ["", "ap"]), (first_only, ["ap", ""])):
        assert [row["cell"] for row in run(solver=solver, overrides=richer).terminals] == cells
    # An answer that is no better is not adopted.
    assert [row["cell"] for row in run(solver=last_only).terminals] == ["ap", ""]


def evict(call, cells):
    return {call.terminal: "ap"} | {other.terminal: None for other in cells["ap"].calls}


@pytest.mark.parametrize(
    ("functions", "overrides", "message"),
    [
        ({"policy": lambda call, cells: "ap"}, {}, "second needs 6667 units of ap, which has 2667"),
        ({"policy": lambda call, cells: "ap"}, {"policy.guard_units": 5000}, "beside the guard"),
        ({"policy": lambda call, cells: "far"}, {}, "'far' does not cover first"),
        ({"policy": lambda call, cells: 3}, {}, "it returned 3"),
        ({"policy": lambda call, cells: {call.terminal: None, "x": None}}, {}, "no call of 'x'"),
        (
            {"policy": evict},
            {"policy.preemption": False},
            "drops first, which the scenario forbids",
        ),
        ({"policy": evict}, {"terminals.first.level": 3}, "drops first, whose level is higher"),
        ({"solver": lambda problem: [0, 0]}, {}, "put 14000 units on cell 0, which has 10000"),
        ({"solver": lambda problem: [5, None]}, {}, "out of its reach"),
        ({"solver": lambda problem: [0.5, 1]}, {}, "Return a list of 2 cell indices"),
        ({"solver": lambda problem: 1 / 0}, {}, r":\d+: solver\(\) raised ZeroDivisionError"),
        ({}, {}, "it has no function"),
    ],
)
def test_a_bad_answer_is_reported_against_the_plugin(functions, overrides, message):
    with pytest.raises(mihlab.InputError, match=f"^plug-in SimpleNamespace.*{message}"):
        run(overrides=overrides, **functions)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "def policy(call, cells):\n    return cells['x']\n",
            "mine.py:2: policy() for mt1 raised KeyError",
        ),
        ("\ndef policy(call cells):\n", "mine.py:2: loading it raised SyntaxError"),
        ("import sys\nsys.exit(0)\n", "mine.py:2: loading it raised SystemExit"),
    ],
)
def test_an_exception_names_its_line_and_leaves_no_results(text, message, tmp_path):
    (tmp_path / "mine.py").write_text(text)
    assert message in refusal("run", "walk", "--plugin", "mine.py", cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.py"]


@pytest.mark.parametrize("name", ["retention", "reserve"])
def test_the_documented_policy_obeys_the_scenario_s_policies(name, tmp_path):
    (tmp_path / "mine.py").write_text(POLICY)
    summary = mihlab.run(
        name, overrides={"hoe.headroom_pct": 0}, plugin=tmp_path / "mine.py"
    ).summary
    assert (summary["violations"], summary["total"]["preempted"] > 0) == ([], True)


def test_a_policy_may_not_move_a_protected_call():
    def shove(call, cells):
        return {call.terminal: "ap"} | {other.terminal: "far" for other in cells["ap"].calls}

    near = {"cells.far.position": [2, 0], "terminals.first.preemptable": False}
    with pytest.raises(mihlab.InputError, match="it moves first"):
        run(overrides=near, policy=shove)
