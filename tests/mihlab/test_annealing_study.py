import csv
from itertools import product

import numpy as np
import pytest
from scipy import stats

from mihlab.experiments.studies.annealing import knapsacks, racing, service, tuning
from tests.support import cli


def test_femto_cells_sleep_while_the_macro_cell_suffices():
    result = service.emulate("pirs3a", 10, seed=1)
    assert result.summary["hoe"]["solver_calls"] > 0
    assert {row["cell"] for row in result.terminals} == {"macro"}
    assert result.summary["energy"]["mean_cells_asleep"] == 10


def test_the_macro_cell_comes_first_even_when_femto_cells_are_awake(monkeypatch, tmp_path):
    text = service.bundled()["femto"].read_text().replace('method = "idle"', 'method = "none"')
    (tmp_path / "awake.toml").write_text(text)
    monkeypatch.setattr(service, "bundled", lambda: {"femto": tmp_path / "awake.toml"})
    result = service.emulate("pirs3a", 10, seed=1)
    assert result.summary["energy"]["mean_cells_asleep"] == 0
    assert {row["cell"] for row in result.terminals} == {"macro"}


@pytest.mark.parametrize("solver", ["single-cell", "pirs3a"])
def test_the_figures_follow_from_who_is_served(solver):
    result = service.emulate(solver, 50, seed=1)
    cells = [row["cell"] for row in result.terminals if row["cell"]]
    figures = dict(zip(service.COLUMNS, service.figures(result, 50), strict=True))
    assert (set(cells) == {"macro"}) == (solver == "single-cell")
    assert figures["throughput_mbps"] == pytest.approx(2 * len(cells) / 50, rel=0.03)
    assert figures["loss_pct"] == pytest.approx(100 - 2 * len(cells), abs=0.5)
    assert figures["cells_asleep"] <= 11 - len(set(cells))


def test_the_cut_is_exact_for_equal_weights_only():
    gap, spread, optimal = knapsacks.quality(["pirs3a"], 1, 0)["pirs3a"].T
    assert (gap[0], spread[0], optimal[0]) == (0, 0, 100)
    assert gap[2] > 0


def test_effects_recover_a_known_model():
    heat, cooling, _, repetitions = np.array([*product((-1, 1), repeat=4)]).T
    found = tuning.effects(7 + 2 * heat - 3 * repetitions + 0.5 * heat * cooling)
    known = {("heat",): 4, ("repetitions",): -6, ("heat", "cooling"): 1}
    assert found.tolist() == [known.get(term, 0) for term in tuning.TERMS]


def test_nobody_is_beaten_unless_friedmans_test_says_so():
    random, verdicts = np.random.default_rng(0), set()
    for _ in range(100):
        costs = random.integers(0, 5, (8, 4)) + np.array([0, 0, 1, 2])
        differ = stats.friedmanchisquare(*costs.T).pvalue < 0.05
        assert racing.beaten(costs).any() == differ
        verdicts.add(differ)
    assert verdicts == {False, True}


def test_a_race_drops_the_worse_and_keeps_equals():
    costs = np.array([[1, 2, 9], [2, 1, 9]] * 10)
    assert racing.race(costs).tolist() == [0, 0, 5]
    assert racing.race(np.ones((9, 3))).tolist() == [0, 0, 0]


def test_the_study_puts_the_papers_tables_beside_ours(tmp_path):
    options = "--draws", 1, "--solvers", "pirs3a", "--workers", 1, "--out", tmp_path
    assert cli.mihlab("study", "annealing", *options).status == 0
    tables = {p.stem: [*csv.DictReader(p.read_text().splitlines())] for p in tmp_path.glob("*.csv")}
    sources = {row["source"].removeprefix("Table ") for row in tables["paper"]}
    assert sources == {"VI.A", "VI", "VIII", "IX", "X", "XI", "XII"}
    assert [row["users"] for row in tables["results"]] == ["70", "85", "100"]
    assert all(0 < float(row["throughput_mbps"]) < 2.1 for row in tables["results"])
    assert (len(tables["factorial"]), len(tables["race"])) == (10, 38)
