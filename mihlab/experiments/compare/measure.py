"""One run of a comparison, as a worker makes it."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from hoe.decide.arrays import Floats
from mihlab.engines.virtual import simulate
from mihlab.engines.watchers import Stage, Taps, Watcher
from mihlab.experiments.compare import reads
from mihlab.experiments.compare.grid import Point
from mihlab.experiments.compare.inputs import Inputs
from mihlab.experiments.compare.metrics import MINUTES, TOTAL
from mihlab.records.expectations import figure, sentence
from terminals.calls import Call

_VIOLATIONS_PER_RUN = 10


@dataclass(frozen=True)
class Run:
    point: Point
    seed: int
    settings: dict[str, Any]
    fingerprint: str
    label: str

    def __str__(self) -> str:
        return f"{self.label}, seed {self.seed}"


class Measured(TypedDict):
    values: Floats
    """Of the scenario's metrics, with NaN for null."""
    crowds: dict[str, float]
    """By scope; and its minutes in calls, which the summary lacks."""
    problems: list[tuple[str, str, str]]
    reads: reads.Reads
    seconds: float


def measure(inputs: Inputs, run: Run) -> Measured:
    read = reads.watch() if inputs.plugin else {}
    scenario = inputs.load(run.settings | {"seed": run.seed}, run.fingerprint)
    census, start_s = _Census(), time.process_time()
    summary = simulate(scenario, Taps(watchers=[census], keep="none")).summary
    return Measured(
        values=np.array([figure(summary, name) for name in scenario.metrics], dtype=np.float64),
        crowds={scope: census.pairs[scope] / calls for scope, calls in census.calls.items()}
        | census.minutes,
        problems=list(_problems(summary)),
        reads={path: found for path, found in list(read.items()) if path != inputs.source},
        seconds=time.process_time() - start_s,
    )


class _Census(Watcher):
    """How many other calls of its level or group a call finds, on which bursts of losses grow."""

    def begin(self, stage: Stage) -> None:
        self.calls, self.pairs = Counter[str](), Counter[str]()
        self.minutes = defaultdict[str, float](float)
        self._last_s = stage.scenario.warmup_s
        self._demands = stage.recorder.demands
        self._groups = {id: f"groups.{g.id}" for g in stage.scenario.groups for id in g.members()}

    def sample(self, now: float) -> None:
        calls = [call for call in self._demands if call.wanted_until_s > now]
        for scope, count in self._by_scope(calls).items():
            self.calls[scope] += count
            self.pairs[scope] += count * (count - 1)
        if now > self._last_s:
            served = [call for call in calls if call.connected_s is not None and not call.lost]
            for scope, count in self._by_scope(served).items():
                self.minutes[MINUTES + scope] += count * (now - self._last_s) / 60
            self._last_s = now

    def _by_scope(self, calls: list[Call]) -> dict[str, int]:
        counts = {f"levels.{k}": n for k, n in Counter(call.level for call in calls).items()}
        counts |= Counter(self._groups.get(call.terminal, "") for call in calls)
        return {scope: n for scope, n in (counts | {TOTAL: len(calls)}).items() if scope and n}


def _problems(summary: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    for text in summary["warnings"]:
        yield "warning", text.lstrip("0123456789, "), text
    for each in summary["violations"][:_VIOLATIONS_PER_RUN]:
        name = each["invariant"]
        yield "invariant", name, f"{each['time_s']:.3f} s, {name}: {each['detail']}"
    for each in summary["expectations"]:
        if not each["met"]:
            yield "expectation", each["name"], sentence(each)
