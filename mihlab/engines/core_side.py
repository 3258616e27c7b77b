"""The HOE's settings from a scenario."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from hoe.decide import solvers
from hoe.decide.situation import Rules
from hoe.execute.settings import Settings
from hoe.view.foresight import Interference, NeedsAt
from hoe.view.outlook import Ranking
from mihlab.engines.energy import saving
from mihlab.scenario.model import INFOSERVER, PLUGIN, HoeTable, Scenario
from mihlab.scenario.plugins.adapters import checked_policy, checked_solver
from mihlab.scenario.policy import degrades, policy_of
from mihlab.scenario.timing import timing
from networks.radio import RadioMap
from networks.reports import Event, EventName


def warm_up(scenario: Scenario) -> None:
    """Compile the solver now, before a wall clock runs."""
    if scenario.hoe.solver != PLUGIN:
        solvers.solver(scenario.hoe.solver)
    hoe_settings(scenario)


def _interference(scenario: Scenario) -> Interference:
    radio = RadioMap(scenario.specs())
    number = {cell.id: n for n, cell in enumerate(scenario.cells)}

    def needs(ids: Sequence[str]) -> NeedsAt:
        own = np.array([number.get(id, 0) for id in ids])
        return lambda rate_kbps, sinr, cells: radio.units_at(rate_kbps, sinr, own[cells])

    return Interference(scenario.radio.interference == "coupled", scenario.hoe.headroom_pct, needs)


def hoe_settings(scenario: Scenario) -> Settings:
    table, plugin, policy = scenario.hoe, scenario.plugin, scenario.policy
    strategy = table.strategy
    baseline = strategy if strategy in ("strongest-signal", "wifi-first", "a3") else None
    by_signal, failure = baseline in ("strongest-signal", "a3"), scenario.failure
    solver: str | solvers.Solver = table.solver
    if plugin and table.solver == PLUGIN:
        solver = checked_solver(plugin)
    elif taken := solvers.options_of(table.solver):
        options = {"seed": scenario.seed} | table.solver_options
        solver = solvers.solver(table.solver, **{k: options[k] for k in taken if k in options})
    rules = Rules(
        "profit" if baseline else solver,
        "global" if strategy == "global" else "flowchart",
        policy.preemption,
        policy.displace_equals,
        policy.free_cells_first,
        HoeTable.model_fields["stickiness"].default if baseline else table.stickiness,
        degrades(scenario),
    )
    return Settings(
        saving=saving(scenario),
        rules=rules,
        policy=policy_of(scenario),
        ranking=Ranking(table.desirability, rules.stickiness, baseline, table.hysteresis_db),
        decide=checked_policy(plugin, rules) if plugin and strategy == PLUGIN else None,
        interference=_interference(scenario) if scenario.interference_varies else None,
        # A second trigger would cut the time to trigger short.
        efficiency_drop_pct=100 if by_signal else table.efficiency_drop_pct,
        stale_after_s=table.stale_after_s,
        neighbourhood_cells=table.neighbourhood_cells,
        attach_timeout_s=timing(scenario).attach_timeout_s,
        infoserver=INFOSERVER,
        initiator=table.initiator,
        link_detected=table.link_detected or baseline == "wifi-first",
        report_period_ms=table.report_period_ms,
        events=tuple(_events(scenario)),
        links_fail=bool(failure),
        preparation_s=failure.preparation_ms / 1000 if failure else 0.0,
        most_prepared=table.prepared_cells * (table.procedure == "conditional"),
    )


def _events(scenario: Scenario) -> Iterator[Event]:
    if (table := scenario.hoe).strategy == "a3":
        times = table.hysteresis_db, table.time_to_trigger_ms / 1000
        yield (a3 := Event("a3", 0, 0, table.offset_db, *times))
        if table.procedure == "conditional":
            earlier_db = table.offset_db - table.prepare_db
            yield a3._replace(offset_db=earlier_db, time_to_trigger_s=0.0, prepares=True)
    for x in scenario.measurement.events if scenario.measurement else ():
        levels = x.threshold_dbm or 0, x.neighbour_dbm or 0, x.offset_db or 0
        name = cast("EventName", x.event.lower())
        yield Event(name, *levels, x.hysteresis_db, x.time_to_trigger_ms / 1000, x.tech)
