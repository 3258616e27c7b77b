"""The warnings that a scenario earns before it runs."""

import itertools
from collections.abc import Iterator

from hoe.decide import solvers
from mihlab.scenario import survey
from mihlab.scenario.model import PLUGIN, Scenario
from mihlab.scenario.plugins.baselines import METHODS
from mihlab.scenario.policy import by_cell

_UNREAD_BY_STRATEGY = {
    "flowchart": ("hysteresis_db", "time_to_trigger_ms"),
    "global": ("hysteresis_db", "time_to_trigger_ms"),
    "strongest-signal": ("solver", "desirability", "stickiness", "efficiency_drop_pct"),
    "wifi-first": ("solver", "desirability", "stickiness", "time_to_trigger_ms", "link_detected"),
    "a3": ("solver", "desirability", "stickiness", "efficiency_drop_pct"),
    PLUGIN: ("solver", "desirability", "hysteresis_db", "time_to_trigger_ms"),
}
_UNREAD_BY_STRATEGY |= dict.fromkeys(METHODS, _UNREAD_BY_STRATEGY[PLUGIN])
_KEY_OF_TRIGGER = {
    "efficiency": "efficiency_drop_pct",
    "detected": "link_detected",
    "periodic": "report_period_ms",
}
_UNREAD_BY_METHOD = {"idle": ("fill_pct",), "none": ("fill_pct", "interval_s", "tiers", "baseline")}
_READ_DESIRABILITY = ("greedy", "regret", "exact", "hybrid", PLUGIN)


def warnings(scenario: Scenario) -> list[str]:
    """What is allowed, as when a run is cut short to try it, but may not be meant."""
    end = scenario.duration_s
    late = [
        f"terminal {each.id} makes no call" for each in scenario.terminals if each.start_s >= end
    ]
    for group in scenario.groups:
        last_s = group.start_s + group.spacing_s * max(group.count - 1, 0)
        if last_s >= end:
            late.append(f"members of group {group.id} make no call")
    late += [
        f"{x.subject} does not {'' if x.state == 'restart' else 'go '}{x.state}"
        for x in scenario.events
        if x.at_s >= end
    ]
    late += [
        f"level {k} is never barred" for k, x in scenario.policy.barring.items() if x.start_s >= end
    ]
    notes = [*_idle_keys(scenario)]
    notes += [
        f"the plug-in never read hoe.plugin_params.{x}" for x in sorted(scenario.unread_params)
    ]
    notes += [f"the run ends at {end:g} s, so {what}" for what in late[:10]]
    notes += itertools.islice(_idle_events(scenario), 10)
    notes += itertools.islice(survey.doubts(scenario), 20)
    callers, policy = (*scenario.terminals, *scenario.groups), scenario.policy
    if bool(policy.emergency) != any(each.emergency_level for each in callers):
        notes.append("policy.emergency and emergency_level do nothing without each other")
    if policy.battery_levels and not any(each.battery for each in callers):
        notes.append("policy.battery_levels does nothing, since no terminal has a battery")
    if not scenario.measurement and any(cell.offset_db for cell in scenario.cells):
        notes.append("a cell's offset_db does nothing without a [measurement] table")
    techs = {cell.tech for cell in scenario.cells}
    for event in scenario.measurement.events if scenario.measurement else ():
        if event.tech and event.tech not in techs:
            notes.append(
                f'event {event.event} does nothing, since no cell has tech = "{event.tech}"'
            )
    if scenario.failure and scenario.step_s > 0.1:
        notes.append("step_s is over 0.1, which is too coarse for the failure timers; use 0.01")
    if not scenario.data and any(each.traffic for each in callers):
        notes.append("traffic does nothing without a [data] table")
    return notes + ([] if scenario.terminal_count else ["there are no terminals"])


