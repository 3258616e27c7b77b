"""The assignment function (Algorithms 5 and 6), by which every method judges a set of cells.

The paper stops after two passes over the shares. We iterate until Eq. 8 holds.
"""

import math

import numpy as np

from hoe.decide.arrays import NONE, Bools, Floats, Ints
from networks.jit import kernel, leaf, routine

Arrays = tuple[Floats, Floats, Bools, bool]
"""The fields of a ``Network``, but cell by user: interference then sums along memory."""
ARRAYS = "Tuple((float64[:, ::1], float64[:, ::1], boolean[::1], boolean))"
ON = "boolean[::1]"

_MARGIN = 1.001  # above a user's rate, so that finitely many passes meet Eq. 8 exactly
_HOPELESS = 2.0  # a share stops growing here
_BEST_EFFICIENCY = 64.0  # beyond any link's, so shares start from below
_FULL = 1 + 1e-12  # shares that fill a cell may sum to a hair over 1


@leaf
def _grown(signal: float, demand: float, share: float, interference: float) -> float:
    """The share itself if it meets Eq. 8, else a Newton step toward the least that does.

    The SINR is that of Eq. 2, with the noise of the user's own blocks as in Table 5.
    """
    sinr = signal / (share * (1 + interference))
    nats, wanted = math.log(1 + sinr), demand * math.log(2)
    if share * nats >= wanted:
        return share
    slope = max(nats - sinr / (1 + sinr), 1e-12)
    return share + (wanted * _MARGIN - share * nats) / slope


@leaf
def _sum_loads(cell: Ints, share: Floats, load: Floats) -> None:
    for j in range(len(load)):
        load[j] = 0.0
    for i in range(len(cell)):
        if cell[i] != NONE:
            load[cell[i]] += share[i]


@leaf
def _sum_power(signal: Floats, load: Floats, heard: Floats) -> None:
    """What each user receives from all cells. An overloaded one sends no more than a full one."""
    for i in range(len(heard)):
        heard[i] = 0.0
    for j in range(len(load)):
        if load[j] > 0:
            busy = min(load[j], 1.0)
            for i in range(len(heard)):
                heard[i] += busy * signal[j, i]


@leaf
def _interference(signal: float, load: float, heard: float) -> float:
    return max(heard - min(load, 1.0) * signal, 0.0)


@routine
def _settle(arrays: Arrays, cell: Ints, share: Floats, load: Floats, heard: Floats) -> None:
    """Steps 5 and 6, repeated until each share is enough under the loads that all shares make."""
    signal, demand, _, coupled = arrays
    start = _BEST_EFFICIENCY if coupled else 1.0
    for i in range(len(cell)):
        share[i] = 0.0 if cell[i] == NONE else min(demand[cell[i], i] / start, _HOPELESS)
    _sum_loads(cell, share, load)
    short = coupled
    while short:
        _sum_power(signal, load, heard)
        short = False
        for i in range(len(cell)):
            j = cell[i]
            if j != NONE and share[i] < _HOPELESS:
                others = _interference(signal[j, i], load[j], heard[i])
                need = _grown(signal[j, i], demand[j, i], share[i], others)
                if need > share[i]:
                    share[i], short = min(need, _HOPELESS), True
        _sum_loads(cell, share, load)


@leaf
def _preassign(arrays: Arrays, on: Bools, cell: Ints, strongest: Floats) -> None:
    """Step 4."""
    signal, demand, optional, _ = arrays
    for i in range(len(cell)):
        cell[i], strongest[i] = NONE, 0.0
    for j in range(len(on)):
        if on[j] or not optional[j]:
            for i in range(len(cell)):
                if signal[j, i] > strongest[i] and demand[j, i] < np.inf:
                    cell[i], strongest[i] = j, signal[j, i]


@leaf
def _costliest(j: int, cell: Ints, share: Floats) -> int:
    worst = NONE
    for i in range(len(cell)):
        if cell[i] == j and (worst == NONE or share[i] >= share[worst]):
            worst = i
    return worst


@routine
def _refuge(arrays: Arrays, i: int, load: Floats, heard: float, barred: Bools) -> int:
    """The cell of highest SINR among those that have room for a user."""
    signal, demand, _, coupled = arrays
    best, top = NONE, 0.0
    for j in range(len(load)):
        if barred[j, i] or load[j] >= 1 or demand[j, i] == np.inf:
            continue
        others = _interference(signal[j, i], load[j], heard) if coupled else 0.0
        sinr = signal[j, i] / (1 + others)
        if sinr > top:
            room = _FULL - load[j]
            need = _grown(signal[j, i], demand[j, i], room, others) if coupled else demand[j, i]
            if need <= room:
                best, top = j, sinr
    return best


@routine
def _reassign(
    arrays: Arrays, cell: Ints, share: Floats, load: Floats, heard: Floats, barred: Bools
) -> bool:
    """One round of Algorithm 6. False if no cell is overloaded.

    A user never returns to a cell that has put it aside, so the rounds end.
    """
    exceeded = False
    for j in range(len(load)):
        left = load[j]
        while left > _FULL:
            i = _costliest(j, cell, share)
            left -= share[i]
            barred[j, i] = exceeded = True
            cell[i] = _refuge(arrays, i, load, heard[i], barred)
    return exceeded


@routine
def judge(arrays: Arrays, on: Bools, cell: Ints, share: Floats) -> tuple[int, int, float]:
    """Fills ``cell`` and ``share``. Returns the users served, the active cells and the profit."""
    signal, _, optional, coupled = arrays
    load, heard = np.empty(len(on)), np.empty(len(cell))
    _preassign(arrays, on, cell, heard)
    _settle(arrays, cell, share, load, heard)
    barred = np.empty(signal.shape, dtype=np.bool_)
    for j in range(len(on)):
        off = optional[j] and load[j] == 0
        for i in range(len(cell)):
            barred[j, i] = off
    while _reassign(arrays, cell, share, load, heard, barred):
        _settle(arrays, cell, share, load, heard)
    served, active, profit = 0, 0, 0.0
    for i in range(len(cell)):
        j = cell[i]
        if j != NONE:
            others = _interference(signal[j, i], load[j], heard[i]) if coupled else 0.0
            served, profit = served + 1, profit + 1 / (1 + others) - share[i]  # Eq. 4
    for j in range(len(on)):
        active += optional[j] and load[j] > 0
    return served, active, profit


@routine
def fitness(arrays: Arrays, on: Bools, cell: Ints, share: Floats) -> float:
    """The ordered criteria of section 5.1 as one positive number, counted in users."""
    served, active, profit = judge(arrays, on, cell, share)
    users, cells = len(cell), len(on)
    return served + (cells - active + (profit + users + 1) / (2 * users + 2)) / (cells + 1)


@leaf
def copy(source: Bools, target: Bools) -> None:
    """A slice assignment takes Numba many times as long to compile."""
    for j in range(len(source)):
        target[j] = source[j]


@kernel(ARRAYS, ON, "int64[::1]", "float64[::1]")
def assign(arrays: Arrays, on: Bools, cell: Ints, share: Floats) -> tuple[int, int, float]:
    return judge(arrays, on, cell, share)
