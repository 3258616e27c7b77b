"""Cutting a solver's answer down to the moves that are worth making.

A heuristic builds its answer from nothing, so it moves many calls for no gain. Rows are calls,
and ``now`` and ``chosen`` give each one's column before and after.
"""

import numpy as np

from hoe.decide.arrays import NONE, Bools, Ints


def needed(now: Ints, chosen: Ints, weight: Ints, room: Ints) -> Ints:
    """Only the moves that make room for the calls that had no cell, given that all keep one."""
    cells = np.where(now == NONE, chosen, now)
    free, rows = _free(cells, weight, room), np.arange(len(now))
    while (free < 0).any():
        movers = rows[(cells != chosen) & (free[cells] < 0)]
        source, target = cells[movers], chosen[movers]
        relief = np.minimum(weight[movers, source], -free[source])
        strain = np.maximum(weight[movers, target] - np.maximum(free[target], 0), 0)
        m = movers[(relief - strain).argmax()]
        free[cells[m]] += weight[m, cells[m]]
        cells[m] = chosen[m]
        free[cells[m]] -= weight[m, cells[m]]
    return undone(now, cells, weight, room, now != NONE)


def undone(now: Ints, chosen: Ints, weight: Ints, room: Ints, unwanted: Bools) -> Ints:
    """Put back those of the ``unwanted`` moves whose call still fits where it was."""
    cells, free = chosen.copy(), _free(chosen, weight, room).tolist()
    waiting = (unwanted & (chosen != now) & (now != NONE)).nonzero()[0].tolist()
    while True:
        left = []
        for m in waiting:
            if weight.item(m, home := now.item(m)) > free[home]:
                left.append(m)
                continue
            if (away := cells.item(m)) != NONE:
                free[away] += weight.item(m, away)
            free[home] -= weight.item(m, home)
            cells[m] = home
        if len(left) == len(waiting):
            return cells
        waiting = left


def _free(cells: Ints, weight: Ints, room: Ints) -> Ints:
    rows = (cells != NONE).nonzero()[0]
    return room - np.bincount(cells[rows], weight[rows, cells[rows]], len(room)).astype(np.int64)
