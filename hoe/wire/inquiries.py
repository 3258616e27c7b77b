"""Asking again for what is stale: the cells' ledgers and the terminals' reports."""

import asyncio
from collections.abc import Awaitable

from hoe.decide.arrays import NONE
from hoe.decide.board import Board
from hoe.execute.executor import Executor
from hoe.execute.settings import Settings
from hoe.view.outlook import Outlook
from hoe.view.state import Call, Cell, View
from hoe.wire.holdings import Holdings
from hoe.wire.peers import Peers
from mih.codes import HandoverResult
from mih.tasks import Tasks, settle
from mih.vendor_pb2 import Holding
from networks.wire import best_first, key_of

# A half-empty cell's ledger may be so many times as old, up to so many seconds.
_ROOMY_TIMES, _ROOMY_S = 10, 10.0


class Inquiries:
    """An ``Informant``."""

    def __init__(
        self,
        view: View,
        settings: Settings,
        peers: Peers,
        tasks: Tasks,
        holdings: Holdings,
        executor: Executor,
    ) -> None:
        self.probes: dict[str, asyncio.Future[None]] = {}
        self.spawn = tasks.spawn
        self._view, self._settings, self._peers = view, settings, peers
        self._holdings, self._executor = holdings, executor
        self._loop = asyncio.get_running_loop()
        self._reading: dict[int, asyncio.Future[None]] = {}

    def questions(self, outlook: Outlook, board: Board, start_s: float) -> list[Awaitable[None]]:
        cells, stale_after_s = self._view.cells, self._settings.stale_after_s
        fresh_s = ledger_s = start_s - stale_after_s
        lost, steps = board.lost, [step for steps in board.steps.values() for step in steps]
        tried = {step.cell for step in steps} - {NONE}
        if board.solver_calls or self._settings.decide:
            tried.update(outlook.consulted_cells)
        consulted = [cells[n] for n in sorted(tried) if cells[n].reachable]
        doubted = [call for call in outlook.consulted_calls if call.heard_s < fresh_s]
        if lost or any(step.displaced for step in steps):
            ledger_s = start_s  # nobody loses a place over units that are in fact free
        for call in (outlook.claims[each.key] for each in lost):  # nor over a cell that is back
            absent = [cells[n] for n in call.links if not cells[n].reachable]
            consulted += [cell for cell in absent if cell.down_s is None]
            doubted += [call] * any(cell.down_s is not None for cell in absent)
        stale = [cell for cell in consulted if cell.heard_s < ledger_s]
        # A plain decision takes only free units, which a cell checks itself.
        plain = steps and not board.solver_calls and all(step.number == 3 for step in steps)
        large = len(cells) > self._settings.neighbourhood_cells
        if plain and large and "half-empty-ledgers" in self._settings.shortcuts:
            old_s = start_s - min(_ROOMY_TIMES * stale_after_s, _ROOMY_S)
            stale = [cell for cell in stale if cell.heard_s < old_s or not cell.roomy]
        return [
            *map(self.read, stale),
            *[self.probe(call.terminal) for call in doubted],
        ]

    # Terminals

    def probe(self, terminal: str) -> asyncio.Future[None]:
        """Ask a terminal for a report, and forget its call if it stays silent."""

        async def ask() -> None:
            asked_s, call = self._loop.time(), self._view.calls.get(terminal)
            known = [self._view.cells[n] for n in best_first(call.links)] if call else []
            answered = await self._peers.measure(terminal, known)
            call = self._view.calls.get(terminal)
            if call and not answered and call.heard_s <= asked_s:
                self._executor.retire(call, "terminal-unreachable")
            elif call and answered:
                self.look_after(call, asked_s)
            if self.probes.get(terminal) is probe:
                self.end_probe(terminal)

        if (probe := self.probes.get(terminal)) is None:
            probe = self.probes[terminal] = self._loop.create_future()
            self.spawn(ask())
        return probe

    def end_probe(self, terminal: str) -> None:
        if probe := self.probes.pop(terminal, None):
            settle(probe, None)

    # Cells

    def look_after(self, call: Call, since_s: float) -> None:
        """Cells that are down or silent may be back, if a terminal heard them after a time."""
        for cell in map(self._view.cells.__getitem__, call.links):
            if cell.down_s is not None and cell.down_s <= since_s:
                cell.revive()
            elif not cell.reachable and cell.down_s is None and cell.heard_s < since_s:
                self.read(cell)

    def read(self, cell: Cell) -> asyncio.Future[None]:
        """Ask for a cell's ledger, or join the question that is under way."""
        if cell.index not in self._reading:
            self._reading[cell.index] = self.spawn(self._read(cell))
        return self._reading[cell.index]

    async def _read(self, cell: Cell) -> None:
        cell.touched = cell.releasing | cell.committing
        holdings = await self._peers.ledger(cell)
        del self._reading[cell.index]
        cell.heard_s, cell.reachable = self._loop.time(), holdings is not None
        if holdings is not None:
            unexplained = self._merge(cell, holdings)
            self._executor.wake()
            await asyncio.gather(*map(self.probe, unexplained))

    def _merge(self, cell: Cell, holdings: list[Holding]) -> list[str]:
        """Take over a ledger. Returns the terminals that use the cell unknown to the HOE."""
        ledger, touched, calls = cell.ledger, cell.touched, self._view.by_key
        missing, strays = {key: None for key in ledger.units if key not in touched}, {}
        for holding in holdings:
            if (key := key_of(holding.terminal, holding)) not in touched:
                call = calls.get(key)
                key, level = (call.key, call.level) if call else (key, holding.level)
                ledger.hold(key, level, holding.units, holding.least_units or holding.units)
                missing.pop(key, None)
                known = call and (call.busy or call.cell == cell.index)
                if not (known or calls.get((key[0], abs(key[1]))) in cell.prepared):
                    strays[key] = holding
        for key in missing:
            ledger.free(key)
            call = calls.get(key)
            if call and call.cell == cell.index and not call.busy:
                self._executor.retire(call, "link-lost")  # it comes back if the terminal reports
        unexplained = []
        for key, holding in strays.items():
            if holding.attached:
                unexplained.append(holding.terminal)
            else:
                self._holdings.release(cell, key, None, HandoverResult.FAILURE)
        return unexplained
