import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hoe
import networks

SOLVE = """
import numpy as np
from hoe.decide.solvers import Problem, baseline, solver
one = np.ones((1, 1))
print(solver("profit")(Problem(one, one, one[0], one)).assignment)
print(len(baseline._in_turn.stats.cache_hits))
"""


@pytest.fixture
def install(tmp_path):
    """A copy of the packages with no place for a cache: a file in the way stops even root."""
    for package in (Path(each.__file__).parent for each in (hoe, networks)):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package, tmp_path / package.name, ignore=ignore)
    (tmp_path / "hoe" / "decide" / "solvers" / "__pycache__").touch()
    return tmp_path


def start(folder, home):
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    command = [sys.executable, "-c", SOLVE]
    return subprocess.Popen(
        command, cwd=folder, env=env | {"HOME": str(home)}, stdout=subprocess.PIPE
    )


def output(process):
    return process.communicate()[0].decode().split()


def test_the_table_of_solvers_loads_neither_numba_nor_highs():
    code = "import sys, hoe.decide.solvers; sys.exit(len({'numba', 'highspy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_processes_that_compile_at_once_leave_a_cache_in_the_home_folder(install):
    together = [start(install, install / "home") for _ in range(2)]
    assert [output(process)[0] for process in together] == ["[0]", "[0]"]
    assert output(start(install, install / "home")) == ["[0]", "1"]


def test_solvers_work_with_nowhere_to_cache(install):
    (install / "home").touch()
    assert output(start(install, install / "home")) == ["[0]", "0"]
