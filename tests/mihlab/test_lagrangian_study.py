import csv

import numpy as np
import pytest

import mihlab
from mihlab.experiments.studies.lagrangian.snapshots import contested, problem, snapshot
from tests.support import cli


def test_a_slot_worked_by_hand():
    # The SIRs are 4/6, 3/7, 2/8 and 1/9, so the rates are 810, 520, 304 and 135 kbps. A packet of
    # 4,000 bits then takes 2.5, 3.8 and 6.6 frames of 2 ms, and the last station is not active.
    slot = problem(np.array([[4.0, 3, 2, 1]]), waited=np.array([[0, 0.5]]))
    assert slot.weight[:, :3].tolist() == [[3, 4, 7]] * 2
    rates = np.array([809.5, 520.4, 303.6, 0]) / 2000
    assert slot.profit == pytest.approx(np.array([rates, 1.5 * rates]), rel=1e-3)


@pytest.mark.parametrize(("packets", "overflows"), [(3, False), (4, True)])
def test_a_slot_is_contested_when_the_first_choices_overflow(packets, overflows):
    assert contested(problem(np.array([[4.0, 3, 2, 1]]), np.zeros((1, packets)))) == overflows


def test_there_are_ten_stations_and_active_sets_of_three():
    slot = snapshot(np.random.default_rng(0), users=20, packets_each=4)
    assert slot.profit.shape == (80, 10)
    assert ((slot.profit > 0).sum(axis=1) == 3).all()


def test_the_study_puts_table_2_beside_ours(tmp_path):
    options = "--draws", 2, "--solvers", "lagrangian", "--workers", 1, "--out", tmp_path
    status, printed, _ = cli.mihlab("study", "lagrangian", *options)
    assert status == 0
    assert "0.24" in printed
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    gaps = np.array([float(row["gap_pct"]) for row in rows]).reshape(2, -1)
    assert (gaps[0] >= -1e-7).all()
    assert (gaps[0] <= gaps[1]).all()
    assert 0 < gaps.max() < 10


def test_the_scenario_calls_the_solver():
    result = mihlab.run("lagrangian", overrides={"duration_s": 3})
    assert result.ok
    assert result.summary["hoe"]["solver_calls"] > 0
