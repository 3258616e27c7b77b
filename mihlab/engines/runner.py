"""One run, from a checked scenario to its result."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Sequence

from mihlab.engines.stage.radio_side import RadioSide
from mihlab.engines.watchers import Extension, Stage, Taps
from mihlab.records.archive import Archive
from mihlab.records.breakdown import Breakdown
from mihlab.records.expectations import Judge
from mihlab.records.invariants import Auditor
from mihlab.records.metrics import Sampler
from mihlab.records.recorder import FrameObserver, Recorder
from mihlab.records.result import Result
from mihlab.records.summary import summarise
from mihlab.scenario.model import Event, Scenario
from mihlab.scenario.timing import timing
from networks.cell import Cell

_SWEEPS = 20  # of all ledgers, beside the checks at each change


class Run(ABC):
    """The world and the records, on the running loop. A subclass joins an HOE to them."""

    def __init__(
        self,
        scenario: Scenario,
        taps: Taps,
        extensions: Sequence[Extension],
        frames: list[FrameObserver],
    ) -> None:
        """``frames`` has those that are told of every frame."""
        self.scenario, self._timing = scenario, timing(scenario)
        self._loop, self._taps = asyncio.get_running_loop(), taps
        self.recorder = Recorder(scenario, Auditor(scenario), taps.trace)
        self.radio = RadioSide(scenario, self.recorder, self._switching)
        self.recorder.auditor.watch(self.radio.world, self.radio.terminals)
        world, terminals, groups = self.radio.world, self.radio.terminals, scenario.measured_groups
        group_of = {member: id for id, group in groups.items() for member in group.members()}
        self.sampler = Sampler(world, terminals, self.recorder.demands, scenario, group_of)
        self._archive = Archive(self.recorder, Breakdown(scenario, group_of), taps.keep)
        world.on_change = self.sampler.changed
        self.recorder.on_call_ended.append(self.sampler.call_ended)
        if taps.trace:
            taps.trace.begin(self.radio.cells.values(), self.radio.terminals)
        self._judge = Judge(scenario, frames, self.recorder)
        self._extensions = extensions
        self._needs_all_records = scenario.data or any(not x.metric for x in scenario.expect)
        self._watchers = [*self._extensions, *taps.watchers]
        for watcher in self._watchers:
            watcher.begin(Stage(scenario, self.radio, self.recorder))

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _switching(self, cell: Cell, up: bool) -> None:
        """A cell is about to fail or to come back."""

    @abstractmethod
    def _wind_down(self) -> None:
        """The HOE is to start nothing more of its own accord."""

    @abstractmethod
    def _quiet(self) -> bool:
        """The HOE has nothing under way, and no signalling has passed since the last look."""

    @abstractmethod
    def _counts(self) -> dict[str, int]:
        """Of frames."""

    async def run(self) -> Result:
        duration_s, progress = self.scenario.duration_s, self._taps.progress
        for event in self.scenario.events:
            if event.at_s < duration_s:
                self._loop.call_at(event.at_s, self._happen, event)
        self._start()
        self.radio.start()
        self._loop.call_at(self.scenario.warmup_s, self.sampler.sample)
        samples = _sample_count(self.scenario)
        for sample in range(samples):
            due = (sample + 0.5) * duration_s / samples
            await asyncio.sleep(due - self._loop.time())
            self.sampler.sample()
            self._show(self._loop.time())
            if self.scenario.hoe.procedure == "conditional" and due >= self.scenario.warmup_s:
                self.recorder.count_prepared(self.radio.cells.values())
            if sample % max(samples // _SWEEPS, 1) == 0:
                self.recorder.auditor.sweep()
            if not self._needs_all_records:
                self._archive.relieve(self._loop.time() - self._timing.settle_s)
            self.radio.keep_stepping()
            if progress:
                progress(self._loop.time())
        await asyncio.sleep(duration_s - self._loop.time())
        self.sampler.sample()
        self.radio.close()
        self._wind_down()
        self._show(duration_s)
        await self._settle()
        self.recorder.auditor.sweep(final=True)
        if progress:
            progress(duration_s)
        counts, (sums, final) = self._counts(), self.sampler.finish()
        result = summarise(
            self.scenario, self.radio, self.recorder, self._archive, counts, sums, final
        )
        for extension in self._extensions:
            extension.amend(result)
        result.summary["expectations"] = self._judge.verdicts(result.summary)
        return result

    def _show(self, now: float) -> None:
        for watcher in self._watchers:
            watcher.sample(now)

    def _happen(self, event: Event) -> None:
        assert event.cell
        self.radio.switch(event.cell, event.state == "up")

    async def _settle(self) -> None:
        """Let what is under way finish, so that every attempt has an outcome."""
        deadline = self._loop.time() + self._timing.settle_s
        while self._loop.time() < deadline:
            await asyncio.sleep(self._timing.retransmit_s)
            if self._quiet() and self.radio.settled:
                return


def _sample_count(scenario: Scenario) -> int:
    """Fewer for many terminals, whose figures are averages of many already."""
    most = min(1000, 100_000 // max(scenario.terminal_count, 1), int(10 * scenario.duration_s))
    return max(most, 100)
