"""The invariants that every run checks, on the cells' own ledgers and the terminals' own calls."""

import asyncio
from collections import Counter
from collections.abc import Mapping
from typing import Any

from mihlab.records.losses import LossAuditor
from mihlab.scenario.model import Scenario
from mihlab.scenario.timing import timing
from networks.cell import Cell
from networks.ledger import CallKey
from terminals.calls import Call
from terminals.terminal import Terminal
from terminals.world import World

MAX_LISTED = 1000


class Auditor:
    def __init__(self, scenario: Scenario) -> None:
        self.violations: list[dict[str, Any]] = []
        self.equals_displaced = 0
        self.losses = LossAuditor(scenario, self._report)
        self._displace_equals = scenario.policy.displace_equals
        reservation_s, stale_after_s = timing(scenario).reservation_s, scenario.hoe.stale_after_s
        # The HOE may reserve for a call just before it hears that the call is over.
        self._grace_s = 0.0 if scenario.ideal else 2 * reservation_s
        self._news_s = 2 * reservation_s + stale_after_s  # and a level may change after an order
        self._loop = asyncio.get_running_loop()
        self._cells: dict[str, Cell] = {}
        self._terminals: Mapping[str, Terminal] = {}
        self._reported: set[tuple[str, object]] = set()
        self._changed: dict[Cell, None] = {}
        self._orphans: dict[tuple[str, CallKey], float] = {}

    def watch(self, world: World, terminals: Mapping[str, Terminal]) -> None:
        self._cells, self._terminals = {cell.id: cell for cell in world.cells}, terminals
        self.losses.watch(world, terminals)

    def ledger_changed(self, cell: Cell) -> None:
        if cell.ledger.used > cell.ledger.capacity:
            self._capacity(cell, cell.ledger.used)
        if self.losses.news_s:
            self.losses.ledger_changed(cell)
        if not cell.ledger.quota.plain:
            if not self._changed:  # a step changes many holdings, which are looked at together
                self._loop.call_soon(self._limits)
            self._changed[cell] = None

    def call_linked(self, call: Call, cell: str) -> None:
        """Its last cell is looked at now, and all others in the next sweep."""
        self.losses.call_linked(call, cell)
        last = self._cells.get(call.cell)
        if last and last.id != cell and call.key in last.attached:
            self._single_cell(call.terminal, [last.id, cell])

    def call_ended(self, call: Call) -> None:
        self.losses.call_ended(call)
        if not (call.displaced_by and (rival := self._terminals.get(call.displaced_by))):
            return
        if rival.standing.level == call.level and self._displace_equals:
            self.equals_displaced += 1
        elif rival.standing.level <= call.level:
            changed_s = max(
                rival.standing.changed_s, self._terminals[call.terminal].standing.changed_s
            )
            if self._loop.time() - changed_s < self._news_s:
                return
            detail = (
                f"{call.terminal} (level {call.level}) was displaced for "
                f"{rival.id} (level {rival.standing.level})"
            )
            self._report("priority", call.key, detail)

    def sweep(self, *, final: bool = False) -> None:
        """Check all ledgers from scratch. The final sweep allows no grace."""
        now, orphans = self._loop.time(), {}
        serving: dict[str, str] = {}
        for cell in self._cells.values():
            self._capacity(cell, sum(cell.ledger.units.values()) + cell.lent_units * final)
            for id, _ in cell.attached:
                if serving.setdefault(id, cell.id) != cell.id:
                    self._single_cell(id, [serving[id], cell.id])
            for key, units in cell.ledger.units.items():
                terminal = self._terminals.get(key[0])
                if terminal and terminal.call and terminal.call.number == abs(key[1]):
                    continue
                since = orphans[cell.id, key] = self._orphans.get((cell.id, key), now)
                if final or key in cell.attached or now - since > self._grace_s:
                    detail = f"{cell.id} holds {units} units for {key[0]}'s ended call {key[1]}"
                    self._report("no-leak", (cell.id, key), detail)
        self._orphans = orphans

    def _capacity(self, cell: Cell, used: int) -> None:
        if used > (capacity := cell.spec.capacity_units):
            self._report("capacity", cell.id, f"{cell.id} holds {used} of {capacity} units")

    def _limits(self) -> None:
        """A call whose level has changed keeps its units, so those are not counted."""
        changed, self._changed = self._changed, {}
        for cell in changed:
            quota, held = cell.ledger.quota, Counter[int]()
            for (id, number), units in cell.ledger.units.items():
                call = self._terminals[id].call if id in self._terminals else None
                if call and call.number == number and not call.earlier_levels:
                    held[call.level] += units
            for level, cap in quota.caps.items():
                if held[level] > cap:
                    detail = (
                        f"level {level} holds {held[level]} units of {cell.id}, capped at {cap}"
                    )
                    self._report("cap", (cell.id, level), detail)
            left = quota.capacity - held.total() + held[quota.lowest_level]
            if left < quota.reserve:
                detail = (
                    f"higher levels leave {left} units of {cell.id}'s reserve of {quota.reserve}"
                )
                self._report("reserve", cell.id, detail)

    def _single_cell(self, terminal: str, cells: list[str]) -> None:
        self._report("single-cell", terminal, f"{terminal} is served by {' and '.join(cells)}")

    def _report(self, invariant: str, subject: object, detail: str) -> None:
        if (invariant, subject) not in self._reported and len(self.violations) < MAX_LISTED:
            self._reported.add((invariant, subject))
            entry = {"time_s": self._loop.time(), "invariant": invariant, "detail": detail}
            self.violations.append(entry)
