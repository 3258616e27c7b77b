"""A run whose entities exchange frames."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from hoe.entity import Hoe
from hoe.execute.settings import Observer
from mih import DecodeError, Mihf, Timers, decode
from mih import messages as m
from mih.codes import Status
from mih.transactions import TIDS
from mihlab.engines.core_side import hoe_settings
from mihlab.engines.messages.infoserver import build_infoserver
from mihlab.engines.messages.signalling import Signalling
from mihlab.engines.runner import Run
from mihlab.engines.watchers import Extension, Taps
from mihlab.scenario.model import HOE, INFOSERVER, Event, Scenario
from mihlab.scenario.timing import timing
from mihlab.support.streams import stream
from networks.addresses import Directory
from networks.cell import Cell
from networks.cell_agent import CellAgent
from networks.reports import NONE
from networks.wire import order_in
from terminals.agent.initiative import Initiative
from terminals.agent.user import MihUser


def timers(scenario: Scenario) -> Timers:
    times = timing(scenario)
    retries = scenario.signalling.retries
    return Timers(times.retransmit_s, retries, times.lifetime_s, times.ack_delay_s)


def start_hoe(scenario: Scenario, new_mihf: Callable[..., Mihf], observer: Observer) -> Hoe:
    """It is given its rules, and nothing about where cells or terminals are."""
    mihf = new_mihf(registration_s=scenario.hoe.registration_s)
    hoe = Hoe(mihf, hoe_settings(scenario), observer)
    hoe.start()
    return hoe


class Emulation(Run):
    """Without ``core``, only the radio side is here."""

    def __init__(
        self,
        scenario: Scenario,
        taps: Taps,
        extensions: Sequence[Extension],
        *,
        core: bool = True,
        new_mihf: Callable[..., Mihf] = Mihf,
    ) -> None:
        self.signalling = signalling = Signalling(scenario)
        super().__init__(scenario, taps, extensions, signalling.observers)
        self._make_mihf, self._timers = new_mihf, timers(scenario)
        self._primitives = taps.trace.primitive if taps.trace else None
        if taps.trace:
            signalling.observers.insert(0, taps.trace.frame)
        signalling.on_loss, signalling.access = self.recorder.auditor.losses.disturbed, self._access
        signalling.garbles = self._garbles if scenario.failure else None
        self.recorder.hears_hoe = core
        self.infoserver = build_infoserver(scenario, self._new_mihf(INFOSERVER)) if core else None
        world = self.radio.world
        self._cells = [CellAgent(cell, self._new_mihf(cell.id)) for cell in world.cells]
        directory = Directory(world.cells)
        ack_all = "unacknowledged-events" not in scenario.signalling.shortcuts
        for terminal in self.radio.terminals.values():
            user = MihUser(terminal, world, self._new_mihf(terminal.id), directory, HOE, ack_all)
            if scenario.hoe.initiator == "terminal":
                Initiative(user)
        self._restarts, self._work = stream(scenario.seed, "restarts", HOE), 0
        self.hoe: Hoe | None = None
        if core:
            self.hoe = start_hoe(scenario, partial(self._new_mihf, HOE), self.recorder)

    def _new_mihf(self, id: str, **options: Any) -> Mihf:
        options |= {"timers": self._timers, "observer": self._primitives}
        mihf = self._make_mihf(id, self.signalling, **options)
        self.signalling.receivers[id] = mihf.receive
        return mihf

    def _access(self, entity: str) -> str | None:
        if entity == HOE:
            return entity
        world = self.radio.world
        if terminal := self.radio.terminals.get(entity):
            n = world.signalling_cell(terminal.row)
            return None if n == NONE else world.cells[n].id
        cell = self.radio.cells.get(entity)
        return None if cell and not world.radio.up.item(cell.index) else entity

    def _garbles(self, destination: str, frame: bytes) -> bool:
        """A terminal whose T310 is running, or that is between cells, hears no handover command."""
        terminal = self.radio.terminals.get(destination)
        if not (terminal and (terminal.radio.out_of_sync or terminal.radio.moving_by_itself)):
            return False
        try:
            message = decode(frame)
        except DecodeError:  # it may come from anyone's HOE
            return False
        permits = isinstance(message, m.MnCommitResponse) and message.status == Status.SUCCESS
        if not (permits or isinstance(message, m.NetCommitRequest)):
            return False
        if not order_in(message).conditional:
            self._loop.call_soon(terminal.radio.loses_command)
        return True

    def _start(self) -> None:
        for agent in self._cells:
            agent.start(INFOSERVER)

    def _switching(self, cell: Cell, up: bool) -> None:
        agent = self._cells[cell.index]
        (agent.start if up else agent.stop)(INFOSERVER)

    def _wind_down(self) -> None:
        if self.hoe and self.scenario.energy:
            self.hoe.wind_down()
        self._work = self.signalling.work

    def _quiet(self) -> bool:
        work, self._work = self._work, self.signalling.work
        return work == self._work and (self.hoe is None or self.hoe.idle)

    def _counts(self) -> dict[str, int]:
        return asdict(self.signalling.counts)

    def _happen(self, event: Event) -> None:
        up = event.state == "up"
        if event.link:
            one, other = event.link
            self.recorder.note(one, f"its link to {other} goes {event.state}")
            self.signalling.switch_link(one, other, up)
            self.recorder.auditor.losses.disturbed(HOE)
            self.radio.world.rewire(list(map(self.signalling.reaches_hoe, self.radio.cells)))
        elif event.node:
            self._switch_hoe(stop=not up, start=event.state != "down")
        else:
            super()._happen(event)

    def _switch_hoe(self, *, stop: bool, start: bool) -> None:
        if stop and self.hoe:
            self.hoe.stop()
            self.hoe = None
            del self.signalling.receivers[HOE]
            self.recorder.hoe_stopped()
        if start and not self.hoe:
            self.recorder.note(HOE, "starts, knowing nothing")
            self.recorder.auditor.losses.disturbed(HOE)
            first_tid = int(self._restarts.random() * TIDS)
            new_mihf = partial(self._new_mihf, HOE, first_tid=first_tid)
            self.hoe = start_hoe(self.scenario, new_mihf, self.recorder)
