"""HiGHS's branch and bound, held to a deadline.

While it prepares a large model, HiGHS heeds neither its time limit nor an interrupt, for minutes at
worst. Such a model goes to a child process, which runs this module and can be ended.
"""

import contextlib
import io
import math
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from hoe.decide.arrays import Floats, Ints
from hoe.decide.solvers.highs import Entries, maximise

Model = tuple[Floats, Floats, list[Entries], Floats]
"""The arguments of ``maximise``."""
Found = tuple[Ints, float]
"""The variables that are not 0, and a bound."""

_NOTHING: Found = np.zeros(0, np.int64), math.inf
LARGE = 2000  # variables; with fewer, HiGHS overruns by less than a child takes to start
_GRACE_S = 0.1  # for HiGHS to stop by itself, and give its last bound
_LONGEST_WAIT_S = 10**6  # the system's timers overflow not far above


def best_by(deadline: float, model: Model, node_limit: int | None) -> Found:
    """``deadline`` is on the clock of ``time.monotonic``."""
    left = deadline - time.monotonic()
    if left <= 0:
        return _NOTHING
    if len(model[0]) <= LARGE or left > _LONGEST_WAIT_S:
        return _search(deadline, model, node_limit)
    try:
        told = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps((deadline, model, node_limit)),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            timeout=left + _GRACE_S,
            capture_output=True,
            check=True,
        ).stdout
    except subprocess.TimeoutExpired as late:
        told = late.stdout or b""
    return _last(io.BytesIO(told))


def _last(reports: io.BytesIO) -> Found:
    """The last whole one: the child may have been ended as it wrote."""
    found = _NOTHING
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            found = pickle.load(reports)
    return found


def _search(
    deadline: float,
    model: Model,
    node_limit: int | None,
    improved: Callable[[Any], None] | None = None,
) -> Found:
    highs = maximise(
        *model,
        whole=True,
        improved=improved,
        mip_rel_gap=0.0,  # by default HiGHS calls anything within 0.01 % optimal
        mip_abs_gap=0.0,
        mip_max_nodes=highspy.kHighsIInf if node_limit is None else node_limit,
        time_limit=max(deadline - time.monotonic(), 0.0),
    )
    found, info = highs.getSolution(), highs.getInfo()
    # With whole profits, HiGHS may finish with its dual bound just short of the next one up.
    finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    bound = info.objective_function_value if finished else info.mip_dual_bound
    return _taken(found.col_value if found.value_valid else []), bound


def _taken(values: Any) -> Ints:
    return np.flatnonzero(np.array(values) > 0.5)


def _tell(found: Found) -> None:
    pickle.dump(found, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _tell_so_far(event: Any) -> None:
    _tell((_taken(event.data_out.mip_solution), event.data_out.mip_dual_bound))


if __name__ == "__main__":
    deadline, model, node_limit = pickle.load(sys.stdin.buffer)
    _tell(_search(deadline, model, node_limit, _tell_so_far))
