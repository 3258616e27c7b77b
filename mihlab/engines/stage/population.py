"""A scenario's cells and terminals, one by one, with their random draws made."""

import bisect
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from mihlab.engines.stage.journeys import Journey, journey
from mihlab.scenario.callers import Caller, Group, TerminalTable
from mihlab.scenario.model import Scenario
from mihlab.support.streams import stream
from terminals.standing import Entitlement
from terminals.traffic import pick


@dataclass(frozen=True)
class Member:
    id: str
    table: Caller
    terms: Entitlement
    journey: Journey
    single_call: tuple[float, float] | None
    """Its start and its rate. None in a group with Poisson calls."""


def members(scenario: Scenario) -> list[Member]:
    listed = [_single(terminal, scenario) for terminal in scenario.terminals]
    return listed + [m for group in scenario.groups for m in _grouped(group, scenario)]


def _single(table: TerminalTable, scenario: Scenario) -> Member:
    way = Journey([(t, x, y) for t, x, y in table.path or [[0.0, *(table.position or ())]]])
    terms = _terms(table.id, table, table.signal_weight, scenario)
    return Member(table.id, table, terms, way, (table.start_s, table.rate_kbps))


def _grouped(group: Group, scenario: Scenario) -> Iterator[Member]:
    least, most = group.signal_weight
    for number, id in enumerate(group.members()):
        random = stream(scenario.seed, "member", id)
        way = journey(scenario, group, number, id, random)
        weight = min(least + (most - least) * random.random(), most)
        call = group.start_s + number * group.spacing_s, pick(group.rate_kbps, random)
        yield Member(
            id, group, _terms(id, group, weight, scenario), way, None if group.calls else call
        )


def _terms(id: str, table: Caller, signal_weight: float, scenario: Scenario) -> Entitlement:
    policy, level, charge_pct = scenario.policy, table.level or 1, 100.0
    if table.plan:
        shares = list(itertools.accumulate(table.plan.values()))
        draw = stream(scenario.seed, "plan", id).random() * shares[-1]
        level = policy.plans[list(table.plan)[bisect.bisect(shares, draw)]]
    if table.battery:
        least, most = table.battery.charge_pct
        charge_pct = least + (most - least) * stream(scenario.seed, "battery", id).random()
    return Entitlement(
        level,
        signal_weight,
        emergency_level=table.emergency_level or level,
        battery_levels=tuple(sorted((x.below_pct, x.level) for x in policy.battery_levels)),
        battery_mwh=table.battery.capacity_mwh if table.battery else None,
        charge_pct=charge_pct,
    )
