import csv
import json
import signal
from dataclasses import replace

import numpy as np
import psutil
import pytest

from mihlab.experiments import studies
from mihlab.experiments.statistics import Moments
from mihlab.experiments.studies import files, priority
from mihlab.experiments.studies.priority import solving
from mihlab.experiments.studies.study import Findings, sample
from tests.mihlab.test_batch import gone, wait_until
from tests.support.cli import contents, mihlab, refusal, spawn


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_priority_writes_its_tables_and_figures(tmp_path):
    done = mihlab(
        "study", "priority", "--draws", 6, "--solvers", "regret, relaxation", cwd=tmp_path
    )
    folder = tmp_path / "runs" / "priority"
    assert done.status == 0
    assert {*contents(folder)} == {".mihlab", *files.file_names(priority.STUDY)}
    rows = table(folder / "results.csv")
    by_key = {(row["solver"], row["terminals"], row["level"]): row for row in rows}
    assert len(by_key) == len(rows) == 3 * (109 + 109 + 10)
    assert by_key["regret+normalized-profit", "30", "1"]["desirability"] == "normalized-profit"
    draws = [solving.measure(["regret"], 1, number)["regret"][-1, 1, 1] for number in range(6)]
    row = by_key["regret", "138", "2"]
    ours = [float(row[column]) for column in ("satisfaction", "satisfaction_ci95", "draws")]
    assert ours == pytest.approx(Moments.of(draws).estimate())
    [claim] = [each for each in table(folder / "paper.csv") if each["paper"] == "0.60"]
    assert claim["ours"] == row["satisfaction"]
    assert f"{np.mean(draws):.3f}" in done.stdout
    assert list(row)[5:7] == ["profit", "profit_ci95"]
    never = by_key["regret", "138", "3"]
    assert float(never["blocked_rate_pct"]) == 0 < float(never["blocked_rate_pct_high"])
    assert min(float(row["blocked_rate_pct_low"]) for row in rows) == 0
    assert min(float(row["profit_low"] or 0) for row in table(folder / "differences.csv")) < 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nosuch"], "'nosuch': there is no such study. Use priority"),
        (["priority", "--draws", 0], "--draws 0: it is out of range"),
        (["priority", "--draws", 10**9], "--draws 1000000000: it is out of range"),
        (["priority", "--seed", -1], "--seed -1: it is out of range"),
        (["priority", "--solvers", "regret,gredy"], "--solvers: this study has no solver 'gredy'"),
        (["priority", "--solvers", ""], "--solvers: this study has no solver ''"),
        (["priority", "--workers", 0], "--workers 0: it is out of range"),
        (["priority", "--scheduler", ""], "--scheduler: it is empty"),
        (["priority", "--scheduler", "", "--workers", 2], "--workers: a cluster has its own"),
        (["priority", "--out", "."], "results.csv: mihlab did not write this file"),
        (["priority", "--out", "results.csv"], "results.csv: this is a file"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, arguments, message):
    (tmp_path / "results.csv").write_text("mine")
    assert refusal("study", *arguments, cwd=tmp_path).startswith(message)
    assert contents(tmp_path) == {"results.csv": b"mine"}


def reciprocal(number):
    return {"value": np.array(1 / number)}


def reciprocals(request, batch):
    found = sample(batch, "reciprocals", reciprocal, request.draws, 1)
    return Findings({"results": [each.estimate()._asdict() for each in found.values()]}, {}, [])


def test_failed_jobs_exit_1_with_the_rest_written(tmp_path, monkeypatch):
    monkeypatch.setattr(studies, "load", lambda _: replace(priority.STUDY, run=reciprocals))
    done = mihlab("study", "priority", "--draws", 2, "--out", tmp_path)
    assert done.status == 1
    assert "reciprocals, draws 0 to 0: ZeroDivisionError" in done.stderr
    assert table(tmp_path / "results.csv") == [{"mean": "1", "ci95": "", "samples": "1"}]
    [failure] = json.loads((tmp_path / "study.json").read_text())["failures"]
    assert "in reciprocal" in failure["traceback"]
    before = contents(tmp_path)
    assert mihlab("study", "priority", "--draws", 1, "--out", tmp_path).status == 1
    assert contents(tmp_path) == before  # no results at all replace none


def test_ctrl_c_stops_the_workers_and_says_how_to_go_on(tmp_path):
    with spawn("study", "priority", "--workers", 2, "--out", tmp_path) as process:
        wait_until(lambda: len(psutil.Process(process.pid).children()) == 2)
        workers = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        _, stderr = process.communicate()
    assert process.returncode == 130
    assert stderr == "mihlab: interrupted. The same command resumes from here.\n"
    assert all(gone(worker.pid) for worker in workers)
    assert not (tmp_path / "results.csv").exists()
