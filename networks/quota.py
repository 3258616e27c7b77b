"""A policy's limits. The HOE plans within them, and each cell enforces its own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from networks.draws import draw

Units = Mapping[str, int]
"""By cell id."""

_MOST_KEPT = 1000


class Limit(NamedTuple):
    """The levels from ``lowest`` to ``highest`` may hold at most ``units`` together."""

    name: str
    """Empty for the cell's capacity."""
    units: int
    lowest: int = 0
    highest: float = math.inf


@dataclass(frozen=True)
class Quota:
    """The limits of one cell."""

    capacity: int
    guard: float = 0
    guard_level: float = math.inf
    """New calls from this level up may use guard units too."""
    reserve: int = 0
    lowest_level: int = 1
    """The only one that may hold the reserve, which is the paper's D_n."""
    caps: Mapping[int, int] = field(default_factory=dict)
    guards: Mapping[int, float] = field(default_factory=dict)
    """By level, beside ``guard``."""
    seed: int = 0
    _limits: dict[tuple[int, int], list[Limit]] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    @cached_property
    def most_guard(self) -> int:
        return math.ceil(max([self.guard, *self.guards.values()]))

    @cached_property
    def plain(self) -> bool:
        """No limit but the capacity binds a call that has its units."""
        return not (self.reserve or self.caps)

    def guard_for(self, call: tuple[str, int], level: int, established: bool) -> int:
        """What a call must leave free. A fraction is the odds that it must leave one more unit."""
        if established or not self.most_guard:
            return 0
        whole, odds = divmod(
            max(self.guard * (level < self.guard_level), self.guards.get(level, 0)), 1
        )
        return int(whole) + bool(odds and draw(self.seed, *call, "guard") < odds)

    def limits(self, level: int, guard: int) -> list[Limit]:
        """What bounds a call's units, the narrowest class of calls first."""
        if (known := self._limits.get((level, guard))) is None:
            if len(self._limits) > _MOST_KEPT:  # a report can name any level
                self._limits.clear()
            known = self._limits[level, guard] = self._list_limits(level, guard)
        return known

    def _list_limits(self, level: int, guard: int) -> list[Limit]:
        limits = []
        if level in self.caps:
            limits.append(Limit("cap", self.caps[level], level, level))
        if self.reserve and level > self.lowest_level:
            limits.append(Limit("reserve", self.capacity - self.reserve, self.lowest_level + 1))
        return [*limits, Limit("guard" if guard else "", self.capacity - guard)]


@dataclass(frozen=True)
class Policy:
    """The limits of all cells."""

    lowest_level: int
    reserve: Units
    guard: Mapping[str, float]
    guard_level: int | None
    caps: Mapping[int, Units]
    guards: Mapping[int, Mapping[str, float]]
    seed: int

    def quota(self, cell: str, capacity: int) -> Quota:
        return Quota(
            capacity,
            self.guard.get(cell, 0),
            self.guard_level or math.inf,
            self.reserve.get(cell, 0),
            self.lowest_level,
            {level: cap[cell] for level, cap in self.caps.items() if cell in cap},
            {level: units[cell] for level, units in self.guards.items() if cell in units},
            self.seed,
        )
