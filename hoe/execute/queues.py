"""Calls that wait for units: when each is decided again."""

import asyncio
from collections.abc import Callable, Sequence

from hoe.decide.situation import rank
from hoe.view.state import Call, Cell, Motive, View

_Request = Callable[[Call, Motive], None]


class Queues:
    def __init__(self, view: View, request: _Request) -> None:
        self._view, self._request, self._loop = view, request, asyncio.get_running_loop()
        self._freed: dict[Cell, None] = {}

    def freed(self, cell: Cell) -> None:
        """A call has left the cell or its queue. The changes of one instant are taken together."""
        if not self._freed:
            self._loop.call_soon(self._serve_freed)
        self._freed[cell] = None

    def review(self, calls: Sequence[Call]) -> None:
        """These have moved, or their cells' holdings have changed size."""
        view = self._view
        if view.present:
            view.present.read_calls(calls)
        for call in calls:
            view.enqueue(call, call.awaited)  # it may hear other cells now
            usable = [n for n in call.links if call.can_reach(n) and view.cells[n].reachable]
            if call.awaited not in usable and (usable or call.established):
                self._wake(call)
        for n in sorted({n for call in calls for n in call.links}):
            self._serve(view.cells[n], first_anyway=False)

    def _serve_freed(self) -> None:
        cells, self._freed = self._freed, {}
        for cell in cells:
            self._serve(cell, first_anyway=True)

    def _serve(self, cell: Cell, first_anyway: bool) -> None:
        """Wake those that fit, in their order. The first may also get in by other means."""
        ledger = self._view.planned(cell)
        for call in sorted(cell.queue, key=rank):
            if not (call.can_reach(cell.index) and cell.reachable):
                continue
            link = call.links[cell.index]
            guard = ledger.quota.guard_for(call.key, call.level, call.established)
            room, limit = ledger.room(call.key, call.level, guard)
            if room >= link.units:
                ledger.hold(call.key, call.level, link.units, link.units)
                self._wake(call)
            elif call.awaited == cell.index:
                if first_anyway:
                    self._wake(call)
                if limit in ("", "guard"):  # what is free is kept for it
                    return
            first_anyway = first_anyway and call.awaited != cell.index

    def _wake(self, call: Call) -> None:
        if not call.busy:
            self._request(call, Motive("queue", call.made_s))
