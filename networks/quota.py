"""A policy's limits. The HOE plans within them, and each cell enforces its own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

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
    guard: int = 0
    guard_level: float = math.inf
    """New calls from this level up may use guard units too."""
    reserve: int = 0
    lowest_level: int = 1
    """The only one that may hold the reserve, which is the paper's D_n."""
    caps: Mapping[int, int] = field(default_factory=dict)
    _limits: dict[tuple[int, bool], list[Limit]] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    @property
    def plain(self) -> bool:
        return not (self.guard or self.reserve or self.caps)

    def guards_against(self, level: int, established: bool) -> bool:
        return self.guard > 0 and not established and level < self.guard_level

    def limits(self, level: int, guarded: bool) -> list[Limit]:
        """What bounds a call's units, the narrowest class of calls first."""
        if (known := self._limits.get((level, guarded))) is None:
            if len(self._limits) > _MOST_KEPT:  # a report can name any level
                self._limits.clear()
            known = self._limits[level, guarded] = self._list_limits(level, guarded)
        return known

    def _list_limits(self, level: int, guarded: bool) -> list[Limit]:
        limits = []
        if level in self.caps:
            limits.append(Limit("cap", self.caps[level], level, level))
        if self.reserve and level > self.lowest_level:
            limits.append(Limit("reserve", self.capacity - self.reserve, self.lowest_level + 1))
        guard = self.guard * guarded
        return [*limits, Limit("guard" if guard else "", self.capacity - guard)]


@dataclass(frozen=True)
class Policy:
    """The limits of all cells."""

    lowest_level: int
    reserve: Units
    guard: Units
    guard_level: int | None
    caps: Mapping[int, Units]

    def quota(self, cell: str, capacity: int) -> Quota:
        return Quota(
            capacity,
            self.guard.get(cell, 0),
            self.guard_level or math.inf,
            self.reserve.get(cell, 0),
            self.lowest_level,
            {level: cap[cell] for level, cap in self.caps.items() if cell in cap},
        )
