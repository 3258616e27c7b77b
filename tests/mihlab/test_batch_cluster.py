"""Against a real Dask scheduler and real workers, on loopback."""

import json
import os
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import psutil
import pytest

from mihlab.experiments.batch import cluster
from mihlab.support.errors import InputError
from tests.mihlab.test_batch import ROOT, Notes, obey, ran, run, same_version, squares, wait_until
from tests.support.cli import contents, mihlab, refusal

pytest.importorskip("distributed")


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 120)


@contextmanager
def dask(folder, *arguments):
    settings = {
        "PYTHONPATH": str(ROOT),
        "DASK_TEMPORARY_DIRECTORY": str(folder),
        "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0",
    }
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    command = [sys.executable, "-m", "dask", *arguments, *local]
    with psutil.Popen(command, env=os.environ | settings, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()


@contextmanager
def started(folder, workers, preload=None):
    file = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            dask(folder, "scheduler", "--port", "0", "--scheduler-file", file)
        )
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
        address = json.loads(file.read_text())["address"]
        options = ("--nthreads", "1", "--no-nanny", "--preload", preload or same_version("version"))
        for _ in range(workers):
            stack.enter_context(dask(folder, "worker", address, *options))
        yield address, scheduler


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with started(tmp_path_factory.mktemp("dask"), workers=2) as (address, _):
        yield address


def test_a_study_gives_the_same_bytes_on_a_cluster(tmp_path, address, monkeypatch):
    monkeypatch.setattr(
        "mihlab.present.plotting.save", lambda *_: None
    )  # the slow part, done here anyway
    study = ("study", "priority", "--draws", 6, "--solvers", "profit", "--out")
    assert mihlab(*study, tmp_path / "here", "--workers", 1).status == 0
    assert mihlab(*study, tmp_path / "there", "--scheduler", address).status == 0
    assert contents(tmp_path / "here") == contents(tmp_path / "there")


def test_workers_with_other_code_are_refused(tmp_path, address, monkeypatch):
    monkeypatch.setattr(cluster, "code_version", lambda: "later")
    with pytest.raises(InputError, match="has another version"):
        run(tmp_path, abs, [1], scheduler=address)


def test_a_worker_without_mihlab_is_named_as_the_cause(tmp_path):
    with (
        started(tmp_path, 1, "import sys; sys.modules['mihlab'] = None") as (address, _),
        pytest.raises(InputError, match="a worker lacks mihlab"),
    ):
        run(tmp_path / "out", abs, [1], scheduler=address)


def test_a_job_that_raises_or_kills_its_worker_spares_the_rest(tmp_path, address):
    (tmp_path / "raise-1").touch()
    (tmp_path / "die-3").touch()
    results, failures = run(tmp_path / "out", partial(obey, tmp_path), range(6), scheduler=address)
    assert results == squares([0, 2, 4, 5])
    assert [failure.cause[:15] for failure in failures] == ["ValueError: tol", "its worker died"]


def test_a_batch_that_lost_its_cluster_resumes_elsewhere(tmp_path):
    work, notes = partial(obey, tmp_path), Notes()
    (tmp_path / "wait-2").touch()
    with started(tmp_path, workers=1) as (address, scheduler):

        def pull_the_plug():
            wait_until(lambda: 2 in ran(tmp_path))
            scheduler.kill()

        threading.Thread(target=pull_the_plug, daemon=True).start()
        with pytest.raises(InputError, match="the cluster is gone"):
            run(tmp_path / "out", work, range(4), scheduler=address)
    (tmp_path / "wait-2").unlink()
    assert run(tmp_path / "out", work, range(4), notes=notes) == (squares(range(4)), [])
    assert notes.said == ["test: resuming, with 2 of 4 jobs done."]


def test_a_scheduler_that_is_not_there_is_one_message(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        for address in (f"tcp://127.0.0.1:{port}", f"nosuch://127.0.0.1:{port}"):
            message = refusal("study", "priority", "--scheduler", address, cwd=tmp_path)
            assert message.startswith(f"--scheduler {address}: cannot connect")
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "mihlab[cluster]" in refusal(
            "study", "priority", "--scheduler", address, cwd=tmp_path
        )
    assert contents(tmp_path) == {}
