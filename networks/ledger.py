"""Who holds a cell's units. The cell has the true ledger, and the HOE plans on copies."""

import operator
from collections.abc import Collection
from itertools import compress, repeat
from typing import NamedTuple

from networks.quota import Limit, Quota

CallKey = tuple[str, int]
"""A terminal's id, and the number of its call."""

NOBODY = ("", -1)

_ZEROS = repeat(0)


def prepared(call: CallKey) -> CallKey:
    """Under which a conditional handover's target holds units for a call; and the way back."""
    return call[0], -call[1]


class Demand(NamedTuple):
    """What a reservation asks of a cell."""

    level: int
    units: int
    need: int
    """A cell that has less than ``units`` free grants down to this."""
    new: bool
    """The call has not had a link, so guard units apply."""
    squeeze: bool
    """Other calls give up headroom, if the need calls for that."""


class Ledger:
    """What a call holds beyond its need is its headroom."""

    __slots__ = ("_plain", "capacity", "levels", "needs", "quota", "units", "used")

    def __init__(self, quota: Quota) -> None:
        self.quota, self.capacity, self._plain = quota, quota.capacity, quota.plain
        self.units: dict[CallKey, int] = {}
        self.needs: dict[CallKey, int] = {}
        """Never more than the units."""
        self.levels: dict[CallKey, int] = {}
        self.used = 0

    def copy(self) -> "Ledger":
        twin = Ledger.__new__(Ledger)
        twin.quota, twin.capacity, twin._plain = self.quota, self.capacity, self._plain
        twin.units, twin.needs = self.units.copy(), self.needs.copy()
        twin.levels, twin.used = self.levels.copy(), self.used
        return twin

    def room(
        self,
        call: CallKey,
        level: int,
        guard: int = 0,
        tight: bool = False,
        without: Collection[CallKey] = (),
    ) -> tuple[int, str]:
        """The most that a call could hold, and the name of the limit that sets it.

        It leaves ``guard`` units free. ``tight`` takes the other calls' headroom as free,
        and those in ``without`` as gone.
        """
        if self._plain and not (tight or without):
            free = self.capacity - guard - self.used + self.units.get(call, 0)
            return free, "guard" if guard else ""
        gone, limits = {call, *without}, self.quota.limits(level, guard)
        if len(limits) == 1:
            return limits[0].units - self.taken(limits[0], tight, gone), limits[0].name
        return min([(x.units - self.taken(x, tight, gone), x.name) for x in limits])

    def taken(self, limit: Limit, tight: bool, without: Collection[CallKey]) -> int:
        """The units that count toward a limit."""
        held, levels = self.needs if tight else self.units, self.levels
        _, _, lowest, highest = limit
        if not lowest:
            total = sum(held.values()) if tight else self.used
            return total - sum(map(held.get, without, _ZEROS))
        counted = [call for call in held if lowest <= levels[call] <= highest]
        return sum([held[call] for call in counted if call not in without])

    def hold(self, call: CallKey, level: int, units: int, need: int) -> None:
        """Set a holding, whether or not it fits."""
        self.used += units - self.units.get(call, 0)
        self.units[call], self.levels[call] = units, level
        self.needs[call] = need if need < units else units

    def take_over(self, call: CallKey) -> None:
        """What was prepared for a call becomes its own."""
        if (spare := prepared(call)) in self.units:
            level, need = self.levels[spare], self.needs[spare]
            self.hold(call, level, self.free(spare), need)

    def free(self, call: CallKey) -> int:
        """Returns the units that it held."""
        if call not in self.units:
            return 0
        self.used -= (units := self.units.pop(call))
        del self.needs[call], self.levels[call]
        return units

    def squeeze(self, call: CallKey, level: int, need: int, guard: int) -> list[CallKey]:
        """Cut other calls' headroom, the lowest levels' first, until a need fits. Returns those."""
        units, levels, cut = self.units, self.levels, []
        above = map(operator.lt, self.needs.values(), units.values())  # their keys are in one order
        spare = [each for each in compress(units, above) if each != call]
        spare.sort(key=levels.__getitem__)
        for limit in self.quota.limits(level, guard):
            shortfall = need + self.taken(limit, False, (call,)) - limit.units
            for other in spare:
                if shortfall <= 0:
                    break
                if limit.lowest <= levels[other] <= limit.highest:
                    less = min(shortfall, units[other] - self.needs[other])
                    units[other] -= less
                    self.used -= less
                    shortfall -= less
                    cut.append(other)
        return cut
