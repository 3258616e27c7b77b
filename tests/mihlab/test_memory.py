"""Running out of memory: one line, status 2, and no half-written results."""

import asyncio
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from mih.tasks import Tasks
from mihlab.engines.messages.emulation import Emulation
from mihlab.experiments.batch import local
from mihlab.support import memory
from tests.mihlab.test_batch import Notes, run
from tests.support.cli import SMALL, contents, mihlab, refusal, spawn
from tests.support.nodes import free_ports

SCENARIO = SMALL.replace('solver = "regret"', "")
RUN = ("run", "s.toml", "--out", "out", "--no-report")
linux = pytest.mark.skipif(sys.platform != "linux", reason="it takes ulimit -v")


def too_much(*_, **__):
    return np.empty(2**60, np.uint8)


def in_a_task(*_):
    async def work():
        too_much()

    Tasks().spawn(work())


@pytest.fixture(autouse=True)
def no_compiling(monkeypatch):
    monkeypatch.setattr("mihlab.engines.live.warm_up", lambda scenario: None)


@pytest.fixture
def before(tmp_path):
    """The contents of a folder with a scenario and its earlier results."""
    (tmp_path / "s.toml").write_text(SCENARIO)
    assert mihlab(*RUN, cwd=tmp_path).status == 0
    return contents(tmp_path)


@pytest.mark.parametrize("clock", [[], ["--realtime"]])
@pytest.mark.parametrize("fail", [too_much, in_a_task])
def test_a_run_keeps_the_earlier_results(tmp_path, before, monkeypatch, fail, clock):
    async def failing(self):
        fail()
        await asyncio.sleep(1000)

    monkeypatch.setattr(Emulation, "run", failing)
    assert refusal(*RUN, *clock, cwd=tmp_path).startswith("out of memory")
    assert contents(tmp_path) == before


def test_a_node_stops_though_it_outlasts_other_errors(monkeypatch):
    monkeypatch.setattr("mihlab.engines.live.start_hoe", in_a_task)
    ports = map("--{}={}".format, ("hoe", "infoserver", "radio"), free_ports(3))
    status, _, stderr = mihlab("node", "hoe", "walk", *ports)
    assert status == 2
    assert stderr.splitlines()[-1].startswith("mihlab: out of memory")


def test_a_plug_in_that_asks_for_too_much_is_still_named(tmp_path):
    (tmp_path / "greedy.py").write_text("bytearray(2**60)")
    assert "greedy.py:1" in refusal("run", "walk", "--plugin", "greedy.py", cwd=tmp_path)


def test_a_batch_stops_and_resumes(tmp_path):
    with pytest.raises(MemoryError, match=f"test, {2**57}"):
        run(tmp_path, np.zeros, [1, 2**57, 1])
    results, failures = run(tmp_path, np.zeros, [1, 2, 1], notes=(notes := Notes()))
    assert (len(results), failures) == (3, [])
    assert notes.said == ["test: resuming, with 1 of 3 jobs done."]


@pytest.mark.parametrize("side", ["worker", "parent"])
def test_a_study_with_no_room_for_a_job_or_its_answer_does_not_hang(tmp_path, monkeypatch, side):
    if side == "worker":
        failing = "import pickle; pickle.load = lambda file: bytearray(2**60)"
        monkeypatch.setattr(local, "_SERVE", f"{failing}; {local._SERVE}")
    else:
        monkeypatch.setattr("pickle.load", too_much)
    study = ("study", "priority", "--draws", 1, "--solvers", "profit", "--workers", 1)
    assert refusal(*study, cwd=tmp_path).startswith("out of memory")
    assert contents(tmp_path) == {}


def test_other_errors_are_not_taken_for_it():
    assert not memory.exhausted(OSError(28, "No space left on device"))
    assert not memory.exhausted(subprocess.CalledProcessError(1, "", stderr=b"ValueError"))
    assert memory.exhausted(subprocess.CalledProcessError(1, "", stderr=b"MemoryError"))


@linux
@pytest.mark.parametrize(
    ("mib", "more"),
    [
        (64, []),
        (200, ["--set", "hoe.strategy=global"]),
        (200, ["--set", "groups.crowd.count=50000"]),
    ],
    ids=["numpy", "numba", "terminals"],
)
def test_under_ulimit(tmp_path, before, mib, more):
    import resource

    limit = partial(resource.setrlimit, resource.RLIMIT_AS, (mib << 20, mib << 20))
    with spawn(*RUN, *more, cwd=tmp_path, preexec_fn=limit) as process:
        try:
            stderr = process.communicate()[1]
        finally:
            process.kill()
    assert (process.returncode, stderr.count("\n")) == (2, 1), stderr
    assert stderr.startswith("mihlab: out of memory")
    assert contents(tmp_path) == before
