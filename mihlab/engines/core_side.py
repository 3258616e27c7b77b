"""The HOE's settings from a scenario."""

import asyncio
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
from mihlab.scenario.plugins.baselines import METHODS, ranker
from mihlab.scenario.plugins.loading import TRIGGERS, Plugin
from mihlab.scenario.plugins.ranking import checked_ranker
from mihlab.scenario.plugins.running import Running
from mihlab.scenario.policy import degrades, policy_of
from mihlab.scenario.timing import timing
from networks.radio import RadioMap
from networks.reports import Event, EventName

_PERIOD_MS = 1000  # for a plug-in that wants periodic reports, unless the scenario gives one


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


def _running(scenario: Scenario) -> Running | None:
    """A fresh state for the user's plug-in, or for the built-in one that the strategy names."""
    table, plugin, params = scenario.hoe, scenario.plugin, scenario.hoe.plugin_params
    unread = scenario.unread_params
    if method := METHODS.get(table.strategy):
        plugin, unread = Plugin(table.strategy, rank=ranker(method)), set()
        params = {"weights": table.weights.model_dump(), "stickiness": table.stickiness}
    elif not (plugin and PLUGIN in (table.strategy, table.solver)):
        return None
    return Running(plugin, scenario.seed, params, unread, lambda: asyncio.get_running_loop().time())


def hoe_settings(scenario: Scenario) -> Settings:
    table, running, policy = scenario.hoe, _running(scenario), scenario.policy
    strategy = table.strategy
    own = running if strategy in (PLUGIN, *METHODS) else None
    ranks, chosen = own and own.plugin.rank, own.plugin.triggered_by if own else None
    ignored = None if chosen is None else frozenset(TRIGGERS) - chosen
    detected, period_ms = table.link_detected, table.report_period_ms
    if chosen is not None:
        detected, period_ms = (
            "detected" in chosen,
            (period_ms or _PERIOD_MS) * ("periodic" in chosen),
        )
    baseline = strategy if strategy in ("strongest-signal", "wifi-first", "a3") else None
    by_signal, failure = baseline in ("strongest-signal", "a3"), scenario.failure
    solver: str | solvers.Solver = table.solver
    if running and table.solver == PLUGIN:
        solver = checked_solver(running)
    elif taken := solvers.options_of(table.solver):
        options = {"seed": scenario.seed} | table.solver_options
        solver = solvers.solver(table.solver, **{k: options[k] for k in taken if k in options})
    rules = Rules(
        "profit" if baseline or ranks else solver,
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
        decide=checked_policy(own, rules) if own and not ranks else None,
        ranker=checked_ranker(own, rules) if own and ranks else None,
        outcomes=own.outcomes if own else None,
        ignored=ignored,
        interference=_interference(scenario) if scenario.interference_varies else None,
        # A second trigger would cut the time to trigger short.
        efficiency_drop_pct=100
        if by_signal or "efficiency" in (ignored or ())
        else table.efficiency_drop_pct,
        stale_after_s=table.stale_after_s,
        neighbourhood_cells=table.neighbourhood_cells,
        attach_timeout_s=timing(scenario).attach_timeout_s,
        infoserver=INFOSERVER,
        initiator=table.initiator,
        link_detected=detected or baseline == "wifi-first",
        report_period_ms=period_ms,
        shortcuts=frozenset(scenario.signalling.shortcuts),
        events=tuple(_events(scenario, chosen or frozenset())),
        links_fail=bool(failure),
        preparation_s=failure.preparation_ms / 1000 if failure else 0.0,
        most_prepared=table.prepared_cells * (table.procedure == "conditional"),
    )


def _events(scenario: Scenario, chosen: frozenset[str]) -> Iterator[Event]:
    listed = scenario.measurement.events if scenario.measurement else []
    unlisted_a3 = "a3" in chosen and not any(x.event.lower() == "a3" for x in listed)
    if (table := scenario.hoe).strategy == "a3" or unlisted_a3:
        times = table.hysteresis_db, table.time_to_trigger_ms / 1000
        yield (a3 := Event("a3", 0, 0, table.offset_db, *times))
        if table.procedure == "conditional":
            earlier_db = table.offset_db - table.prepare_db
            yield a3._replace(offset_db=earlier_db, time_to_trigger_s=0.0, prepares=True)
    for x in listed:
        levels = x.threshold_dbm or 0, x.neighbour_dbm or 0, x.offset_db or 0
        name = cast("EventName", x.event.lower())
        yield Event(name, *levels, x.hysteresis_db, x.time_to_trigger_ms / 1000, x.tech)
