"""ExCAP-Het's turn-off function (Algorithm 7), as sections 5.2.2 and 7.3 describe it.

Section 5.2.2 also allows an eager reading, in which a cell stays off as soon as that improves.
benchmarks/switch_off.py runs both.
"""

import numpy as np

from hoe.decide.arrays import NONE, Bools, Ints
from hoe.decide.switchoff.assignment import ARRAYS, ON, Arrays, copy, fitness
from networks.jit import kernel, leaf


@leaf
def _mark_used(cell: Ints, used: Bools) -> None:
    for j in range(len(used)):
        used[j] = False
    for j in cell:
        if j != NONE:
            used[j] = True


@kernel(ARRAYS, ON)
def turn_off(arrays: Arrays, on: Bools) -> int:
    """Try each active cell off, keep the best trial, and repeat while that improves.

    Leaves the best set in ``on``, and returns the number of evaluations.
    """
    signal, _, optional, _ = arrays
    cell, share = np.empty(signal.shape[1], dtype=np.int64), np.empty(signal.shape[1])
    active, trial = np.empty(len(on), dtype=np.bool_), np.empty(len(on), dtype=np.bool_)
    best, evaluations, improved = fitness(arrays, on, cell, share), 1, True
    _mark_used(cell, active)
    while improved:
        improved = False
        copy(active, trial)
        for j in range(len(on)):
            if trial[j] and optional[j]:
                trial[j] = False
                evaluations += 1
                found = fitness(arrays, trial, cell, share)
                if found > best:
                    best, improved = found, True
                    copy(trial, on)
                    _mark_used(cell, active)
                trial[j] = True
    return evaluations
