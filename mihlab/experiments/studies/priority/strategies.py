"""What section 4.2 only claims: that the flowchart loses nothing against a full re-solve.

Both strategies place the new call by the flowchart, and adopt a solver's answer only if it is
better, which is our rule. So ``global`` differs only in when it asks, and for which levels.
Re-solves have no stickiness here. A call that loses its cell is dropped, even if it is served
later.
"""

import numpy as np

from hoe.decide.arrays import NONE, Floats
from hoe.decide.plan import decide
from hoe.decide.situation import Claim, Rules, Table
from mihlab.experiments.studies.priority import layout
from mihlab.experiments.studies.priority.layout import METRICS, Stack, draw, with_total
from mihlab.experiments.studies.priority.tabled import Tabled
from networks.ledger import Ledger
from networks.quota import Quota

STRATEGIES = {
    "global": Rules("regret", "global"),
    "flowchart": Rules("regret", "flowchart"),
    "flowchart-no-solver": Rules("profit", "flowchart"),
}
DIFFERENCE = "flowchart-minus-global"
LEVELS = (*layout.LEVELS, "all")
COLUMNS = (*METRICS, "handovers", "dropped", "solver_calls")


def measure(seed: int, number: int) -> dict[str, Floats]:
    """One draw: each strategy by size, level and column."""
    stack = Stack(draw(seed, number), range(1, layout.SIZES[-1] + 1))
    found = {name: grow(stack, rules)[layout.SIZES[0] - 1 :] for name, rules in STRATEGIES.items()}
    return found | {DIFFERENCE: found["flowchart"] - found["global"]}


def grow(stack: Stack, rules: Rules) -> Floats:
    """Terminals join one by one, and each triggers a decision. Counts run from the first."""
    wish = stack.desirability("efficiency")
    ledgers = [Ledger(Quota(capacity)) for capacity in stack.capacity.tolist()]
    situation, cell = Tabled(ledgers), np.full(stack.sizes[-1], NONE)
    before, after = np.empty_like(stack.level), np.empty_like(stack.level)
    calls = np.full((len(stack.sizes), len(LEVELS)), np.nan)  # they belong to no one level
    for at, levels in enumerate(stack.rows):
        rows = slice(levels[0].start, levels[-1].stop)
        present = stack.terminal[rows]
        newest = int(present.argmax())
        call = Claim(("", at), at, int(stack.level[rows][newest]))
        table = Table([*range(len(ledgers))], stack.profit[rows], stack.weight[rows], wish[rows])
        situation.join(call, table, present.argsort())
        board = decide(situation, [call], rules)
        situation.adopt(board)
        before[rows], calls[at, -1] = cell[present], board.solver_calls
        for each, n in board.places.items():
            cell[each.age] = n
        after[rows] = cell[present]
    left = (before != NONE) & (after != before)
    events = [with_total(stack.sums(left & to)) for to in (after != NONE, after == NONE)]
    return np.dstack([stack.metrics(after, pooled=True), np.dstack([*events, calls]).cumsum(0)])
