import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mihlab.experiments.compare.grid import Grid
from tests.support.cli import SMALL, contents, refusal


def settings(*varied):
    grid = Grid(varied)
    return [[value.data for value in grid.values(point).values()] for point in grid.points]


def test_axes_multiply_and_keys_of_one_axis_move_together():
    assert settings("a, b=1, 2:.5", "c=x:y,it's") == [
        [1, 1, "x:y"],
        [1, 1, "it's"],
        [2, 0.5, "x:y"],
        [2, 0.5, "it's"],
    ]


def test_commas_inside_lists_tables_and_quotes_do_not_split():
    assert settings("""a,b=[1,[2,3]]:{ x = 1, y = "]," },'p,q:r'""") == [
        [[1, [2, 3]], {"x": 1, "y": "],"}],
        ["p,q:r", "p,q:r"],
    ]


ATOMS = st.integers() | st.text("a,:[]{}'\"\\= ")


@given(st.lists(ATOMS | st.lists(ATOMS, max_size=3), min_size=1, max_size=3))
def test_any_values_come_back(values):
    assert settings("a=" + ",".join(map(json.dumps, values))) == [[value] for value in values]


@pytest.mark.parametrize(
    ("varied", "baseline", "x", "expected"),
    [
        (["load=1,2"], None, 0, "load=1"),
        (["load=1,2", "policy=a,b"], None, 0, "policy=a"),
        (["guard=0,2", "load=1,2"], None, 1, "guard=0"),
        (["one=5", "policy=a,b"], None, 1, "policy=a"),
        (["policy=a,b", "p,q=1:2,3:4"], "q=4.0", 1, "p=3:4"),
    ],
)
def test_the_x_axis_and_the_baseline(varied, baseline, x, expected):
    grid = Grid(varied, baseline)
    assert (grid.x, grid.baseline) == (x, expected)


MANY = ",".join(map(str, range(1, 41)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--vary: it is missing"),
        ("--vary hoe.solver", "not KEY=A,B"),
        ("--vary hoe.solver=regret,", "a value is missing"),
        ("--vary groups.crowd.rate_kbps=[1,2],[3", "brackets"),
        ("--vary duration_s,step_s=1:2:3", "3 values for 2 keys"),
        ("--vary seed=1,2", "Use --seeds"),
        ("--vary step_s=1 --vary step_s=2", "given twice"),
        ("--vary step_s=1,1.0", "give the same scenario"),
        ("--vary hoe.stickiness=0,1 --vary hoe={}", "give the same scenario"),
        ("--vary warmup_s=1,2 --warmup 1", "another option sets it too"),
        ("--vary hoe.solvr=regret", '--vary hoe.solvr: unknown key. Did you mean "solver"?'),
        ("--vary hoe.solver=regret,profi", "This is at hoe.solver=profi."),
        ("--vary step_s=1 --set hoe.solver=profi", "--set hoe.solver: "),
        ("--vary duration_s=3,1 --warmup 2", "Use less than 1. This is at duration_s=1."),
        ("--vary hoe.strategy=flowchart,plugin", "--plugin"),
        ("--vary step_s=1 --seeds 0", "--seeds 0: it is out of range"),
        ("--vary step_s=1,2 --seeds 50001", "at most 100,000 runs"),
        (f"--vary step_s=1 --seed {2**63 - 1}", "lower --seed"),
        (f"--vary step_s={MANY} --vary duration_s={MANY}", "1,600 points"),
        ("--vary step_s=1 --metric blocked_pc", 'Did you mean "blocked_pct"?'),
        ("--vary step_s=1 --metric levels.2.calls", "no terminal has level 2"),
        ("--vary step_s=1,2 --baseline step_s=3", "never has the value"),
        ("--vary step_s=1,2 --baseline hoe.solver=profit", "no --vary has it"),
        ("--vary variant", "s.toml has none"),
        ("--vary step_s=1 --require blocked_pct<1", "not METRIC<=NUMBER"),
        ("--vary step_s=1 --require blocked_pct<=nan", "not a plain number"),
        ("--vary step_s=1 --require blocked_pct<=101", "Use 0 to 100"),
        ("--vary step_s=1 --require blocked_pct<=0", "no number of runs can show"),
        ("--vary step_s=1 --require levels.2.calls>=1", "--require: no terminal has level 2"),
        ("--vary step_s=1 --minimize call", '--minimize: there is no metric "call"'),
        ("--vary step_s=1 --minimize calls --maximize calls", "--minimize is given too"),
        ("--vary step_s=1 --max-seeds 5", "only a --require adds seeds"),
        ("--vary step_s=1 --require calls>=1 --seeds 6 --max-seeds 5", "Use 6 or more"),
        ("--vary step_s=1 --require calls>=1 --confirm", "Add --minimize"),
        ("--vary step_s=1 --out s.toml", "this is a file"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, options, message):
    (tmp_path / "s.toml").write_text(SMALL)
    assert message in refusal("compare", "s.toml", *options.split(), cwd=tmp_path)
    assert list(contents(tmp_path)) == ["s.toml"]
