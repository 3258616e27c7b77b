"""Conditional handover: targets hold units for a call before its terminal sets out for one."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable

from hoe.decide.board import Board, Step
from hoe.execute.settings import Settings
from hoe.view.state import Call, Cell, View
from networks.ledger import Demand, prepared
from networks.reports import Order


class Preparations(ABC):
    """A subclass takes the orders to the cells and terminals."""

    freed: Callable[[Cell], None]
    """Whoever decides sets it."""

    def __init__(self, view: View, settings: Settings, next_attempt: Callable[[], int]) -> None:
        self._view, self._settings, self._next_attempt = view, settings, next_attempt
        self._loop = asyncio.get_running_loop()

    @abstractmethod
    def _reserve(self, call: Call, cell: Cell, demand: Demand) -> None:
        """Or renew; and then call ``_reserved``."""

    @abstractmethod
    def _release(self, call: Call, cell: Cell) -> None: ...

    @abstractmethod
    def _offer(self, call: Call, targets: tuple[int, ...], order: Order) -> None:
        """Tell its terminal. If that fails, set ``offered`` to what cannot be."""

    def review(self, call: Call) -> None:
        """Its terminal has said which neighbours it nears. Only free units are taken for them."""
        cells, held = self._view.cells, call.prepared or {}
        wanted = [n for n in call.nearing if n in call.links and n != call.cell]
        for n in [n for n in held if n not in wanted]:
            self._drop(call, cells[n])
        for cell in map(cells.__getitem__, wanted if call.resting else ()):
            key, link, new = prepared(call.key), call.links[cell.index], cell.index not in held
            closed = cell.asleep or not cell.reachable or key in cell.releasing
            awaited = any(other.awaited == cell.index for other in cell.queue)
            if new and (closed or awaited or len(held) >= self._settings.most_prepared):
                continue
            if (room := self._view.planned(cell).room(key, call.level)[0]) >= link.units:
                call.prepared, cell.prepared[call] = held, None
                if new:
                    held[cell.index] = False
                demand = Demand(call.level, min(link.grant, room), link.units, False, False)
                self._reserve(call, cell, demand)
            elif not new:
                self._drop(call, cell)
        self._announce(call)

    def cancel(self, call: Call, *, tell: bool) -> None:
        """A terminal whose link has changed has forgotten its targets, and need not be told."""
        for cell in [self._view.cells[n] for n in call.prepared or ()]:
            if cell.index == call.cell:  # the cell has done the same
                cell.ledger.take_over(call.key)
                cell.touched.update((call.key, prepared(call.key)))
            self._drop(call, cell)
        if tell:
            self._announce(call)
        call.offered = ()

    def give_way(self, board: Board) -> bool:
        """Give up those that keep a call out of a cell. True if the plan is to be made anew."""
        for claim, steps in board.steps.items():
            call = self._view.by_key[claim.key]
            for step in steps:
                if step.number in (7, 11) and self._clear_for(call, board, step):
                    return True
        return False

    def _clear_for(self, call: Call, board: Board, step: Step) -> bool:
        """A call that goes on beats those of its own level; a new one only by pre-emption."""
        cell, preempts = self._view.cells[step.cell], self._settings.rules.preemption
        yielding = [
            other
            for other in cell.prepared
            if (call.placed and other.level <= call.level)
            or (preempts and call.may_preempt and other.level < call.level and other.preemptable)
        ]
        yielding.sort(key=lambda other: (other is not call, other.level, -other.age))
        units = [cell.ledger.units.get(prepared(other.key), 0) for other in yielding]
        need = board.option(call, step.cell).need
        shortfall = need - step.free
        if not yielding or shortfall <= 0 or (step.reach or step.free) + sum(units) < need:
            return False
        for other, held in zip(yielding, units, strict=True):
            if shortfall > 0:
                shortfall -= held
                self._drop(other, cell)
                self._announce(other)
        return True

    def _reserved(self, call: Call, cell: Cell, granted: bool, since_s: float) -> None:
        if call not in cell.prepared:
            self._release(call, cell)
        elif not granted:
            self._drop(call, cell)
            self._announce(call)
        elif call.prepared and not call.prepared[cell.index]:
            self._loop.call_at(since_s + self._settings.preparation_s, self._ready, call, cell)

    def _ready(self, call: Call, cell: Cell) -> None:
        if call.prepared and call in cell.prepared:
            call.prepared[cell.index] = True
            self._announce(call)

    def _drop(self, call: Call, cell: Cell) -> None:
        assert call.prepared
        del call.prepared[cell.index], cell.prepared[call]
        self._release(call, cell)
        if cell.queue:
            self.freed(cell)

    def _announce(self, call: Call) -> None:
        targets = tuple(n for n, ready in (call.prepared or {}).items() if ready)
        if targets != call.offered:
            call.offered = targets
            order = Order(call.number, self._next_attempt(), "a3", call.made_s, conditional=True)
            self._offer(call, targets, order)
