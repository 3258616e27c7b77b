"""From what terminals report to triggers."""

import asyncio

from hoe.decide.arrays import NONE
from hoe.execute.decisions import Decisions
from hoe.execute.executor import Executor
from hoe.view.state import Call, Motive, Reason, View
from networks.reports import Report


class Triggers:
    def __init__(self, view: View, decisions: Decisions, executor: Executor) -> None:
        self._view, self._request, self._executor = view, decisions.request, executor
        self._clock = asyncio.get_running_loop().time
        self._outcomes, self._ignored = decisions.outcomes, decisions.ignored

    def hear(self, terminal: str, report: Report) -> Call | None:
        """Take in a terminal's state. Returns its call."""
        view = self._view
        call = view.calls.get(terminal)
        if self._outcomes:
            self._outcomes.heard(terminal, report, call)
        if call and call.key[1] != report.call:
            if call.cell != NONE and not call.busy:
                self._executor.vacated(view.cells[call.cell], call)
            self._executor.retire(call, "call-ended")
            call = None
        if call is None:
            if not report.call:
                return None
            call = view.add_call(terminal, report.call)
        before, standing = call.cell, (call.level, call.signal_weight)
        view.note(call, report, self._clock())
        if call.cell != before and (preparations := self._executor.preparations):
            preparations.cancel(call, tell=False)
        if not call.busy and not call.dismissal:
            self._follow(call, before, report)
            if before != NONE and standing != (call.level, call.signal_weight):
                self.reconsider(call, "level-changed", report.since_s)
            elif call.awaited != NONE and standing[0] != call.level:
                self._request(call, Motive("level-changed", report.made_s))
        return call

    def reconsider(self, call: Call, reason: Reason, since_s: float) -> bool:
        """False for a call that is on its way out already, or a reason that is ignored."""
        if reason in self._ignored:
            return False
        if reason == "prepare":
            if self._executor.preparations:
                self._executor.preparations.review(call)
            return False
        # A handover's latency does not reach back past a decision to stay.
        motive = Motive(reason, since_s if since_s > call.asked_s else call.made_s)
        if resting := call.at_goal and not call.busy:
            self._request(call, motive)
        elif call.growing and reason != "rate-not-met":
            call.missed = motive
        return resting

    def _follow(self, call: Call, before: int, report: Report) -> None:
        """Act on a change that no order of the HOE is waiting for."""
        if call.cell != before:
            self._executor.dequeue(call)
            if call.cell == NONE:
                self._executor.vacated(self._view.cells[before], call)
            self._executor.tidy(call)
            if call.goal == before:
                self._view.aim(call, call.cell)
            if call.cell != NONE:
                self._view.cells[call.cell].doubt()
            self._executor.pursue(call)
        if call.goal == NONE and call.awaited == NONE:
            reason: Reason = "link-down" if report.established else "new-call"
            self._request(call, Motive(reason, report.since_s))
