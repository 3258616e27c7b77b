"""A terminal's news, which the HOE has the moment that it happens."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from hoe.execute.settings import Settings
from hoe.execute.triggers import Triggers
from hoe.view.state import Call, View
from mihlab.engines.ideal.executor import DirectExecutor
from networks.cell import Cell
from networks.reports import Event, Trigger
from terminals.terminal import Gap, Terminal
from terminals.world import World


@dataclass(frozen=True, slots=True)
class Network:
    """What all uplinks share."""

    world: World
    view: View
    settings: Settings
    triggers: Triggers
    executor: DirectExecutor
    loop: asyncio.AbstractEventLoop
    search_s: float
    """How often a terminal that hears no cell looks again."""


class DirectUplink:
    """An ``Uplink``, and the terminal's ``Sleeper`` in the world."""

    __slots__ = ("_network", "_terminal")

    def __init__(self, terminal: Terminal, network: Network) -> None:
        self._terminal, self._network = terminal, network
        terminal.uplink = network.world.sleepers[terminal.row] = self

    def joined(self) -> None:
        terminal, settings = self._terminal, self._network.settings
        terminal.radio.watch(settings.watch)
        if meter := self._network.world.meter:
            meter.events.arm(terminal.row, settings.events)
        if settings.link_detected:
            self._network.world.scanning[terminal.row] = True
        if settings.report_period_ms:
            self._periodic()

    def leaving(self) -> None:
        pass

    def ask(self, at_once: bool) -> None:
        if at_once:
            self._tell()

    def disconnect(self, retain: bool) -> None:
        self._terminal.radio.detach(retain)
        self._tell()

    def link_up(self, cell: Cell, old: Cell | None) -> None:
        self._attach_ended()

    def link_left(self, cell: Cell) -> None:
        pass

    def fell_silent(self) -> None:
        self._tell()

    def attach_failed(self, cell: Cell) -> None:
        self._attach_ended()

    def _attach_ended(self) -> None:
        if call := self._tell():
            self._network.executor.attach_ended(call, self._terminal.command.attempt)

    def link_down(self, cell: Cell | None, cause: str) -> None:
        self._tell()

    def level_changed(self) -> None:
        self._tell()

    # From the world

    def out_of_range(self) -> None:
        self._terminal.radio.lost("coverage-lost")

    def starving(self) -> None:
        self._trigger("rate-not-met")

    def going_down(self, seconds: float) -> None:
        self._trigger("going-down")

    def below_threshold(self, sinr_db: int | None) -> None:
        self._trigger("efficiency")

    def stronger_cell(self) -> None:
        self._trigger("stronger-cell")

    def detected(self, cells: list[Cell]) -> None:
        self._trigger("detected")

    def measured(self, event: Event) -> None:
        if event.prepares or not self._terminal.move_if_prepared():
            self._trigger(event.trigger)

    def _periodic(self) -> None:
        network = self._network
        if not self._terminal.closed:
            self._after(network.settings.report_period_ms / 1000, self._periodic)
            self._trigger("periodic")

    def _trigger(self, reason: Trigger) -> None:
        terminal, network = self._terminal, self._network
        if terminal.radio.cell:
            call = network.triggers.hear(terminal.id, report := terminal.report())
            if call and network.triggers.reconsider(call, reason, report.since_s):
                call.self_moving = network.settings.initiator == "terminal"

    def _tell(self) -> Call | None:
        """A terminal that hears no cell can tell nothing, and waits for one as long as it may."""
        terminal, network = self._terminal, self._network
        report = terminal.report()
        if report.links or terminal.gap is None or terminal.waiting:
            return network.triggers.hear(terminal.id, report)
        if call := network.view.calls.get(terminal.id):
            network.executor.retire(call, "terminal-unreachable")
        self._after(network.search_s, partial(self._search, terminal.gap))
        return None

    def _search(self, gap: Gap) -> None:
        if self._terminal.gap is gap:
            self._tell()

    def _after(self, delay_s: float, then: Callable[[], None]) -> None:
        """And after the world's step, if that falls on the same instant."""
        loop = self._network.loop
        loop.call_later(delay_s, loop.call_soon, then)
