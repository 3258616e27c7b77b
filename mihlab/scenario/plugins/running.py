"""A plug-in during one run: its state, its context, and what it is told."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hoe.decide.arrays import NONE
from hoe.execute.outcomes import Outcomes, Question, Result
from hoe.view.outlook import Outlook
from hoe.view.state import Call, Cell
from mihlab.scenario.plugins import views
from mihlab.scenario.plugins.loading import (
    ARGUMENTS,
    Plugin,
    blamed,
    file_of,
    takes_context,
    triggers,
)
from mihlab.support.streams import stream


class _Params(Mapping[str, Any]):
    """It strikes each parameter that is read off ``unread``, so that a misspelt one shows."""

    def __init__(self, values: Mapping[str, Any], unread: set[str]) -> None:
        self._values, self._unread = copy.deepcopy(dict(values)), unread
        unread.update(values)

    def __getitem__(self, key: str) -> Any:
        self._unread.discard(key)
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


class Running:
    def __init__(
        self,
        plugin: Plugin,
        seed: int,
        params: Mapping[str, Any],
        unread: set[str],
        clock: Callable[[], float],
    ) -> None:
        self.plugin, self._clock = plugin, clock
        self._rng = np.random.default_rng(int(stream(seed, "plug-in", "hoe").random() * 2**53))
        self._params = _Params(params, unread)
        self._cells: Sequence[Cell] = ()
        functions = {role: getattr(plugin, role) for role in ARGUMENTS}
        if kind := plugin.kind:
            with blamed(plugin.name, f"{kind.__name__}()", file_of(kind.__init__)):  # type: ignore[misc]
                state = kind(self._context()) if takes_context(kind, 0) else kind()
            functions = {role: x and getattr(state, role, x) for role, x in functions.items()}
            chosen = getattr(state, "triggered_by", plugin.triggered_by)
            if triggers(chosen, plugin.name) != plugin.triggered_by:
                raise plugin.fault("__init__ is too late for triggered_by. Set it in the class.")
        self._functions = {
            role: (each, takes_context(each, ARGUMENTS[role]), file_of(each))
            for role, each in functions.items()
            if each
        }
        self.outcomes = Outcomes(self._tell) if plugin.on_outcome else None

    def call(self, role: str, doing: str, *arguments: object) -> Any:
        function, with_context, file = self._functions[role]
        try:
            answer = function(*arguments, self._context()) if with_context else function(*arguments)
            return list(answer) if hasattr(answer, "__next__") else answer
        except (Exception, SystemExit):
            with blamed(self.plugin.name, doing, file):  # which is too slow to enter every time
                raise

    def ask(
        self, role: str, outlook: Outlook, call: Call, shown: views.Call, cells: views.Cells
    ) -> Any:
        if self.outcomes:
            self._cells = outlook.view.cells
            self.outcomes.asking(call, shown)
        return self.call(role, f"{role}() for {call.terminal}", shown, cells)

    def _context(self) -> views.Context:
        return views.Context(time_s=self._clock(), rng=self._rng, params=self._params)

    def _tell(self, question: Question[views.Call], result: Result, n: int, cause: str) -> None:
        outcome = views.Outcome(
            call=question.shown,
            result=result,
            cell=None if n == NONE else self._cells[n].id,
            cause=cause,
            displaced=question.displaced,
        )
        self.call("on_outcome", f"on_outcome() for {question.shown.terminal}", outcome)
