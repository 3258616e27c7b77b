"""One round of annealing. Cells may overflow on the way, for a fine that grows while they do."""

from typing import NamedTuple

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.solvers.hybrid.moves import try_moves
from hoe.decide.solvers.hybrid.state import Options, State, shortfall
from networks.jit import leaf, routine

_COOLING = 0.3  # over a round
_DESCENT, _LONGEST_DESCENT = 10, 30  # sweeps; the longer one is for cells that stay overfull


class Search(NamedTuple):
    options: Options
    state: State
    size: Floats
    """Each terminal's factor on the temperature."""
    least_fine: Floats
    random: Ints
    """The generator's state. NumPy's own would be shared with other callers."""
    best: Ints
    """The best feasible assignment so far."""
    spent: Floats
    """The share of the time limit that is gone."""


@routine
def anneal(search: Search, temperature: float, sweeps: int, gap: float) -> float:
    """Cool, then descend to a feasible local optimum. Takes and returns the best's shortfall."""
    for n in range(len(search.least_fine)):
        search.state.fine[n] = search.least_fine[n]
    for sweep in range(sweeps + _LONGEST_DESCENT):
        if search.spent[0] >= 1:
            break
        warm = sweep < sweeps
        moved = _sweep(search, temperature * _COOLING ** (sweep / sweeps) if warm else 0.0)
        if _adapt_fines(search, 2.0 if warm else 3.0, 0.7 if warm else 1.0):
            continue
        gap = _keep_if_better(search, gap)
        if not warm and (not moved or sweep >= sweeps + _DESCENT):
            break
    return gap


@leaf
def _sweep(search: Search, temperature: float) -> bool:
    moved, random = False, search.random
    for m in range(len(search.best)):
        random[0] = random[0] * 6364136223846793005 + 1442695040888963407  # Knuth's MMIX
        bits = (random[0] >> 33) & (2**31 - 1)
        allowed = -temperature * search.size[m] * np.log((bits + 1) / 2**31)
        moved |= try_moves(search.options, search.state, m, allowed, bits)
    return moved


@leaf
def _adapt_fines(search: Search, up: float, down: float) -> bool:
    """Returns whether any cell is overfull."""
    overfull, fine = False, search.state.fine
    for n in range(len(search.least_fine)):
        if search.state.free[n] < 0:
            fine[n], overfull = fine[n] * up, True
        else:
            fine[n] = max(fine[n] * down, search.least_fine[n])
    return overfull


@leaf
def _keep_if_better(search: Search, gap: float) -> float:
    now = shortfall(search.options, search.state)
    if now < gap:
        for m in range(len(search.best)):
            n = search.options.cell[search.state.choice[m]]
            search.best[m] = NONE if n == len(search.least_fine) else n
    return min(now, gap)
