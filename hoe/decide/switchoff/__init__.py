"""Which cells to switch off: Rubio-Loyola et al., "Fast and Efficient Energy-Oriented Cell
Assignment in Heterogeneous Networks".
"""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

import numpy as np

from hoe.decide.arrays import NONE, Bools, Floats, Ints
from hoe.decide.switchoff.assignment import Arrays, assign
from hoe.decide.switchoff.excap import turn_off

EVALUATIONS = 1000
"""When a rival stops (section 6.3)."""

_RIVALS = ("genetic", "harmony", "annealing")
METHODS = ("excap", "excap-no-off", *_RIVALS)


class Network(NamedTuple):
    """Matrices are user by cell."""

    signal: Floats
    """The power received, over the noise of the whole band. A user goes to its strongest cell."""
    demand: Floats
    """The share of a cell that a user takes at 1 bit/s/Hz. Infinite where it is out of reach."""
    optional: Bools
    """The cells that may be switched off. Only these count as active."""
    coupled: bool = True
    """If not, ``demand`` is the share itself, whatever the loads."""


class Solution(NamedTuple):
    cell: Ints
    """Each user's cell, or -1."""
    share: Floats
    """The alpha of Eq. 2."""
    active_cells: int
    profit: float
    """The sum of u - alpha over the users who are served."""
    evaluations: int

    @property
    def served(self) -> int:
        return int((self.cell != NONE).sum())


def solver(method: str) -> Callable[[Network, int], Solution]:
    """Compile a method, or load it. It takes a network and a seed.

    It seeks the most users, then the fewest cells, then the most profit.
    """
    rival = getattr(import_module(f"{__name__}.rivals"), method) if method in _RIVALS else None

    def solve(network: Network, seed: int) -> Solution:
        on, evaluations = np.ones(len(network.optional), dtype=np.bool_), 1
        if rival and len(on):
            rival(_arrays(network), on, seed % 2**32, evaluations := EVALUATIONS)
        elif method == "excap":
            evaluations = turn_off(_arrays(network), on)
        return evaluate(network, on)._replace(evaluations=evaluations)

    return solve


def evaluate(network: Network, on: Bools) -> Solution:
    """Algorithms 5 and 6 with only some cells to choose from."""
    cell, share = np.empty(len(network.signal), dtype=np.int64), np.empty(len(network.signal))
    _, active, profit = assign(_arrays(network), np.array(on, dtype=np.bool_), cell, share)
    return Solution(cell, share, active, profit, 1)


def _arrays(network: Network) -> Arrays:
    signal, demand = (
        np.array(m.T, np.float64, order="C") for m in (network.signal, network.demand)
    )
    return signal, demand, np.array(network.optional, dtype=np.bool_), network.coupled
