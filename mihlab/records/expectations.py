"""Judging a scenario's ``[[expect]]`` tables."""

from typing import Any

from mihlab.records.handover_messages import Sorter, Story
from mihlab.records.message_order import Order
from mihlab.records.recorder import FrameObserver, Recorder
from mihlab.scenario.expectations import METRIC_KEYS, Expectation
from mihlab.scenario.model import Scenario


class Judge:
    def __init__(self, scenario: Scenario, frames: list[FrameObserver], recorder: Recorder) -> None:
        """Made before the first frame is sent. It joins those that hear of ``frames``."""
        self._expected, self._attempts = scenario.expect, recorder.handovers
        self._orders = {
            i: Order(each, scenario.warmup_s)
            for i, each in enumerate(scenario.expect)
            if each.order
        }
        self._sorter: Sorter | None = None
        if self._orders:
            messages = {step.message for order in self._orders.values() for step in order.steps}
            self._sorter = Sorter(recorder, _followed(scenario), messages, self._judge)
            frames.append(self._sorter.frame)

    def verdicts(self, summary: dict[str, Any]) -> list[dict[str, Any]]:
        if self._sorter:
            self._sorter.close()
        return [
            self._orders[i].verdict(self._attempts) if each.order else _on_metric(each, summary)
            for i, each in enumerate(self._expected)
        ]

    def _judge(self, story: Story) -> None:
        for order in self._orders.values():
            order.judge(story)


def sentence(verdict: dict[str, Any]) -> str:
    """An entry of the summary's ``expectations`` in one line, with its value."""
    value = verdict["value"]
    if "order" in verdict:
        longest = "" if value is None else f": the longest took {value:.10g} ms"
        return f"{verdict['name']}{longest}. {verdict['detail']}"
    shown = "has no value" if value is None else f"= {value}"
    return f"{verdict['metric']} {shown} ({_bounds(verdict)})"


def figure(summary: dict[str, Any], metric: str) -> float | None:
    """By its dotted name."""
    value: Any = summary
    for key in metric.split("."):
        value = value[key]
    found: float | None = value
    return found


def _followed(scenario: Scenario) -> set[str]:
    named = [each.terminal for each in scenario.expect if each.order]
    if None not in named:
        return set(filter(None, named))
    members = (id for group in scenario.groups for id in group.members())
    return {*(each.id for each in scenario.terminals), *members}


def _on_metric(expected: Expectation, summary: dict[str, Any]) -> dict[str, Any]:
    assert expected.metric
    keys, value = expected.model_dump(include=set(METRIC_KEYS)), figure(summary, expected.metric)
    met = (
        value is not None
        and (expected.min is None or value >= expected.min)
        and (expected.max is None or value <= expected.max)
    )
    return keys | {
        "name": f"{expected.metric} ({_bounds(keys)})",
        "value": value,
        "met": met,
        "detail": "The metric has no value, which meets no bound." if value is None else "",
    }


def _bounds(keys: dict[str, Any]) -> str:
    return ", ".join(f"{key} {keys[key]:.10g}" for key in ("min", "max") if keys[key] is not None)
