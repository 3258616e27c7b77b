"""Conditional targets as calls on the cells and terminals themselves."""

from collections.abc import Callable, Mapping, Sequence

from hoe.decide.arrays import NONE
from hoe.execute.preparations import Preparations
from hoe.execute.settings import Settings
from hoe.view.state import Call, Cell, View
from networks.cell import Cell as Station
from networks.ledger import Demand, prepared
from networks.reports import Order
from terminals.calls import Command
from terminals.terminal import Terminal


class DirectPreparations(Preparations):
    def __init__(
        self,
        view: View,
        settings: Settings,
        next_attempt: Callable[[], int],
        stations: Sequence[Station],
        terminals: Mapping[str, Terminal],
    ) -> None:
        super().__init__(view, settings, next_attempt)
        self._stations, self._terminals = stations, terminals

    def _reserve(self, call: Call, cell: Cell, demand: Demand) -> None:
        granted = self._stations[cell.index].reserve(prepared(call.key), demand)
        self._reserved(call, cell, bool(granted), self._loop.time())

    def _release(self, call: Call, cell: Cell) -> None:
        if (key := prepared(call.key)) in cell.ledger.units:
            self._stations[cell.index].release(key, Order())

    def _offer(self, call: Call, targets: tuple[int, ...], order: Order) -> None:
        radio = self._terminals[call.terminal].radio
        if radio.cell and not radio.out_of_sync:
            radio.prepared = targets, Command(order.attempt, order.trigger, initiator="terminal")
        else:
            call.offered = (NONE,)
