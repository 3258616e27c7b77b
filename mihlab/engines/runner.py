"""One run, from a checked scenario to its result."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from hoe.entity import Hoe
from mih import Mihf
from mih.transactions import TIDS
from mihlab.engines.core_side import start_hoe
from mihlab.engines.infoserver import build_infoserver
from mihlab.engines.signalling import Signalling
from mihlab.engines.stage.radio_side import RadioSide
from mihlab.engines.watchers import Extension, Stage, Taps
from mihlab.records.archive import Archive
from mihlab.records.expectations import Judge
from mihlab.records.invariants import Auditor
from mihlab.records.metrics import Sampler
from mihlab.records.recorder import Recorder
from mihlab.records.result import Result
from mihlab.records.summary import summarise
from mihlab.scenario.model import HOE, INFOSERVER, Event, Scenario
from mihlab.scenario.timing import timing
from mihlab.support.streams import stream

_SWEEPS = 20  # of all ledgers, beside the checks at each change


class Emulation:
    """The entities of a scenario, on the running loop. Without ``core``, only the radio side."""

    def __init__(
        self,
        scenario: Scenario,
        taps: Taps,
        extensions: Sequence[Extension],
        *,
        core: bool = True,
        new_mihf: Callable[..., Mihf] = Mihf,
    ) -> None:
        self.scenario, self._timing = scenario, timing(scenario)
        self._loop, self._make_mihf = asyncio.get_running_loop(), new_mihf
        self._taps, trace = taps, taps.trace
        self._primitives = trace.primitive if trace else None
        self.signalling = Signalling(scenario)
        auditor = Auditor(scenario)
        self.signalling.on_loss = auditor.losses.disturbed
        self.recorder = Recorder(scenario.ping_pong_s, auditor, trace)
        self.recorder.hears_hoe = core
        self.infoserver = build_infoserver(scenario, self._new_mihf(INFOSERVER)) if core else None
        self.radio = RadioSide(scenario, self._new_mihf, self.recorder)
        self.signalling.access = self.radio.access
        self.recorder.auditor.watch(self.radio.world, self.radio.terminals)
        world, window = self.radio.world, (scenario.warmup_s, scenario.duration_s)
        self.sampler = Sampler(world, self.radio.terminals, self.recorder.demands, window)
        self._archive = Archive(self.recorder, window)
        world.on_change = self.sampler.changed
        self.recorder.on_call_ended.append(self.sampler.call_ended)
        if trace:
            trace.begin(self.radio.cells.values(), self.radio.terminals)
            self.signalling.observers.append(trace.frame)
        self._judge = Judge(scenario, self.signalling.observers, self.recorder)
        self._extensions = extensions
        self._needs_all_records = scenario.data or any(not x.metric for x in scenario.expect)
        self._watchers = [*self._extensions, *taps.watchers]
        for watcher in self._watchers:
            watcher.begin(Stage(scenario, self.radio, self.recorder))
        self._restarts = stream(scenario.seed, "restarts", HOE)
        self.hoe: Hoe | None = None
        if core:
            self.hoe = start_hoe(scenario, partial(self._new_mihf, HOE), self.recorder)

    def _new_mihf(self, id: str, **options: Any) -> Mihf:
        timers, observer = self._timing.transactions, self._primitives
        mihf = self._make_mihf(id, self.signalling, timers=timers, observer=observer, **options)
        self.signalling.receivers[id] = mihf.receive
        return mihf

    async def run(self) -> Result:
        duration_s, lag_s, progress = self.scenario.duration_s, 0.0, self._taps.progress
        for event in self.scenario.events:
            if event.at_s < duration_s:
                self._loop.call_at(event.at_s, self._happen, event)
        self.radio.start()
        self._loop.call_at(self.scenario.warmup_s, self.sampler.sample)
        samples = _sample_count(self.scenario)
        for sample in range(samples):
            due = (sample + 0.5) * duration_s / samples
            await asyncio.sleep(due - self._loop.time())
            lag_s = max(lag_s, self._loop.time() - due)
            self.sampler.sample()
            self._show(self._loop.time())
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
        if self.hoe and self.scenario.energy:
            self.hoe.wind_down()
        self._show(duration_s)
        await self._settle()
        self.recorder.auditor.sweep(final=True)
        if progress:
            progress(duration_s)
        if lag_s > self._timing.transactions.retransmit_s / 4:
            self.recorder.warnings.append(
                f"the machine fell up to {lag_s * 1000:,.0f} ms of scenario time behind, which "
                "adds to latencies and retransmissions; lower --speed"
            )
        final = self.sampler.measure(duration_s)
        counts, sums = asdict(self.signalling.counts), self.sampler.sums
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
        up = event.state == "up"
        if event.cell:
            self.radio.switch(event.cell, up)
        elif event.link:
            one, other = event.link
            self.recorder.note(one, f"its link to {other} goes {event.state}")
            self.signalling.switch_link(one, other, up)
            self.recorder.auditor.losses.disturbed(HOE)
            self.radio.world.rewire(list(map(self.signalling.reaches_hoe, self.radio.cells)))
        else:
            self._switch_hoe(stop=not up, start=event.state != "down")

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

    async def _settle(self) -> None:
        """Let what is under way finish, so that every attempt has an outcome."""
        timers = self._timing
        pause_s = timers.transactions.retransmit_s
        deadline = self._loop.time() + timers.settle_s
        while self._loop.time() < deadline:
            work = self.signalling.work
            await asyncio.sleep(pause_s)
            idle = self.hoe is None or self.hoe.idle
            if work == self.signalling.work and self.radio.settled and idle:
                return


def _sample_count(scenario: Scenario) -> int:
    """Fewer for many terminals, whose figures are averages of many already."""
    most = min(1000, 100_000 // max(scenario.terminal_count, 1), int(10 * scenario.duration_s))
    return max(most, 100)
