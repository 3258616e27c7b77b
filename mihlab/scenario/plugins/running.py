"""A plug-in during one run: its state, its context, and what it is told."""

import copy
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from hoe.decide.arrays import NONE
from hoe.execute.outcomes import Outcomes, Question, Result
from hoe.view.outlook import Outlook
from hoe.view.state import Call, Cell
from mihlab.scenario.plugins import views
from mihlab.scenario.plugins.loading import ARGUMENTS, Plugin, blamed, file_of, takes_context
from mihlab.support.streams import stream


class Running:
    def __init__(
        self, plugin: Plugin, seed: int, params: Mapping[str, Any], clock: Callable[[], float]
    ) -> None:
        self.plugin, self._clock = plugin, clock
        self._rng = np.random.default_rng(int(stream(seed, "plug-in", "hoe").random() * 2**53))
        self._params = MappingProxyType(copy.deepcopy(dict(params)))
        self._cells: Sequence[Cell] = ()
        functions = {role: getattr(plugin, role) for role in ARGUMENTS}
        if kind := plugin.kind:
            with blamed(plugin.name, f"{kind.__name__}()", file_of(kind.__init__)):  # type: ignore[misc]
                state = kind(self._context()) if takes_context(kind, 0) else kind()
            functions = {role: each and getattr(state, role) for role, each in functions.items()}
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
