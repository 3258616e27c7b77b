"""Judging a scenario's ``[[expect]]`` tables."""

from contextlib import suppress
from typing import Any

from mihlab.records.recorder import FrameObserver, Recorder
from mihlab.scenario.expectations import METRIC_KEYS, Expectation
from mihlab.scenario.model import Scenario


class Judge:
    def __init__(self, scenario: Scenario, frames: list[FrameObserver], recorder: Recorder) -> None:
        """Made before the first frame is sent. It joins those that hear of ``frames``."""
        self._expected, self._orders = scenario.expect, None
        if any(each.order for each in scenario.expect):
            from mihlab.records.message_order import Orders  # it loads the protocol

            self._orders = Orders(scenario, frames, recorder)

    def verdicts(self, summary: dict[str, Any]) -> list[dict[str, Any]]:
        on_orders = self._orders.verdicts() if self._orders else {}
        return [on_orders.get(i) or _on_metric(x, summary) for i, x in enumerate(self._expected)]


def sentence(verdict: dict[str, Any]) -> str:
    """An entry of the summary's ``expectations`` in one line, with its value."""
    value = verdict["value"]
    if "order" in verdict:
        longest = "" if value is None else f": the longest took {value:.10g} ms"
        return f"{verdict['name']}{longest}. {verdict['detail']}"
    shown = "has no value" if value is None else f"= {value}"
    return f"{verdict['metric']} {shown} ({_bounds(verdict)})"


def figure(summary: dict[str, Any], metric: str) -> float | None:
    """By its dotted name. An id may have dots of its own, and the longest that fits is meant."""
    if not isinstance(value := summary.get(metric, {}), dict):
        found: float | None = value
        return found
    at = len(metric)
    while (at := metric.rfind(".", 0, at)) > 0:
        if isinstance(inner := summary.get(metric[:at]), dict):
            with suppress(KeyError):
                return figure(inner, metric[at + 1 :])
    raise KeyError(metric)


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
