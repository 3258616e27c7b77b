"""The working copy of an assignment, on which a decision tries its moves."""

from collections.abc import Collection
from copy import copy
from typing import NamedTuple

from hoe.decide.arrays import NONE
from hoe.decide.situation import Claim, Option, Situation, rank
from networks.ledger import CallKey, Ledger


class Step(NamedTuple):
    """How the flowchart left one candidate: at step 3, 7, 10 or 11; or at 13 with no cell."""

    cell: int
    number: int
    free: int = 0
    """The units that the call could take without touching another."""
    limit: str = ""
    """The policy's limit that set them, or "queue"; empty for the capacity.

    With "interference" or "crowded", the call would fit.
    """
    reach: int | None = None
    """What it could take from headroom and lower levels too, where it may."""
    displaced: tuple[Claim, ...] = ()


class Board:
    """It holds only what differs from the situation, so a simple decision costs little."""

    _with_needs = frozenset[int]()

    def __init__(self, situation: Situation, asking: Collection[Claim] = ()) -> None:
        self.situation, self.asking = situation, asking
        self.places: dict[Claim, int] = {}
        """The calls whose place was decided anew, also if they stay."""
        self.steps: dict[Claim, list[Step]] = {}
        self.squeezed: set[int] = set()
        """The cells in which calls give up headroom."""
        self.solver_calls = 0
        self.unhelped: list[Claim] = []
        """The calls for which a re-solve was tried, and not adopted."""
        self._ledgers: dict[int, Ledger] = {}
        self._had: dict[Claim, int] = {}
        self._guarding: dict[Claim, tuple[int, int]] = {}

    def copy(self) -> "Board":
        twin = copy(self)
        twin.places, twin.steps, twin._had = self.places.copy(), self.steps.copy(), self._had.copy()
        twin.squeezed, twin._guarding = self.squeezed.copy(), self._guarding.copy()
        twin._ledgers = {n: ledger.copy() for n, ledger in self._ledgers.items()}
        return twin

    def ledger(self, cell: int) -> Ledger:
        if cell not in self._ledgers:
            self._ledgers[cell] = self.situation.ledger(cell)
        return self._ledgers[cell]

    def _measured(self, cell: int) -> Ledger:
        """With the needs up to date."""
        ledger = self.ledger(cell)
        if cell not in self._with_needs:
            self._with_needs |= {cell}
            for key, need in self.situation.needs(cell).items():
                if key in ledger.units and self.situation.claims.get(key) not in self.places:
                    ledger.needs[key] = min(need, ledger.units[key])
        return ledger

    def cell_of(self, call: Claim) -> int:
        return self.places.get(call, call.goal)

    def units_of(self, call: Claim) -> int:
        cell = self.places.get(call, call.goal)
        return 0 if cell == NONE else self.ledger(cell).units[call.key]

    def holders(self, cell: int) -> list[Claim]:
        return [*filter(None, map(self.situation.claims.get, self.ledger(cell).units))]

    @property
    def lost(self) -> list[Claim]:
        return [call for call, cell in self.places.items() if cell == NONE]

    def guard(self, call: Claim, cell: int) -> int:
        """The guard units that a call must leave free.

        A bystander must too where a new call has come in, or that could push it into them.
        """
        quota = (self._ledgers.get(cell) or self.ledger(cell)).quota
        if not quota.most_guard:
            return 0
        own = quota.guard_for(call.key, call.level, call.established or cell == call.goal)
        if call in self.asking:
            return own
        return max([own, *[units for n, units in self._guarding.values() if n == cell]])

    def queued_ahead(self, call: Claim, cell: int) -> int:
        """What the calls before it in a cell's queue need, but for those that a limit holds up."""
        ledger, units = self.ledger(cell), 0
        for other, need in self.situation.queue(cell):
            if rank(other) < rank(call) and self.cell_of(other) == other.goal:
                room, limit = ledger.room(other.key, other.level)
                units += need * (room >= need or not limit)
        return units

    def _kept(self, call: Claim, cell: int) -> int:
        """The free units that are kept for those. Nobody is displaced on their account."""
        if cell == call.goal or not self.situation.queue(cell):
            return 0
        ledger = self.ledger(cell)
        return min(self.queued_ahead(call, cell), max(ledger.capacity - ledger.used, 0))

    def room(
        self, call: Claim, cell: int, tight: bool = False, without: Collection[CallKey] = ()
    ) -> tuple[int, str]:
        """As ``Ledger.room``."""
        ledger = self._measured(cell) if tight else self._ledgers.get(cell) or self.ledger(cell)
        guard, kept = ledger.quota.most_guard and self.guard(call, cell), self._kept(call, cell)
        room, limit = ledger.room(call.key, call.level, max(guard, kept), tight, without)
        return room, "queue" if kept > guard and limit == "guard" else limit

    def below(self, level: int, cell: int) -> list[Claim]:
        """The calls on a cell that this level may displace."""
        if level <= 1:
            return []
        return [call for call in self.holders(cell) if call.level < level and call.preemptable]

    def lift(self, call: Claim) -> tuple[int, int]:
        """Take a call off its cell. Returns the cell and the units that it had."""
        cell, units = self.places.get(call, call.goal), 0
        if cell != NONE:
            units = self.ledger(cell).free(call.key)
        self._had.setdefault(call, units)
        self._guarding.pop(call, None)
        self.places[call] = NONE
        return cell, units

    def put(self, call: Claim, cell: int, need: int, kept: int = 0) -> None:
        """Give a call its need, from other calls' headroom if it must. It may hold ``kept``."""
        ledger, guard = self.ledger(cell), self.guard(call, cell)
        room = max(ledger.room(call.key, call.level, guard)[0], kept)
        had = self._had[call] if cell == call.goal else 0
        if room < need:
            ledger.squeeze(call.key, call.level, need, guard)
        if room < max(need, had):
            self.squeezed.add(cell)
        ledger.hold(call.key, call.level, max(need, min(had, room)), need)
        self.places[call] = cell
        if guard and not call.established:
            self._guarding[call] = cell, guard

    def add_headroom(self) -> None:
        """Last of all, and from free units alone, so that it costs no call its place."""
        for call, cell in self.places.items():
            if cell != NONE and (cell != call.goal or self.units_of(call) > self._had[call]):
                option = self.option(call, cell)
                if option.grant > option.need:
                    ledger = self.ledger(cell)
                    guard = max(ledger.quota.most_guard, self._kept(call, cell))
                    room = ledger.room(call.key, call.level, guard)[0]
                    units = max(min(option.grant, room), option.need)
                    ledger.hold(call.key, call.level, units, option.need)

    def option(self, call: Claim, cell: int) -> Option:
        for option in self.situation.options(call):
            if option.cell == cell:
                return option
        raise LookupError(cell)

    def victims(self, call: Claim, cell: int, need: int, among: list[Claim]) -> list[Claim]:
        """Those that must go for a need to fit, once all headroom has gone."""
        ledger = self._measured(cell)
        victims: list[Claim] = []
        guard = max(self.guard(call, cell), self._kept(call, cell))
        for limit in ledger.quota.limits(call.level, guard):
            gone = [call.key, *[each.key for each in victims]]
            if (shortfall := need + ledger.taken(limit, True, gone) - limit.units) > 0:
                counted = [v for v in among if limit.lowest <= v.level <= limit.highest]
                victims += self._fewest([v for v in counted if v not in victims], ledger, shortfall)
        return victims

    def _fewest(self, among: list[Claim], ledger: Ledger, shortfall: int) -> list[Claim]:
        """The lowest levels first; in the last of them, as few and as small as will do.

        Within a level, those that were just moved go last, and among equals the newest first.
        """
        needs, victims = ledger.needs, []
        moved = zip(among, self.situation.just_moved(among), strict=True)
        queue = sorted([((v.level, recent), -needs[v.key], -v.age, v) for v, recent in moved])
        for place, (kind, _, _, victim) in enumerate(queue):
            if needs[victim.key] >= shortfall:
                enough = [x for x in queue[place:] if x[0] == kind and -x[1] >= shortfall]
                victim = max(enough, key=lambda x: x[1])[3]
            victims.append(victim)
            shortfall -= needs[victim.key]
            if shortfall <= 0:
                break
        for victim in victims[-2::-1]:  # a large last victim can make earlier ones needless
            if shortfall + needs[victim.key] <= 0:
                shortfall += needs[victim.key]
                victims.remove(victim)
        return victims

    def rival(self, call: Claim) -> Claim | None:
        """Who takes a lost call's place. It is read off the plan, so a bad plan gives itself away.

        None if the call had no place, or gave it up because it no longer fitted there.
        """
        home = call.goal
        if home == NONE:
            return None
        need = next((x.need for x in self.situation.options(call) if x.cell == home), None)
        if need is None or need > self._had[call]:
            return None
        entrants = [
            other
            for other, cell in self.places.items()
            if cell == home and (other.goal != home or self.units_of(other) > self._had[other])
        ]
        pushers = [x for x in entrants if any(call in s.displaced for s in self.steps.get(x, ()))]
        return max(pushers or entrants, key=lambda other: other.level, default=None)