def _idle_events(scenario: Scenario) -> Iterator[str]:
    """Outages do not nest: the first "up" ends them."""
    states: dict[object, str] = {}
    for event in sorted(scenario.events, key=lambda each: each.at_s):
        subject = event.cell, event.node, frozenset(event.link or ())
        if states.get(subject, "up") == event.state:
            yield f"{event.subject} is {event.state} already at {event.at_s:g} s"
        states[subject] = "down" if event.state == "down" else "up"


def _idle_keys(scenario: Scenario) -> Iterator[str]:
    """A stored scenario lists every key, so only one that differs from its default is set."""
    for name, why in _unread(scenario):
        section, key, *_ = name.split(".")
        table = getattr(scenario, section)
        if getattr(table, key) != type(table).model_fields[key].default:
            yield f"{name} does nothing {why}"


def _unread(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """The keys that cannot affect this scenario, each with a reason."""
    hoe, signalling, energy = scenario.hoe, scenario.signalling, scenario.energy
    unread, why = _UNREAD_BY_STRATEGY[hoe.strategy], f'under hoe.strategy = "{hoe.strategy}"'
    chosen = scenario.deciding_plugin.triggered_by if scenario.deciding_plugin else None
    if chosen and "a3" in chosen:
        unread = "solver", "desirability"
    elif hoe.strategy != "a3":
        unread += ("offset_db",)
    yield from ((f"hoe.{key}", why) for key in unread)
    if hoe.strategy not in METHODS:
        yield "hoe.weights", why
    if not scenario.plugin:
        yield "hoe.plugin_params", "without a plug-in"
    for trigger, key in _KEY_OF_TRIGGER.items():
        if chosen is not None and trigger not in chosen:
            yield f"hoe.{key}", f'while the plug-in\'s triggered_by lacks "{trigger}"'
    if hoe.procedure != "conditional":
        keys = "hoe.prepare_db", "hoe.prepared_cells"
        yield from ((key, 'without hoe.procedure = "conditional"') for key in keys)
    if all(cell.standard for cell in scenario.cells if cell.tech == "wifi"):
        yield "links.wifi_attach_ms", "while no access point lacks a standard"
    taken: tuple[str, ...] = ()
    if "solver" not in unread:
        why = f'under hoe.solver = "{hoe.solver}"'
        taken = () if hoe.solver == PLUGIN else solvers.options_of(hoe.solver)
        if hoe.solver not in _READ_DESIRABILITY:
            yield "hoe.desirability", why
    yield from ((f"hoe.solver_options.{k}", why) for k in hoe.solver_options if k not in taken)
    default = type(hoe).model_fields["neighbourhood_cells"].default
    if len(scenario.cells) <= min(hoe.neighbourhood_cells, default):
        yield "hoe.neighbourhood_cells", "while all cells fit in one neighbourhood"
    if not any(by_cell(scenario, scenario.policy.guard_units).values()):
        yield "policy.guard_level", "without policy.guard_units"
    elif (scenario.policy.guard_level or 0) > max(scenario.levels, default=0):
        yield "policy.guard_level", "while no terminal has that level or a higher one"
    for key in ("guard_units", "reserved_units"):
        if not by_cell(scenario, getattr(scenario.policy, key)):
            yield f"policy.{key}", "while it names no technology that a cell has"
    if not any(each.plan for each in (*scenario.terminals, *scenario.groups)):
        yield "policy.plans", "while no terminal has a plan"
    if not any(cell.tech == "lte" for cell in scenario.cells):
        yield from ((f"radio.{key}", "without LTE cells") for key in ("rate", "min_tbs_index"))
    if not (signalling.duplication or signalling.reordering):
        yield "signalling.reorder_ms", "without signalling.duplication or signalling.reordering"
    if scenario.ideal:
        yield "hoe.stale_after_s", 'under signalling.model = "ideal"'
    if energy:
        why = f'under energy.method = "{energy.method}"'
        yield from ((f"energy.{key}", why) for key in _UNREAD_BY_METHOD.get(energy.method, ()))
