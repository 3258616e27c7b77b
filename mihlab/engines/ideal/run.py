"""A run whose HOE is joined directly to the world."""

import asyncio
from collections.abc import Sequence

from hoe.execute.decisions import Decisions
from hoe.execute.energy import save_energy
from hoe.execute.triggers import Triggers
from mihlab.engines.core_side import hoe_settings
from mihlab.engines.ideal.executor import DirectExecutor
from mihlab.engines.ideal.present import WorldView
from mihlab.engines.ideal.uplink import DirectUplink, Network
from mihlab.engines.runner import Run
from mihlab.engines.watchers import Extension, Taps
from mihlab.scenario.metrics import FRAME_COUNTS
from mihlab.scenario.model import Scenario
from networks.cell import Cell


class IdealRun(Run):
    def __init__(self, scenario: Scenario, taps: Taps, extensions: Sequence[Extension]) -> None:
        super().__init__(scenario, taps, extensions, frames=[])
        radio, settings = self.radio, hoe_settings(scenario)
        self.view = view = WorldView(radio, settings.policy).view
        executor = DirectExecutor(view, self.recorder, settings, radio.world.cells, radio.terminals)
        decisions = Decisions(view, settings, executor, self.recorder)
        triggers, search_s = Triggers(view, decisions, executor), self._timing.retransmit_s
        network = Network(radio.world, view, settings, triggers, executor, self._loop, search_s)
        for terminal in radio.terminals.values():
            DirectUplink(terminal, network)
        radio.world.after_change.append(self._review)
        self.executor, self._decisions, self._saving = executor, decisions, settings.saving
        self._rounds: asyncio.Task[None] | None = None

    def _review(self, moved: object) -> None:
        if self.view.waiting:
            self._decisions.queues.review(list(self.view.waiting))

    def _start(self) -> None:
        if saving := self._saving:
            rounds = save_energy(saving, self.view, self._decisions, self.executor)
            self._rounds = self._loop.create_task(rounds)

    def _switching(self, cell: Cell, up: bool) -> None:
        if up:
            self.view.cells[cell.index].revive()
        else:
            self.view.cells[cell.index].fail(self._loop.time())

    def _wind_down(self) -> None:
        if self._rounds and not self._rounds.cancel():
            self._rounds.result()  # only an error ends them

    def _quiet(self) -> bool:
        return not self.executor.pending

    def _counts(self) -> dict[str, int]:
        return dict.fromkeys(FRAME_COUNTS, 0)
