"""What a decision is given: its rules, and a situation that it can ask about."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol

from hoe.decide.arrays import NONE, Bools, Floats, Ints
from hoe.decide.solvers import Solver
from networks.ledger import CallKey, Ledger


@dataclass(frozen=True)
class Rules:
    solver: str | Solver = "regret"
    strategy: Literal["flowchart", "global"] = "flowchart"
    preemption: bool = True
    displace_equals: bool = True
    free_cells_first: bool = False
    stickiness: float = 0.0
    """The share by which a call's own cell counts as more profitable."""
    degrading: bool = False
    """Some calls can shrink."""

    @property
    def without_solver(self) -> "Rules":
        return replace(self, solver="profit", strategy="flowchart")


@dataclass(eq=False, slots=True)
class Claim:
    """A call, as far as decisions go."""

    key: CallKey
    age: int
    """Lower for an older call."""
    level: int = 1
    goal: int = NONE
    """The cell that it is on or bound for."""
    established: bool = False
    """It has had a link."""
    may_preempt: bool = True
    preemptable: bool = True
    stretch: float = 1.0
    """Its full rate as a multiple of its least, which is what its need is for."""
    queue_places: int = 0
    """It waits for units, unless so many of its level do already."""
    awaited: int = NONE
    """The cell in whose queue it is."""

    @property
    def placed(self) -> bool:
        """It has been admitted. Headroom gives way to such calls, and keeps new ones out."""
        return self.established or self.goal != NONE


def rank(call: Claim) -> tuple[int, int]:
    """The order of a queue: by level, and then by age."""
    return -call.level, call.age


class Option(NamedTuple):
    """A cell that a call could use."""

    cell: int
    need: int
    grant: int
    """The need with its headroom."""
    profit: float
    fading: bool = False


class Table(NamedTuple):
    """The options of many calls, as matrices of call by cell. A profit of 0 is out of reach."""

    cells: list[int]
    profit: Floats
    need: Ints
    desirability: Floats
    fading: Bools | bool = False


class Situation(Protocol):
    """Each call stands at its goal: a decision builds on plans that are still under way."""

    @property
    def claims(self) -> Mapping[CallKey, Claim]:
        """A ledger may also name calls that are unknown, and so cannot be moved."""

    def ledger(self, cell: int) -> Ledger:
        """A copy that the decision may change."""

    def needs(self, cell: int) -> Mapping[CallKey, int]:
        """Where those of the ledger may be behind. Few decisions ask, since few take headroom."""

    def options(self, call: Claim) -> Sequence[Option]:
        """The best first."""

    def table(self, calls: Sequence[Claim]) -> Table:
        """The same profits and needs as ``options`` gives. The goals are among its cells."""

    def queue(self, cell: int) -> Sequence[tuple[Claim, int]]:
        """The calls that wait for a cell, each with its need."""

    def neighbourhood(self, call: Claim) -> Collection[int]:
        """The cells whose calls may be solved again for this one."""

    def just_moved(self, calls: Sequence[Claim]) -> list[bool]: ...

    def harm(self, places: Mapping[Claim, int], call: Claim, cell: int) -> float:
        """The highest level that the interference from this call, on this cell, would leave short.

        ``places`` are the decision's moves so far. 0 is no harm.
        """
