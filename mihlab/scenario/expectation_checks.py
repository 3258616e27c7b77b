"""The rules for ``[[expect]]`` tables."""

import re
from collections.abc import Collection
from typing import get_args

from hoe.view.state import Reason
from mihlab.scenario.expectations import (
    COMMANDS,
    EVENTS,
    METRIC_KEYS,
    ORDER_KEYS,
    STEPS,
    Expectation,
    spelling,
)
from mihlab.scenario.faults import Fault, Place, show, suggest
from mihlab.scenario.metrics import MAX_GROUPS, groups_in
from mihlab.scenario.model import Scenario

MAX_ORDERS = 1000
_TRIGGERS = [name for part in get_args(Reason) for name in get_args(part) if name != "new-call"]
_NOT_OF_A_HANDOVER = {
    "link_action": "Link_Action stays inside the terminal. Name the frame that causes it, "
    "Net_HO_Commit.",
    "n2n_ho_query_resources": "N2N_HO_Query_Resources names no terminal, so it is of no one "
    "handover. Name N2N_HO_Commit.",
}


def check_expectations(scenario: Scenario) -> None:
    if not scenario.expect:
        return
    levels, orders = scenario.levels, 0
    metrics = dict.fromkeys(scenario.metrics)
    members = (id for group in scenario.groups for id in group.members())
    terminals = dict.fromkeys([*(each.id for each in scenario.terminals), *members])
    for i, expected in enumerate(scenario.expect):
        place = ("expect", i)
        if expected.metric is not None:
            _only(expected, "metric", ORDER_KEYS, place)
            if problem := unknown_metric(expected.metric, metrics, levels):
                raise Fault((*place, "metric"), problem)
            _check_bounds(expected, place)
        elif expected.order is not None:
            _only(expected, "order", METRIC_KEYS, place)
            _check_order(expected.order, (*place, "order"))
            if (id := expected.terminal) is not None and id not in terminals:
                mend = suggest(id, terminals) if terminals else "Add it."
                raise Fault((*place, "terminal"), f"there is no terminal {show(id)}. {mend}")
            if (trigger := expected.trigger) is not None and trigger not in _TRIGGERS:
                text = f"no handover has the trigger {show(trigger)}. {suggest(trigger, _TRIGGERS)}"
                raise Fault((*place, "trigger"), text)
            if (orders := orders + 1) > MAX_ORDERS:
                raise Fault(place, f"too many have an order. Keep at most {MAX_ORDERS:,}.")
        else:
            raise Fault(place, 'it expects nothing. Add metric = "NAME", or order = ["A", "B"].')


def unknown_metric(metric: str, known: Collection[str], levels: list[int]) -> str:
    """The cause and the mend; empty if there is such a metric."""
    if metric in known:
        return ""
    window = re.match(r"windows\.(.+?)\.(?=total\.|levels\.|groups\.)", metric)
    scope, inner = (window[0], metric[window.end() :]) if window else ("", metric)
    if window and window[1] not in (windows := _names(known, r"windows\.(.+)\.total\.calls")):
        mend = suggest(window[1], windows) if windows else "Add it to [windows]."
        return f"there is no window {show(window[1])}. {mend}"
    if window and inner in known:
        return f"a window has only the metrics of calls and handovers. Use {show(inner)}."
    level = re.match(r"levels\.([0-9]{1,10})\.", inner)
    if level and int(level[1]) not in levels:
        listed = ", ".join(map(str, levels[:24]))
        mend = f"Use one of the levels: {listed}." if levels else "Add a terminal."
        return f"no terminal has level {level[1]}. {mend}"
    groups = _names(known, r"groups\.(.+)\.calls")
    if inner.startswith("groups.") and groups_in(inner).isdisjoint(groups):
        id = inner.removeprefix("groups.").rsplit(".", 1)[0]
        if len(groups) >= MAX_GROUPS:
            text = f"only the first {MAX_GROUPS} groups have metrics, and those that an [[expect]]"
            return f"{text} names. Check the id {show(id)}, or add an [[expect]] on it."
        return f"there is no group {show(id)}. {suggest(id, groups) if groups else 'Add it.'}"
    if metric.startswith("windows.") and not window:
        return f"there is no metric {show(metric)}. Write it like windows.NAME.total.blocked_pct."
    near = (x for x in known if x.startswith(scope) and (scope or not x.startswith("windows.")))
    return f"there is no metric {show(metric)}. {suggest(metric, near)}"


def _names(metrics: Collection[str], pattern: str) -> list[str]:
    return [found[1] for found in map(re.compile(pattern).fullmatch, metrics) if found]


def _only(expected: Expectation, kind: str, others: tuple[str, ...], place: Place) -> None:
    for key in others:
        if getattr(expected, key) is not None:
            mend = "Remove it, or give each its own [[expect]]."
            raise Fault((*place, key), f"it goes with {others[0]}, and this has {kind}. {mend}")


def _check_bounds(expected: Expectation, place: Place) -> None:
    if expected.min is None and expected.max is None:
        raise Fault(place, "it sets no bound. Add min or max.")
    if expected.min is not None and expected.max is not None and expected.min > expected.max:
        raise Fault((*place, "min"), "it is above max. Swap the two.")


def _check_order(order: list[str], place: Place) -> None:
    if len(order) < 2:
        raise Fault(place, 'it takes two messages or more. Write ["Net_HO_Commit", "Link_Up"].')
    for word in order:
        if (typed := spelling(word)) not in STEPS:
            bare = re.sub("_(request|response|indication)$", "", typed)
            mend = suggest(bare, EVENTS + COMMANDS)
            unknown = f"a handover has no message {show(word)}. {mend}"
            raise Fault(place, _NOT_OF_A_HANDOVER.get(bare, unknown))
