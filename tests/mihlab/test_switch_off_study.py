import csv
import math

import numpy as np
import pytest

from mihlab.experiments.studies.switch_off.instances import INSTANCES, network
from mihlab.experiments.studies.switch_off.significance import rank
from tests.support.cli import mihlab


def test_the_instances_are_those_of_table_4_and_every_user_is_covered():
    assert (len(INSTANCES), INSTANCES[3], INSTANCES[4]) == (16, (50, 200), (100, 50))
    drawn = network(1, 0, 3)
    reach = np.isfinite(drawn.demand)
    assert reach.shape == (250, 27)
    assert reach[:, :7].any(axis=1).all()
    assert reach[50:, 7:].any(axis=1).all()
    assert (drawn.signal == network(1, 0, 3).signal).all()
    assert (drawn.signal != network(1, 1, 3).signal).any()


def test_the_tests_by_hand():
    # One order on all 8 instances: Friedman's statistic is 16, with 2 degrees of freedom, and
    # 2 of the 2^8 patterns of signs are as extreme for Wilcoxon. There are two comparisons.
    found = rank(np.arange(1.0, 9)[:, None] * [2, 1, 3])
    assert found.ranks.tolist() == [2, 1, 3]
    assert found.friedman_p == pytest.approx(math.exp(-16 / 2))
    assert found.wilcoxon_p == pytest.approx([2 * 2 / 256, None, 2 * 2 / 256])


def test_methods_that_tie_everywhere_do_not_differ():
    assert rank(np.ones((16, 3)))[1:] == (1, [None, 1, 1])


def test_the_study_writes_its_tables_and_figures(tmp_path):
    options = "--draws", 1, "--solvers", "excap,excap-no-off", "--workers", 1, "--out", tmp_path
    assert mihlab("study", "switch-off", *options).status == 0
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert len(rows) == 32
    for off, on in zip(rows[:16], rows[16:], strict=True):
        assert float(off["served_pct"]) >= float(on["served_pct"])
        assert float(off["active_cells"]) < float(on["active_cells"])
    tests = csv.DictReader((tmp_path / "tests.csv").read_text().splitlines())
    cells = [(t["rank"], t["differs_from_best"]) for t in tests if t["metric"] == "active_cells"]
    assert cells == [("1", ""), ("2", "yes")]
    assert len(list(tmp_path.glob("*.png"))) == 4
