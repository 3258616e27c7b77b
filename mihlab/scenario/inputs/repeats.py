"""Rows that share a time, because the clock is coarser than the log."""

import numpy as np

from networks.radio import Floats

MAX_TICK_S = 60.0


def tick_of(least_step_s: float, mostly_repeats: bool) -> float:
    """How long one time lasts on the clock. A few repeats among sparse rows share a second."""
    coarse = mostly_repeats or least_step_s % MAX_TICK_S == 0
    return min(least_step_s, MAX_TICK_S if coarse else 1.0)


def spread(rows: Floats, tick_s: float, end_s: float) -> Floats:
    """New times for sorted rows of time, x and y: each group fills its tick, not a longer gap.

    The track still ends at ``end_s``, so a group there moves into the tick before it.
    """
    old = rows[:, 0]
    starts = np.flatnonzero(np.diff(old, prepend=-np.inf))
    sizes = np.diff(starts, append=len(old))
    elsewhere = (rows[:, 1:3] != rows[starts.repeat(sizes), 1:3]).any(axis=1)
    moves = np.logical_or.reduceat(elsewhere, starts)  # mere copies of a row say nothing
    ticks = np.minimum(np.diff(old[starts], append=np.inf), tick_s) * moves
    new: Floats = old + (np.arange(len(old)) - starts.repeat(sizes)) * (ticks / sizes).repeat(sizes)
    if moves[-1] and old[-1] >= end_s:
        if len(starts) < 2:
            return old
        first, from_s = starts[-2], old[starts[-2]]
        if end_s - from_s >= 2 * tick_s:
            first, from_s = starts[-1], end_s - tick_s * (1 - 1 / sizes[-1])
        new[first:] = np.linspace(from_s, end_s, len(old) - first)
    return np.round(new, 6, out=new)
