import io
import json
import sys

import numpy as np
import pytest

import mihlab as package
from hoe.decide.solvers import NAMES
from tests.support.cli import mihlab, refusal
from tests.support.data import ASSIGNMENTS, DATA

KNAPSACK = {"profit": [[12], [9], [9]], "weight": [[6], [5], [5]], "capacity": [10]}
LINE = json.dumps(KNAPSACK)


def answers(*args):
    status, stdout, stderr = mihlab("solve", *args)
    assert (status, stderr) == (0, "")
    return [json.loads(line) for line in stdout.splitlines()]


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "p.jsonl").write_bytes(text.encode(encoding))
    return tmp_path / "p.jsonl"


def changed(**changes):
    return json.dumps(KNAPSACK | changes)


def test_the_reference_file_gives_the_reference_assignments():
    found = answers(DATA / "assignment.jsonl", "--solver", "regret")
    assert [line["assignment"] for line in found] == [c["expected"]["regret"] for c in ASSIGNMENTS]


def test_a_line_has_the_answer_and_what_is_proven(tmp_path):
    path = saved(tmp_path, LINE)
    (exact,), (greedy,) = answers(path, "--solver", "exact"), answers(path, "--solver", "greedy")
    assert exact.pop("seconds") > 0 < greedy.pop("seconds")
    assert exact == {"assignment": [None, 0, 0], "profit": 18, "bound": 18, "optimal": True}
    assert greedy == {"assignment": [0, None, None], "profit": 12, "bound": None, "optimal": False}


def test_options_reach_the_solver(tmp_path):
    path = saved(tmp_path, LINE)
    assert answers(path, "--seed", 3)[0]["profit"] == 18
    assert answers(path, "--iterations", 0)[0]["profit"] == 12
    hurried = answers(DATA / "assignment.jsonl", "--solver", "exact", "--time-limit-s", 0)
    assert not all(line["optimal"] for line in hurried)
    assert answers(path, "--iterations", 10**9, "--time-limit-s", 0)[0]["profit"] == 12


def test_desirability_replaces_profit_per_weight(tmp_path):
    path = saved(tmp_path, changed(desirability=[[1], [2], [2]]))
    assert answers(path, "--solver", "regret")[0]["assignment"] == [None, 0, 0]


@pytest.mark.parametrize("name", NAMES)
def test_problems_with_no_terminals_or_no_cells(tmp_path, name):
    lines = changed(profit=[], weight=[]), changed(profit=[[]], weight=[[]], capacity=[])
    found = answers(saved(tmp_path, "\n".join(lines)), "--solver", name)
    assert [(line["assignment"], line["profit"]) for line in found] == [([], 0), ([None], 0)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_files_and_stdin_read_alike_however_they_were_saved(tmp_path, monkeypatch, encoding):
    text = f"{LINE}\r\n\r\n  \r\n\ufeff{changed(weight=[[6.0], [5e0], [5]], note='x')}\r\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode(encoding))))
    for source in (saved(tmp_path, text, encoding), "-"):
        assert [line["profit"] for line in answers(source)] == [18, 18]


BAD_LINES = [
    (changed(profit=[[1], [1, 2], [1]]), "profit[1]: its length is 2, and that of capacity is 1"),
    (changed(weight=[[1], [1]]), "weight: its length is 2, and that of profit is 3"),
    (changed(desirability=[[1]]), "desirability: its length is 1"),
    (changed(profit=[[1], [-2], [1]]), "profit[1][0]: -2 is negative"),
    (changed(capacity=[-1]), "capacity[0]: -1 is negative"),
    (changed(weight=[[1], [1], [np.nan]]), "weight[2][0]: nan is not a number"),
    (changed(profit=[[np.inf], [1], [1]]), "profit[0][0]: inf is too large"),
    (changed(weight=[[1], [2.5], [1]]), "weight[1][0]: 2.5 is not a whole number"),
    (changed(capacity=[9.5]), "capacity[0]: 9.5 is not a whole number"),
    (changed(capacity=[2**40 + 1]), "capacity[0]: 1099511627777 is too large"),
    (changed(capacity=[10**400]), "capacity: a number in it is too large"),
    (changed(capacity=[0] * 100_001), "profit: 3 terminals by 100,001 cells is too large"),
    (changed(capacity=[True]), "capacity[0]: True is not a number"),
    (changed(capacity=["\x1b9"]), "capacity[0]: '\\x1b9' is not a number"),
    (changed(profit=[[None], [1], [1]]), "profit[0][0]: null is not a number"),
    (changed(profit=[1, 2, 3]), "profit[0]: 1 is not a list"),
    (changed(capacity=10), "capacity: 10 is not a list"),
    ('{"profit": [], "weight": []}', "capacity: it is missing"),
    (LINE[:-1] + ', "capacity": [1]}', "capacity: it is given twice"),
    ("[1]", "this is not a JSON object"),
    ("{", "this is not JSON"),
    ("[" * 100_000, "it is nested too deeply"),
    ("9" * 5000, "a number has thousands of digits"),
]


@pytest.mark.parametrize(("line", "message"), BAD_LINES, ids=[bad[1] for bad in BAD_LINES])
def test_a_bad_line_is_named_before_anything_is_solved(tmp_path, line, message):
    path = saved(tmp_path, f"{LINE}\n\n{line}\n")
    assert refusal("solve", path).startswith(f"{path}:3: {message}")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--solver", "best"], "--solver 'best': there is no such solver. Use one of profit, "),
        (["--node-limit", 5], "--node-limit 5: hybrid has no such option. Drop it, or use exact."),
        (["--iterations", -1], "--iterations -1: it is out of range"),
        (["--solver", "exact", "--time-limit-s", "nan"], "--time-limit-s nan: it is out of range"),
        ([], "absent.jsonl: cannot read it"),
    ],
)
def test_bad_arguments(args, message):
    assert refusal("solve", "absent.jsonl", *args).startswith(message)


def test_the_help_names_every_solver():
    unwrapped = "".join(mihlab("solve", "--help").stdout.split())
    assert all(name in unwrapped for name in NAMES)


def test_python_takes_lists_tuples_and_arrays():
    for kind in (list, tuple, np.array, lambda values: np.array(values, dtype=np.uint8)):
        found = package.solve(*map(kind, KNAPSACK.values()), solver="exact", node_limit=np.int8(9))
        assert isinstance(found, package.Answer)
        assert (found.assignment, found.profit, found.optimal) == ([None, 0, 0], 18, True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weight": np.full((3, 1), 0.5)}, r"weight\[0\]\[0\]: 0.5 is not a whole number"),
        ({"weight": np.ones((1, 3))}, "weight: its length is 1"),
        ({"profit": np.ones((3, 1), complex)}, r"profit\[0\]\[0\]: .* is not a number"),
        ({"profit": np.ma.masked_equal([[1], [2], [3]], 2)}, r"profit\[1\]\[0\]: null"),
        ({"iterations": 2.5}, "iterations 2.5: .* Use a whole number"),
    ],
)
def test_python_refuses_bad_input(changes, message):
    with pytest.raises(package.InputError, match=message):
        package.solve(**KNAPSACK | changes)
