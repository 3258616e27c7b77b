"""The cells and terminals of a scenario, and the schedule that drives their world."""

import asyncio
import math
from collections.abc import Callable
from typing import Protocol

from mihlab.engines.stage import air
from mihlab.engines.stage.population import Member, members
from mihlab.scenario.callers import Caller
from mihlab.scenario.model import Scenario
from mihlab.scenario.policy import degrades, policy_of
from mihlab.scenario.timing import timing
from mihlab.support.streams import stream
from networks.cell import Cell
from networks.ledger import CallKey, prepared
from terminals.access import NO_LIMIT, Access, Barring
from terminals.calls import Call, CallObserver
from terminals.mobility import Motion
from terminals.sharing import Sharing
from terminals.terminal import Profile, Terminal
from terminals.traffic import PoissonCalls
from terminals.world import Rivalry, World


class RadioObserver(CallObserver, Protocol):
    @property
    def ledger_changed(self) -> Callable[[Cell], None]: ...

    def call_resized(self, call: Call, share: float) -> None: ...

    def cell_switched(self, cell: Cell, up: bool) -> None: ...


class RadioSide:
    def __init__(
        self, scenario: Scenario, observer: RadioObserver, switching: Callable[[Cell, bool], None]
    ) -> None:
        self._scenario, self._observer, self._switching = scenario, observer, switching
        self._loop = asyncio.get_running_loop()
        self.members = members(scenario)
        self.tracks = [member.journey.track for member in self.members]
        self._next_step: asyncio.TimerHandle | None = None
        self._closed = False
        timers, hoe, specs = timing(scenario), scenario.hoe, scenario.specs()
        policy, rivalry = (
            policy_of(scenario),
            Rivalry(hoe.hysteresis_db, hoe.time_to_trigger_ms / 1000),
        )
        degrading = degrades(scenario)
        self.cells = {
            spec.id: Cell(
                spec,
                index,
                reservation_s=None if scenario.ideal else timers.reservation_s,
                quota=policy.quota(spec.id, spec.capacity_units),
                on_power=self._on_power,
                on_change=self._ledger_changed if degrading else observer.ledger_changed,
            )
            for index, spec in enumerate(specs)
        }
        motion = Motion([member.journey.waypoints for member in self.members])
        motion.present[:] = [member.journey.joins_s <= 0 for member in self.members]
        self.world = World(
            list(self.cells.values()),
            motion,
            air.build_field(scenario, specs, motion.position, self.members),
            coupled=scenario.radio.interference == "coupled",
            lists_interferers=scenario.interference_varies,
            headroom_pct=scenario.hoe.headroom_pct,
            # A warning that looks ahead would rescue the links that the events are judged by.
            going_down_s=0.0 if hoe.strategy == "a3" else timers.going_down_s,
            repeat_s=timers.give_up_s,
            rivalry=rivalry if hoe.strategy == "strongest-signal" else None,
            measuring=air.measuring(scenario, self.members),
            monitoring=air.monitoring(scenario),
        )
        procedure = air.procedure(scenario)
        scenario_breaks = procedure.name != "daps" or any(spec.standard for spec in specs)
        tells = scenario.hoe.sees_circumstances
        self.sharing: Sharing | None = None
        if degrading:
            window = scenario.warmup_s, scenario.duration_s
            self.sharing = Sharing(self.world, window, observer.call_resized)
            self.world.after_change.append(self.sharing.moved)
        self.terminals: dict[str, Terminal] = {}
        accesses: dict[int, Access] = {}
        for row, member in enumerate(self.members):
            table = member.table
            flags = table.may_preempt, table.preemptable
            times = (
                timers.call_timeout_s,
                max(2 * timers.give_up_s, timers.attach_timeout_s * scenario_breaks),
            )
            if id(table) not in accesses:
                accesses[id(table)] = access_of(scenario, table)
            held_back = accesses[id(table)], table.min_rate_kbps or 0.0
            profile = Profile(
                member.terms, *flags, table.retry_s, procedure, *times, *held_back, tells
            )
            self.terminals[member.id] = Terminal(
                member.id, row, self.world, profile, observer, self.sharing
            )
        self.arrivals: dict[str, PoissonCalls] = {}

    def start(self) -> None:
        """Set everything going. The loop's time is the scenario's."""
        scenario = self._scenario
        if window := scenario.policy.emergency:
            for at_s, on in ((window.start_s, True), (window.stop_s, False)):
                if at_s is not None and at_s < scenario.duration_s:
                    self._loop.call_at(at_s, self._emergency, on)
        for member in self.members:
            self._schedule(member, self.terminals[member.id])
        for group in scenario.groups:
            if group.calls:
                arrivals = self.arrivals[group.id] = PoissonCalls(
                    [self.terminals[id] for id in group.members()],
                    group.rate_kbps,
                    rate=group.calls.rate(),
                    hold_s=group.calls.hold_s(),
                    random=stream(scenario.seed, "calls", group.id),
                )
                cut_s = self._cut(group.stop_s)
                arrivals.start(group.start_s, min(cut_s, scenario.duration_s), cut_s)
        self.keep_stepping()

    def _schedule(self, member: Member, terminal: Terminal) -> None:
        _, joins_s, leaves_s, _ = member.journey
        end_s = self._scenario.duration_s
        if joins_s < end_s:
            self._loop.call_at(max(joins_s, 0), terminal.join)
        if member.single_call:
            start_s, rate_kbps = max(member.single_call[0], joins_s), member.single_call[1]
            until_s = min(self._cut(member.table.stop_s), self._cut(leaves_s))
            if start_s < min(end_s, until_s):
                self._loop.call_at(start_s, terminal.dial, rate_kbps, until_s, until_s)
        terminal.stay = joins_s, self._cut(leaves_s)
        if leaves_s < end_s:
            self._loop.call_at(leaves_s, terminal.leave)

    def _ledger_changed(self, cell: Cell) -> None:
        assert self.sharing
        self._observer.ledger_changed(cell)
        self.sharing.changed(cell)

    def _on_power(self, cell: Cell) -> None:
        self._observer.note(cell.id, "sleeps" if cell.asleep else "wakes")
        self.world.power(self._loop.time())

    def close(self) -> None:
        """Take the last step, and stop the world. Signalling goes on."""
        self._closed = True
        for arrivals in self.arrivals.values():
            arrivals.stopped = True
        if self._next_step:
            self._next_step.cancel()
        for terminal in self.terminals.values():
            terminal.close()
        self.world.stop(self._scenario.duration_s)
        if self.sharing:
            self.sharing.close()

    @property
    def settled(self) -> bool:
        """No call is between links, and no cell has a reservation."""
        return all(terminal.settled for terminal in self.terminals.values()) and all(
            key in cell.attached or self._is_prepared(key)
            for cell in self.cells.values()
            for key in cell.ledger.units
        )

    def _is_prepared(self, key: CallKey) -> bool:
        call = self.terminals[key[0]].call if key[0] in self.terminals else None
        return call is not None and call.key == prepared(key)

    @property
    def unplaced(self) -> dict[str, int]:
        return {id: each.unplaced for id, each in self.arrivals.items() if each.unplaced}

    def keep_stepping(self) -> None:
        """A world at rest takes no steps, so a long run of still terminals is cheap."""
        if self._next_step is None and not self._closed and not self.world.at_rest:
            step_s = self._scenario.step_s
            due = (math.floor(self._loop.time() / step_s + 1e-6) + 1) * step_s
            if due < self._scenario.duration_s - 1e-9:
                self._next_step = self._loop.call_at(due, self._step, round(due, 9))

    def _step(self, now: float) -> None:
        self._next_step = None
        self.world.step(now)
        self.keep_stepping()

    def switch(self, id: str, up: bool) -> None:
        cell = self.cells[id]
        if self.world.radio.up[cell.index] == up:
            return
        self._observer.cell_switched(cell, up)
        self._switching(cell, up)
        self.world.switch(cell, up, self._loop.time())
        self.keep_stepping()

    def _emergency(self, on: bool) -> None:
        for terminal in self.terminals.values():
            terminal.standing.emergency(on)

    def _cut(self, stop_s: float | None) -> float:
        """A call that lasts to the end of the run is still going at the end."""
        return math.inf if stop_s is None or stop_s >= self._scenario.duration_s else stop_s


def access_of(scenario: Scenario, caller: Caller) -> Access:
    barring = {
        int(level): Barring(x.factor, x.time_s, x.retry, x.start_s, x.stop_s or math.inf)
        for level, x in scenario.policy.barring.items()
    }
    if not (queue := caller.queue):
        return Access(scenario.seed, barring)
    places = NO_LIMIT if queue.places is None else queue.places
    patience_s = queue.mean_wait_s or queue.wait_s or 0.0
    return Access(scenario.seed, barring, places, patience_s, exponential=bool(queue.mean_wait_s))
