"""Runs the slots behind the world: just before it changes, they catch up with the clock.

A block has one user, who wastes what it leaves, and all blocks of a cell are equally efficient.
There are no headers and no backhaul delay. A dropped call is offered packets until its terminal
gives up. A call's packets depend on the seed, its terminal (or its group, if calls are Poisson) and
its start, so two policies meet the same ones.
"""

import asyncio
import math

import numpy as np

from mihlab.engines.dataplane import figures
from mihlab.engines.dataplane.figures import Flow, Spell
from mihlab.engines.watchers import Extension, Stage
from mihlab.records.result import Result
from mihlab.scenario.data import DataTable
from mihlab.scenario.model import Scenario
from mihlab.support.streams import stream
from networks.scheduling import traffic
from networks.scheduling.plane import Plane
from networks.spec import CellSpec
from terminals.calls import Call
from terminals.world import NONE

_WIFI_TURNS = 10  # per slot, so that a short packet does not take all of it


class Follower(Extension):
    def __init__(self, scenario: Scenario, data: DataTable) -> None:
        self._scenario, self._data = scenario, data
        self._flows: list[Flow] = []
        self._open: dict[int, Flow] = {}
        self._now, self._measuring = 0.0, False

    def begin(self, stage: Stage) -> None:
        radio, data, clock = stage.radio, self._data, asyncio.get_running_loop().time
        self._radio, self._recorder, self._clock = radio, stage.recorder, clock
        world = self._world = radio.world
        self._serving, self._level = world.serving.copy(), world.level.copy()
        specs = [cell.spec for cell in world.cells]
        blocks = np.array([_blocks(spec) for spec in specs], dtype=np.int64)
        cell_khz = np.array([spec.channels * spec.channel_khz for spec in specs])
        self._block_khz_ms = cell_khz * data.slot_ms / blocks
        self._plane = Plane(
            len(radio.members),
            blocks[:, None],
            data.scheduler,
            data.slot_ms / 1000,
            data.queue_packets,
        )
        world.before_change.append(lambda: self._catch_up(clock()))
        stage.recorder.on_call_ended.append(self._call_ended)

    def sample(self, now: float) -> None:
        self._catch_up(now)

    def amend(self, result: Result) -> None:
        self._catch_up(self._scenario.duration_s)
        for row in self._open:
            self._plane.stop(row, "queued")
        figures.amend_levels(result.summary, self._flows, self._plane.accounts)
        figures.amend_calls(result, self._flows, self._plane.accounts)
        figures.amend_handovers(result, self._flows, self._recorder)

    def _call_ended(self, call: Call) -> None:
        if call.connected_s is not None:
            self._catch_up(self._clock(), call)
            row = self._radio.terminals[call.terminal].row
            self._plane.stop(row, "dropped" if call.lost else "queued")
            del self._open[row]

    def _catch_up(self, now: float, ended: Call | None = None) -> None:
        """What differs from the last look changed right after it, and has held since."""
        world, scenario = self._world, self._scenario
        for row in (world.serving != self._serving).nonzero()[0].tolist():
            self._relink(row, ended)
        for row in (world.level != self._level).nonzero()[0].tolist():
            self._level[row] = world.level[row]
            if row in self._open:
                self._new_spell(row)
        if not self._measuring and now >= scenario.warmup_s:
            self._run(scenario.warmup_s)
            self._measuring = True
            for row in self._open:
                self._new_spell(row)
        self._now = min(now, scenario.duration_s)
        self._run(self._now)

    def _run(self, until_s: float) -> None:
        """The slots that start before a time."""
        plane, world = self._plane, self._world
        if (until := math.ceil(until_s / plane.slot_s - 1e-6)) > plane.slot:
            rows = (self._serving != NONE).nonzero()[0]
            own = rows, world.serving_slots(rows)
            efficiency = world.links.efficiency[own] * world.links.covered[own]
            plane.rate[rows, 0] = efficiency * self._block_khz_ms[self._serving[rows]]
            if self._data.higher_levels_first:
                plane.priority[:] = self._level
            plane.throttle(world.rate_share)
            plane.run(until)

    def _relink(self, row: int, ended: Call | None) -> None:
        cell = self._serving[row] = self._plane.pool[row] = self._world.serving.item(row)
        if cell != NONE and row not in self._open:
            call = self._radio.terminals[self._radio.members[row].id].call or ended
            assert call
            self._start(row, call)
        if not (flow := self._open.get(row)):
            return
        dropped = sum(self._plane.accounts["dropped"].item(each.account) for each in flow.spells)
        if cell == NONE:
            flow.dropped_before = dropped
            if not self._data.forwarding:
                self._plane.clear(row, "dropped")
        else:
            if flow.last_cell not in (NONE, cell):
                flow.handover_costs.append(dropped - flow.dropped_before)
            flow.last_cell = cell
        self._plane.accept(row, cell != NONE or self._data.forwarding)

    def _start(self, row: int, call: Call) -> None:
        member = self._radio.members[row]
        kind = member.table.traffic or self._data.traffic
        if size := kind.sized_bytes:
            source = traffic.at_rate(call.rate_kbps, size, periodic=kind.model == "constant")
        else:
            source = traffic.PAPER[kind.model]
        # Policy decides which member of a group is idle for a call, and so the call's number.
        caller = member.id if member.single_call else member.table.id
        random = stream(self._scenario.seed, "traffic", f"{caller}/{call.start_s:.6f}")
        self._plane.start(row, source, int(random.random() * 2**53), call.start_s, self._now)
        self._plane.weight[row] = kind.weight or (traffic.WEB_WEIGHT if kind.model == "web" else 1)
        self._open[row] = Flow(call, member.table, source.packet_bits)
        self._flows.append(self._open[row])
        self._new_spell(row)

    def _new_spell(self, row: int) -> None:
        spell = Spell(self._plane.open_account(row), self._world.level.item(row), self._measuring)
        self._open[row].spells.append(spell)


def _blocks(spec: CellSpec) -> int:
    return spec.channels * (_WIFI_TURNS if spec.tech == "wifi" else 1)
