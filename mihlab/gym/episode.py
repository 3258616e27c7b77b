"""A run that stops at each question to its ranker.

It is the same run as with a plug-in, on a stack of its own. Unlike a thread, a greenlet hands over
without waiting for the operating system.
"""

import asyncio
import gc
from collections.abc import Callable, Collection
from typing import Any

from greenlet import getcurrent, greenlet

from mihlab.engines.virtual import simulate
from mihlab.engines.watchers import Taps
from mihlab.records.result import Result
from mihlab.scenario.model import Scenario
from mihlab.scenario.plugins.views import Call, Cells, Context, Outcome

Question = tuple[Call, Cells, Context]


class Episode:
    """It is its own scenario's plug-in."""

    def __init__(self, triggered_by: Collection[str] | None) -> None:
        self.triggered_by = triggered_by
        self.outcomes: list[Outcome] = []
        self._run = greenlet(simulate)

    def start(self, scenario: Scenario) -> Question | Result:
        return self._resume(self._run.switch, scenario, Taps(keep="memory"))

    def answer(self, scores: list[bool]) -> Question | Result:
        return self._resume(self._run.switch, scores)

    def close(self) -> None:
        if self._run:
            self._resume(self._run.throw)

    def rank(self, call: Call, cells: Cells, context: Context) -> Any:
        loop, caller = asyncio.get_running_loop(), self._run.parent
        assert caller is not None
        try:
            return caller.switch((call, cells, context))
        finally:
            asyncio._set_running_loop(loop)

    def on_outcome(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)

    def _resume(self, how: Callable[..., Any], *values: object) -> Question | Result:
        """Between steps the thread is the caller's again, with a notebook's loop if it has one."""
        loop, thresholds = asyncio._get_running_loop(), gc.get_threshold()
        self._run.parent = getcurrent()
        try:
            reached: Question | Result = how(*values)
            return reached
        finally:
            asyncio._set_running_loop(loop)
            gc.set_threshold(*thresholds)
