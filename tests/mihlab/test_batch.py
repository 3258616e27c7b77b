import os
import subprocess
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

from mihlab.experiments.batch import journal, open_batch, version
from mihlab.support.errors import InputError

ROOT = Path(__file__).parents[2]


class Notes:
    def __init__(self):
        self.said, self.steps = [], []

    def say(self, text):
        self.said.append(text)

    def progress(self, label, done, total):
        self.steps.append((done, total))


def run(folder, work, jobs, arguments="same", notes=None, **options):
    options = options or {"workers": 1}
    with open_batch(folder, ["results.csv"], arguments, notes or Notes(), **options) as batch:
        return list(batch.map("test", work, jobs)), batch.failures


def obey(log, job):
    """Square a number, and misbehave where a file in ``log`` says so."""
    with (log / "ran").open("a") as file:
        file.write(f"{job} {os.getpid()}\n")
    if (log / f"raise-{job}").exists():
        raise ValueError("told to")
    if (log / f"die-{job}").exists():
        os._exit(7)
    wait_until(lambda: not (log / f"wait-{job}").exists())
    return job * job


def ran(log, column=0):
    lines = (log / "ran").read_text().splitlines() if (log / "ran").exists() else []
    return [int(line.split()[column]) for line in lines]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def same_version(module):
    """Code for another process, so that saving a source file meanwhile fails no test."""
    patch = f"m.code_version = lambda: {version.code_version()!r}"
    return f"import mihlab.experiments.batch.{module} as m; {patch}"


def squares(jobs):
    return [(job, job * job) for job in jobs]


def last_first(log, job):
    wait_until(lambda: job > 0 or 3 in ran(log))
    return obey(log, job)


def test_results_come_in_the_order_of_the_jobs_and_leave_nothing_behind(tmp_path):
    notes, work = Notes(), partial(last_first, tmp_path)
    found = run(tmp_path / "a" / "b", work, range(4), notes=notes, workers=2)
    assert found == (squares(range(4)), [])
    assert ran(tmp_path) == [1, 2, 3, 0]
    assert notes.steps == [(done, 4) for done in range(5)]
    assert all(map(gone, ran(tmp_path, 1)))
    assert not (tmp_path / "a").exists()


def chatter(job):
    print("a job may print", flush=True)
    return job


def test_results_keep_every_bit_or_are_refused(tmp_path):
    array = np.array([[0.1 + 0.2, np.nan], [-np.inf, 5e-324]]).T
    jobs = [{"a": array, "b": [np.int64(3), None, "é", 1 / 3]}, {1, 2}]
    [(_, result)], [failure] = run(tmp_path, chatter, jobs)
    assert result["a"].tobytes() == array.tobytes()
    assert result["b"] == [3, None, "é", 1 / 3]
    assert failure.cause.endswith("not set")


def test_failed_jobs_are_reported_and_only_they_are_tried_again(tmp_path):
    orders, work = [tmp_path / "raise-1", tmp_path / "die-3"], partial(obey, tmp_path)
    for order in orders:
        order.touch()
    results, failures = run(tmp_path / "out", work, range(6))
    assert results == squares([0, 2, 4, 5])
    assert [failure[:2] for failure in failures] == [
        ("test, 1", "ValueError: told to"),
        ("test, 3", "its worker died with status 7"),
    ]
    assert "in obey" in failures[0].traceback
    for order in orders:
        order.unlink()
    assert run(tmp_path / "out", work, range(6)) == (squares(range(6)), [])
    assert ran(tmp_path)[6:] == [1, 3]


@pytest.mark.parametrize("torn", [False, True])
def test_a_killed_batch_leaves_no_worker_and_resumes(tmp_path, torn):
    out, notes, work = tmp_path / "out", Notes(), partial(obey, tmp_path)
    (tmp_path / "wait-4").touch()
    script = (
        f"{same_version('journal')}; from {__name__} import *; log = Path(sys.argv[1]);"
        "run(log / 'out', partial(obey, log), range(6))"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=ROOT) as parent:
        try:
            wait_until(lambda: 4 in ran(tmp_path))
            with pytest.raises(InputError, match="the same command is running there"):
                run(out, work, range(6))
        finally:
            parent.kill()
    wait_until(lambda: gone(ran(tmp_path, 1)[-1]))
    (tmp_path / "wait-4").unlink()
    if torn:
        [log] = out.glob(".*-wal")
        os.truncate(log, log.stat().st_size - 100)
    assert run(out, work, range(6), notes=notes) == (squares(range(6)), [])
    assert ran(tmp_path)[5:] == ([3, 4, 5] if torn else [4, 5])
    assert notes.said == [f"test: resuming, with {4 - torn} of 6 jobs done."]
    assert list(out.iterdir()) == []


def test_other_arguments_or_code_neither_use_nor_spoil_a_journal(tmp_path, monkeypatch):
    assert run(tmp_path, abs, [-1, "fails"])[0] == [(-1, 1)]
    notes = Notes()
    assert run(tmp_path, abs, [-2], "other", notes)[0] == [(-2, 2)]
    assert "not resumed" in notes.said[0]
    with monkeypatch.context() as patch:
        patch.setattr(journal, "code_version", lambda: "later")
        assert run(tmp_path, abs, [-3])[0] == [(-3, 3)]
    assert run(tmp_path, abs, ["not run", -4])[0] == [("not run", 1), (-4, 4)]


def test_the_version_follows_the_source_wherever_and_however_it_is_saved(tmp_path, monkeypatch):
    def of(name, source):
        (tmp_path / name / "hoe" / "solvers").mkdir(parents=True)
        (tmp_path / name / "hoe" / "solvers" / "regret.py").write_bytes(source)
        monkeypatch.setattr(
            version, "__file__", tmp_path / name / "mihlab/experiments/batch/version.py"
        )
        return version.code_version.__wrapped__()

    assert of("unix", b"a = 1\n") == of("windows", b"a = 1\r\n") != of("edited", b"a = 2\n")


def test_a_stage_that_rested_on_partial_results_is_done_again(tmp_path):
    def two_stages():
        with open_batch(tmp_path / "out", [], "same", Notes(), workers=1) as batch:
            total = sum(r for _, r in batch.map("first", partial(obey, tmp_path), [2, 3]))
            return list(batch.map("second", abs, [-total]))

    (tmp_path / "raise-3").touch()
    assert two_stages() == [(-4, 4)]
    (tmp_path / "raise-3").unlink()
    assert two_stages() == [(-13, 13)]


def test_a_damaged_journal_is_named(tmp_path):
    run(tmp_path, abs, [1, "fails"])
    [path] = tmp_path.iterdir()
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match=f"{path.name}: cannot use this journal.*Delete it"):
        run(tmp_path, abs, [1])


def test_results_do_not_pile_up_in_memory(tmp_path):
    with open_batch(tmp_path, [], "same", Notes(), workers=1) as batch:
        tracemalloc.start()
        total = sum(result.sum() for _, result in batch.map("ones", np.ones, [10_000] * 200))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert total == 2_000_000
    assert peak < total * 8 / 4
