"""The experiment of section 5.3: at each size, the levels are solved in turn from empty cells.

``profit``, ``greedy`` and ``regret`` run at all sizes, and the other solvers and the differences at
every twelfth. A better solver leaves less for the lower levels, so it can earn less at level 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.profit import Desirability
from hoe.decide.solvers import Problem, solver
from mihlab.experiments.studies.priority.layout import SIZES, Stack, draw

FEW_SIZES = SIZES[::12]
_QUICK = ("profit", "greedy", "regret")
"""The others take many times as long, so they run at ``FEW_SIZES`` only."""
_BY_DESIRABILITY = ("greedy", "regret")


class Variant(NamedTuple):
    solver: str
    desirability: Desirability = "efficiency"

    @property
    def name(self) -> str:
        """Its own for each desirability, so that a filter on the solver never mixes them."""
        main = self.desirability == "efficiency"
        return self.solver if main else f"{self.solver}+{self.desirability}"

    @property
    def sizes(self) -> range:
        return SIZES if self.solver in _QUICK else FEW_SIZES

    @property
    def ranks(self) -> bool:
        """Whether the paper tries it with both desirabilities."""
        return self.solver in _BY_DESIRABILITY


def variants(solvers: Sequence[str]) -> list[Variant]:
    main = [Variant(name) for name in solvers]
    return main + [Variant(each.solver, "normalized-profit") for each in main if each.ranks]


def reference(solvers: Sequence[str]) -> str:
    return "regret" if "regret" in solvers else solvers[0]


def pairs(solvers: Sequence[str]) -> list[tuple[Variant, Variant]]:
    """What is compared with what: solvers with Algorithm 2, and desirabilities with each other."""
    base = reference(solvers)
    return [
        (each, Variant(base if each.desirability == "efficiency" else each.solver))
        for each in variants(solvers)
        if each != Variant(base)
    ]


def difference(one: Variant, other: Variant) -> str:
    return f"{one.name} - {other.name}"


def measure(solvers: Sequence[str], seed: int, number: int) -> dict[str, Floats]:
    """One draw's metrics by size, level and metric: of each variant, and of each pair."""
    world, chosen = draw(seed, number), variants(solvers)
    stacks = {sizes: Stack(world, sizes) for sizes in {each.sizes for each in chosen}}
    found = {
        each.name: stacks[each.sizes].metrics(assign(stacks[each.sizes], each)) for each in chosen
    }
    few = {each: found[each.name][:: FEW_SIZES.step // each.sizes.step] for each in chosen}
    return found | {difference(*pair): few[pair[0]] - few[pair[1]] for pair in pairs(solvers)}


def assign(stack: Stack, variant: Variant) -> Ints:
    """Each row's cell."""
    solve, wish = solver(variant.solver), stack.desirability(variant.desirability)
    cell = np.full(len(stack.profit), NONE)
    solved: dict[tuple[int, ...], tuple[Ints, Ints]] = {}
    for levels in stack.rows:
        free, counts = stack.capacity, tuple[int, ...]()
        for rows in reversed(levels):
            # A newcomer leaves the problems of the levels above its own as they were.
            counts += (rows.stop - rows.start,)
            if counts not in solved:
                weight = stack.weight[rows]
                chosen = solve(Problem(stack.profit[rows], weight, free, wish[rows])).assignment
                solved[counts] = chosen, free - _held(chosen, weight)
            cell[rows], free = solved[counts]
    return cell


def _held(chosen: Ints, weight: Ints) -> Ints:
    units = weight[np.arange(len(chosen)), chosen]
    return np.bincount(chosen + 1, units, weight.shape[1] + 1)[1:].astype(np.int64)
