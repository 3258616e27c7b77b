"""The study of conditional handover, cut to a few seconds of one draw."""

import pytest

import mihlab
from mihlab.experiments.studies.conditional import STUDY, runs
from mihlab.experiments.studies.study import Request
from tests.support import cli


class Here:
    def map(self, label, work, jobs):
        return [(job, work(job)) for job in jobs]


def test_a_row_is_a_plain_run_and_its_change_is_from_the_same_preemption(monkeypatch):
    groups = [
        each | {"count": 8, "rate_kbps": 2500, "calls": {"rate_per_s": 3, "mean_hold_s": 8}}
        for each in runs.SCENARIO["groups"]
    ]
    small = runs.SCENARIO | {"duration_s": 3, "warmup_s": 0, "groups": groups}
    monkeypatch.setattr(runs, "SCENARIO", small)
    findings = STUDY.run(Request(1, (), 1), Here())

    def plain(**hoe):
        keys = {f"hoe.{key}": value for key, value in hoe.items()}
        return mihlab.run(small, seed=runs.seed_of(1, 0), overrides=keys).summary

    before = plain(procedure="break-before-make")
    after = plain(procedure="conditional", prepared_cells=3, prepare_db=8)
    rows = {tuple(row.values())[:5]: row for row in findings.tables["results"]}
    assert len(rows) == 2 * 7 * 4
    for level in "123":
        row = rows["true", 3, 8, "conditional", int(level)]
        old, new = (each["levels"][level]["blocked_pct"] for each in (before, after))
        assert (row["blocked_pct"], row["blocked_pct_change"]) == pytest.approx((new, new - old))
    total = rows["true", 3, 8, "conditional", "total"]
    assert total["prepared_pct"] == after["hoe"]["prepared_pct"] > 0
    assert total["blocked_pct"] != rows["false", 3, 8, "conditional", "total"]["blocked_pct"]
    assert [*findings.charts] == [*STUDY.charts]


def test_it_takes_no_solver(tmp_path):
    outcome = cli.mihlab("study", "conditional", "--solvers", "regret", cwd=tmp_path)
    assert outcome.status == 2
    assert "uses no solver" in outcome.stderr
