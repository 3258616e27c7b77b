"""The best grant for one slot: Eqs. 7a to 7j as an integer program.

Eq. 9k also forbids a block larger than the data that waits. The paper's own greedy scheduler breaks
that, so it is left out.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from networks.radio import Ints
from networks.scheduling.schedulers import Slot

TOLERANCE = 1e-4
"""In weighted bits. Values closer than this are equal."""


class Best(NamedTuple):
    grant: Ints
    value: float
    bound: float
    """No grant is worth more. The grant is a proven optimum only if it meets this."""


def exact(slot: Slot, node_limit: int | None = None) -> Best:
    """A limit on nodes, unlike one on time, gives the same answer on every run."""
    grant = np.zeros(slot.rate.shape, dtype=np.int64)
    useful = np.minimum(slot.rate, slot.backlog[:, None]) * (slot.blocks > 0)
    user, column = useful.nonzero()
    if not len(user):
        return Best(grant, 0.0, 0.0)
    # The variables: the blocks of each pair of user and column, then the bits sent to each user.
    pairs, (users, columns), bits = len(user), useful.shape, useful[user, column]
    each = np.arange(pairs)
    carried = sparse.coo_array((bits, (user, each)), shape=(users, pairs))
    taken = sparse.coo_array((np.ones(pairs), (column, each)), shape=(columns, pairs))
    matrix = sparse.bmat([[-carried, sparse.identity(users)], [taken, None]])
    most = np.minimum(np.ceil(slot.backlog[user] / bits), slot.blocks[column])
    found = optimize.milp(
        np.r_[np.zeros(pairs), -slot.weight],
        integrality=np.r_[np.ones(pairs), np.zeros(users)],
        bounds=optimize.Bounds(0, np.r_[most, slot.backlog]),
        constraints=optimize.LinearConstraint(matrix, ub=np.r_[np.zeros(users), slot.blocks]),
        options={"mip_rel_gap": 0, "node_limit": node_limit},
    )
    if found.x is None:
        return Best(grant, 0.0, float(slot.weight @ slot.backlog))
    grant[user, column] = found.x[:pairs].round()
    return Best(grant, slot.value(grant), -found.mip_dual_bound)
