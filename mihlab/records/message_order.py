"""Judging one expectation on the order of a handover's messages."""

import math
from typing import Any

from mihlab.records.handover_messages import MAX_EXCHANGES, Moment, Sorter, Story
from mihlab.records.recorder import FrameObserver, Handover, Recorder
from mihlab.scenario.expectations import ORDER_KEYS, STEPS, Expectation, Step, spelling
from mihlab.scenario.model import Scenario


class Order:
    def __init__(self, expected: Expectation, warmup_s: float) -> None:
        self.steps = [STEPS[spelling(word)] for word in expected.order or ()]
        self._expected, self._warmup_s = expected, warmup_s
        self._judged = self._broken = 0
        self._longest_ms: float | None = None
        self._first_broken = (math.inf, "")

    def judge(self, story: Story) -> None:
        handover = story.handover
        if not self._applies(handover):
            return
        self._judged += 1
        if fault := self._fault(story):
            self._broken += 1
            text = f"{_describe(handover)}: {fault}"
            self._first_broken = min(self._first_broken, (handover.time_s, text))

    def verdict(self, attempts: list[Handover]) -> dict[str, Any]:
        failed = sum(each.outcome == "failed" and self._applies(each) for each in attempts)
        if not self._judged:
            late = " after the warm-up" if self._warmup_s else ""
            detail = f"No such handover was completed{late}, so there was nothing to judge."
        elif self._broken:
            detail = (
                f"{self._broken:,} of {_count(self._judged, 'handover')} broke it. "
                f"The first is {self._first_broken[1]}."
            )
        else:
            detail = f"It held in {_count(self._judged, 'handover')}."
        return self._expected.model_dump(include=set(ORDER_KEYS)) | {
            "name": self._name(),
            "value": self._longest_ms,
            "met": self._judged > 0 and not self._broken,
            "detail": detail + (f" Not judged: {_count(failed, 'failed attempt')}." * (failed > 0)),
            "handovers": self._judged,
            "broken": self._broken,
        }

    def _applies(self, handover: Handover) -> bool:
        return (
            self._expected.terminal in (None, handover.call.terminal)
            and self._expected.trigger in (None, handover.trigger)
            and handover.time_s >= self._warmup_s
        )

    def _fault(self, story: Story) -> str:
        if story.cut:
            return f"it has more than {MAX_EXCHANGES} of the messages, too many to judge"
        messages = story.messages()
        found = _follow(self.steps, messages)
        if len(found) < len(self.steps):
            missing = self.steps[len(found)]
            if any(step == missing for _, step in messages):
                return f"{missing} does not come after {self.steps[len(found) - 1]}"
            return f"it has no {missing}"
        span_ms = round(1000 * (found[-1].time_s - found[0].time_s), 4)
        self._longest_ms = max(self._longest_ms or 0.0, span_ms)
        within_ms = self._expected.within_ms
        return f"it took {span_ms:.10g} ms" if within_ms is not None and span_ms > within_ms else ""

    def _name(self) -> str:
        expected, name = self._expected, " before ".join(map(str, self.steps))
        if expected.within_ms is not None:
            name += f" within {expected.within_ms:.10g} ms"
        if expected.terminal:
            name += f" for {expected.terminal}"
        return f"{name} on {expected.trigger}" if expected.trigger else name


def _follow(steps: list[Step], messages: list[tuple[Moment, Step]]) -> list[Moment]:
    """The first message of the first step, the next of the second after that, and so on."""
    found: list[Moment] = []
    for moment, step in messages:
        if len(found) < len(steps) and step == steps[len(found)]:
            found.append(moment)
    return found


def _describe(handover: Handover) -> str:
    return (
        f"{handover.call.terminal} from {handover.from_cell} to {handover.to_cell} at "
        f"{handover.time_s:.3f} s (attempt {handover.attempt}, {handover.trigger or 'no trigger'})"
    )


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


class Orders:
    """All of a scenario's expectations on message order."""

    def __init__(self, scenario: Scenario, frames: list[FrameObserver], recorder: Recorder) -> None:
        self._attempts = recorder.handovers
        self._orders = {
            i: Order(each, scenario.warmup_s)
            for i, each in enumerate(scenario.expect)
            if each.order
        }
        messages = {step.message for order in self._orders.values() for step in order.steps}
        self._sorter = Sorter(recorder, _followed(scenario), messages, self._judge)
        frames.append(self._sorter.frame)

    def verdicts(self) -> dict[int, dict[str, Any]]:
        """By their place among the expectations."""
        self._sorter.close()
        return {i: order.verdict(self._attempts) for i, order in self._orders.items()}

    def _judge(self, story: Story) -> None:
        for order in self._orders.values():
            order.judge(story)


def _followed(scenario: Scenario) -> set[str]:
    named = [each.terminal for each in scenario.expect if each.order]
    if None not in named:
        return set(filter(None, named))
    members = (id for group in scenario.groups for id in group.members())
    return {*(each.id for each in scenario.terminals), *members}
