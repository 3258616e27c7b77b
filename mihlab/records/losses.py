"""The invariant that no call is lost for lack of units while a cell had room for it.

It shares no code with the HOE or the ledgers' rules, and reads the cells' own holdings and the
terminals' own links. From the HOE it takes only the orders that are still on their way,
and the queues.
"""

import asyncio
import math
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from mihlab.scenario.model import HOE, INFOSERVER, Scenario
from mihlab.scenario.timing import timing
from networks.cell import Cell
from networks.ledger import CallKey
from terminals.calls import Call
from terminals.terminal import Terminal
from terminals.world import World

_MEMORY = 10  # times the wait after which a peer is given up


class LossAuditor:
    def __init__(self, scenario: Scenario, report: Callable[[str, object, str], None]) -> None:
        self._report, self._clock = report, asyncio.get_running_loop().time
        plugin = scenario.deciding_plugin
        self._active = not (plugin and plugin.policy)  # a policy of one's own may refuse any call
        self._preemption, self._varies = scenario.policy.preemption, scenario.interference_varies
        self.news_s = 0.0 if scenario.ideal else timing(scenario).give_up_s
        self._stale_s = 0.0 if scenario.ideal else scenario.hoe.stale_after_s
        self._memory_s = _MEMORY * self.news_s
        self._used = defaultdict[str, int](int)
        self._freed = defaultdict[str, deque[tuple[float, int]]](deque)
        """By cell: when how many units came free."""
        self._promised = defaultdict[str, dict[CallKey, int]](dict)
        self._bound_for: dict[CallKey, str] = {}
        self._awaited = defaultdict[str, dict[CallKey, int]](dict)
        self._queued: dict[CallKey, str] = {}
        self._disturbed: dict[str, float] = {}

    def watch(self, world: World, terminals: Mapping[str, Terminal]) -> None:
        self._world, self._terminals = world, terminals

    def disturbed(self, entity: str) -> None:
        """It went up or down, or a frame to or from it was lost, so the HOE may be behind."""
        self._disturbed[entity] = self._clock()

    def ledger_changed(self, cell: Cell) -> None:
        self._free(cell.id, self._used[cell.id] - cell.ledger.used)
        self._used[cell.id] = cell.ledger.used

    def call_linked(self, call: Call, cell: str) -> None:
        if self._bound_for.get(call.key) == cell:
            self._withdraw(call.key, kept=self._world.by_id[cell].ledger.units[call.key])

    def call_ended(self, call: Call) -> None:
        self._withdraw(call.key)
        if self._queued:
            self._dequeue(call.key)

    def decided(
        self,
        since_s: float,
        orders: Sequence[tuple[CallKey, str, int]],
        waits: Mapping[CallKey, tuple[str, int]],
    ) -> None:
        if not self.news_s:  # the HOE knows the present, whenever the trouble began
            since_s = self._clock()
        lost = []
        for key, id, units in orders:
            if key in self._bound_for:
                self._withdraw(key, kept=math.inf)
            if self._queued:
                self._dequeue(key)
            if not (call := self._call(key)):
                self._free(id, units)  # the HOE has yet to hear that it is over
            elif not id:
                lost.append(call)
            elif call.cell != id or self._world.by_id[id].ledger.units.get(key) != units:
                self._bound_for[key], self._promised[id][key] = id, units
        for key, (id, units) in waits.items():
            if self._call(key):
                self._queued[key], self._awaited[id][key] = id, units
        if lost and self._active:
            ordered = {key: id for key, id, _ in orders}
            for call in lost:
                self._judge(call, since_s - self.news_s, ordered)

    def _judge(self, call: Call, since_s: float, ordered: Mapping[CallKey, str]) -> None:
        terminal, now = self._terminals[call.terminal], self._clock()
        doubted = now - self._memory_s
        if since_s < doubted or self._doubted(doubted, HOE, INFOSERVER, call.terminal):
            return
        if terminal.standing.changed_s >= since_s - self._stale_s:
            return
        heard = [links for at_s, links in terminal.reported if at_s >= since_s - self._stale_s]
        for n, link in self._world.measure(terminal.row, call.rate_kbps).items():
            cell = self._world.cells[n]
            if self._varies and cell.spec.band:  # its interference may be what keeps the call out
                continue
            if not self._world.is_wired(cell) or self._doubted(doubted, cell.id):
                continue
            need: float = link.units
            room = self._room(call, terminal, cell, ordered, since_s, need)
            if room >= need:
                need = max([need, *[x[n].units if n in x else math.inf for x in heard]])
                room -= sum(units for at_s, units in self._freed[cell.id] if at_s >= since_s)
            if room >= need:
                detail = (
                    f"{call.terminal} needed {need} units, and could have had {room} of {cell.id}"
                )
                self._report("needless-loss", call.key, detail)

    def _room(
        self,
        call: Call,
        terminal: Terminal,
        cell: Cell,
        ordered: Mapping[CallKey, str],
        since_s: float,
        need: float,
    ) -> int:
        """What is free for a call, or held by those it may displace. Below the need, a bound."""
        quota, may = cell.ledger.quota, self._preemption and terminal.profile.may_preempt
        if not may or call.level == quota.lowest_level:  # then a full cell needs no closer look
            leaving = sum([cell.ledger.units.get(key, 0) for key in ordered])
            if (most := quota.capacity - cell.ledger.used + leaving) < need:
                return most
        taken = same = upper = 0
        settled_s, holdings = since_s - self._stale_s, cell.ledger.units.copy()
        for key, units in self._promised[cell.id].items():
            holdings[key] = max(units, holdings.get(key, 0))
        holdings.pop(call.key, None)
        for key, units in holdings.items():
            if key in ordered and ordered[key] != cell.id:
                continue
            other, level = self._terminals.get(key[0]), None
            if (
                other
                and other.call
                and other.call.number == key[1]
                and other.standing.changed_s < settled_s
            ):
                level = other.standing.level
                if may and level < call.level and other.profile.preemptable:
                    continue
            taken += units
            same += units * (level in (None, call.level))
            upper += units * (level != quota.lowest_level)
        # The guard binds a displaced call too, where a new call has taken its place.
        entering = [key for key, id in ordered.items() if id == cell.id and self._is_new(key)]
        entering += [call.key] * self._is_new(call.key, since_s)
        guard = max([0, *map(partial(self._guard, cell), entering)]) if quota.most_guard else 0
        kept = sum(self._kept(cell, key) for key in self._awaited[cell.id] if key != call.key)
        rooms = [quota.capacity - taken - max(guard, kept)]
        if call.level in quota.caps:
            rooms.append(quota.caps[call.level] - same)
        if call.level > quota.lowest_level:
            rooms.append(quota.capacity - quota.reserve - upper)
        return min(rooms)

    def _guard(self, cell: Cell, key: CallKey) -> int:
        """With a fraction rounded up."""
        quota, call = cell.ledger.quota, self._call(key)
        if call is None or call.earlier_levels:
            return quota.most_guard
        common = quota.guard if call.level < quota.guard_level else 0
        return math.ceil(max(common, quota.guards.get(call.level, 0)))

    def _kept(self, cell: Cell, key: CallKey) -> int:
        """What a waiting call needs now, or did when it was last heard."""
        call, terminal = self._call(key), self._terminals[key[0]]
        assert call
        heard = [
            self._world.measure(terminal.row, call.rate_kbps),
            *(x for _, x in terminal.reported),
        ]
        return max(
            [self._awaited[cell.id][key], *(x[cell.index].units for x in heard if cell.index in x)]
        )

    def _dequeue(self, key: CallKey) -> None:
        if id := self._queued.pop(key, None):
            self._free(id, self._awaited[id].pop(key))

    def _is_new(self, key: CallKey, since_s: float | None = None) -> bool:
        call, since_s = self._call(key), since_s or self._clock() - self.news_s
        return call is None or call.connected_s is None or call.connected_s >= since_s

    def _call(self, key: CallKey) -> Call | None:
        call = self._terminals[key[0]].call if key[0] in self._terminals else None
        return call if call and call.number == key[1] else None

    def _doubted(self, since_s: float, *entities: str) -> bool:
        return bool(self._disturbed) and any(
            self._disturbed.get(id, -math.inf) >= since_s for id in entities
        )

    def _withdraw(self, key: CallKey, kept: float = 0) -> None:
        if (id := self._bound_for.pop(key, None)) and (units := self._promised[id].pop(key)) > kept:
            self._free(id, int(units - kept))

    def _free(self, id: str, units: int) -> None:
        if units > 0 and self.news_s:
            freed, now = self._freed[id], self._clock()
            freed.append((now, units))
            while freed[0][0] < now - self._memory_s:
                freed.popleft()
