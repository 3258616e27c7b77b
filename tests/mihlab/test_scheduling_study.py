"""The study ``scheduling``."""

import numpy as np
import pytest

from mihlab.experiments.statistics import Moments
from mihlab.experiments.studies.scheduling import findings, network, slots
from networks.scheduling.exact import Best
from networks.scheduling.schedulers import Slot

# Greedy sends 10 bits, where 40 could go.
BEATEN = Slot(np.array([100.0, 50]), np.ones(2), np.array([[10.0], [40]]), np.array([1]))


def test_a_beaten_slot_deviates():
    verdict = slots.judge("greedy", BEATEN, np.ones(2))
    assert not verdict["optimal"] and not verdict["undecided"] and verdict["contested"]
    assert (verdict["deviation"], verdict["deviation bound"]) == pytest.approx((0.75, 0.75))
    assert slots.judge("proportional-fair", BEATEN, np.ones(2))["optimal"]


def test_matching_an_unproven_grant_is_not_optimal(monkeypatch):
    monkeypatch.setattr(slots, "exact", lambda slot, limit: Best(np.array([[1], [0]]), 10, 50))
    verdict = slots.judge("greedy", BEATEN, np.ones(2))
    assert verdict["undecided"] and not verdict["optimal"] and not verdict["proven"]
    assert (verdict["deviation"], verdict["deviation bound"]) == pytest.approx((0, 0.8))


def test_users_have_only_blocks_of_their_own_cells_that_meet_the_target():
    rate = network.populate(400, "greedy", np.random.default_rng(1)).rate
    by_cell = [part.any(axis=1) for part in np.split(rate, [50, 100, 125, 150], axis=1)]
    homes = [set(reached.nonzero()[0] % 5) for reached in by_cell]
    assert homes == [{0, 2, 3}, {1, 4}, {2}, {3}, {4}]
    assert rate[rate > 0].min() >= 90  # 180 kHz for 0.5 ms, at 0 dB


def test_a_ratio_pools_the_slots_of_all_draws():
    top, bottom = np.array([1.0, 0, 6, 2]), np.array([1.0, 3, 9, 7])
    sums = np.stack([top, bottom, top + bottom], axis=1)[:, None, None]
    moments = Moments.of(np.tile(sums, (1, 1, len(slots.RATIOS), 1)))
    mean, ci95, draws = findings.estimate(moments, 0, "contested_optimal_pct")
    residuals = Moments.of(top - 0.45 * bottom)
    assert (mean, ci95, draws) == pytest.approx((45, 100 * residuals.ci95 / bottom.mean(), 4))


def test_a_draw_repeats_but_for_its_times(monkeypatch):
    for module in (slots, findings):
        monkeypatch.setattr(module, "SIZES", (20, 200))

    def rows():
        found = {"greedy": Moments.of(slots.measure(["greedy"], 1, 0)["greedy"][None])}
        return [{k: v for k, v in row.items() if "time" not in k} for row in findings.rows(found)]

    few, many = rows()
    assert [few, many] == rows()
    assert 0 < few["throughput_kbps"] < many["throughput_kbps"] < 200 * 0.35 * 100
