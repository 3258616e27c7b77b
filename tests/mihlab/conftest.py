import os
import pickle
import signal
from functools import cache

import pytest

import mihlab
from tests.support import clocks
from tests.support.nodes import Starter

# To save time. The whole city takes minutes, and benchmarks/city.py runs it.
SHORTER = {
    **{name: {"duration_s": 200} for name in ("caps", "plans", "reserve", "retention")},
    "macro": {"duration_s": 15},
    "highway": {"duration_s": 15},
    "campus": {"duration_s": 40},
    "city": {"duration_s": 20, "groups.responder.start_s": 5}
    | {f"groups.{id}.count": 25 for id in ("walker", "driver", "fan", "responder")},
}


@pytest.fixture(scope="session")
def bundled_run(tmp_path_factory):
    """A bundled scenario's result and folder. The workers of pytest-xdist share them."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent

    @cache
    def run(name):
        if not (done := shared / f"{name}.pickle").exists():
            folder = tmp_path_factory.mktemp(name)
            result = mihlab.run(name, out=folder, overrides=SHORTER.get(name))
            (draft := folder.with_suffix(".draft")).write_bytes(pickle.dumps((result, folder)))
            draft.replace(done)
        return pickle.loads(done.read_bytes())

    return run


@pytest.fixture(scope="session", autouse=True)
def ctrl_c():
    """A test run in the background inherits an ignored SIGINT, and would pass that on."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.fixture
def start(tmp_path_factory):
    """Starts processes on a shared clock, and ends them with the test."""
    processes, path = [], tmp_path_factory.mktemp("clock") / "now"
    with clocks.shared_clock(path, processes) as clock:
        yield Starter(path, processes, clock)
    for process in processes:
        process.kill()
        process.communicate()
