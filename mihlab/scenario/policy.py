"""A scenario's limits cell by cell, and the rules for its policy keys."""

from typing import get_args

from mihlab.scenario.faults import Fault, Place, show, suggest
from mihlab.scenario.model import Scenario
from mihlab.scenario.policy_table import Amount, Barring, Emergency, percent
from networks.quota import Policy
from networks.reports import Tech

MAX_BARRINGS = 50_000_000


def by_cell(scenario: Scenario, amount: Amount) -> dict[str, float]:
    """One amount is for every cell. In a table, a cell's id goes before its technology."""
    table = amount if isinstance(amount, dict) else dict.fromkeys(get_args(Tech), amount)
    found = {}
    for cell in scenario.cells:
        if isinstance(units := table.get(cell.id, table.get(cell.tech)), str):
            units = round((percent(units) or 0) * cell.capacity_units / 100, 6)
        if units is not None:
            found[cell.id] = units
    return found


def degrades(scenario: Scenario) -> bool:
    return any(each.min_rate_kbps for each in (*scenario.terminals, *scenario.groups))


def policy_of(scenario: Scenario) -> Policy:
    table = scenario.policy

    def whole(amount: Amount) -> dict[str, int]:
        return {id: int(units + 0.5) for id, units in by_cell(scenario, amount).items()}

    return Policy(
        min(scenario.levels, default=1),
        whole(table.reserved_units),
        by_cell(scenario, table.guard_units),
        table.guard_level,
        {int(level): whole(amount) for level, amount in table.cap_units.items()},
        {int(level): by_cell(scenario, amount) for level, amount in table.guards.items()},
        scenario.seed,
    )


def check_policy(scenario: Scenario) -> None:
    policy, levels = scenario.policy, dict.fromkeys(map(str, scenario.levels))
    for key in ("cap_units", "guards", "barring"):
        for level in getattr(policy, key):
            if level not in levels:
                text = f"no terminal has level {show(level)}. {suggest(level, levels)}"
                raise Fault(("policy", key, level), text)
    amounts: dict[Place, Amount] = {
        ("reserved_units",): policy.reserved_units,
        ("guard_units",): policy.guard_units,
        **{("guards", level): amount for level, amount in policy.guards.items()},
        **{("cap_units", level): amount for level, amount in policy.cap_units.items()},
    }
    for place, amount in amounts.items():
        _amount(scenario, amount, ("policy", *place))
    for level, rule in policy.barring.items():
        _check_draws(scenario, rule, ("policy", "barring", level, "time_s"))
    windows: dict[Place, Emergency | Barring | None] = {
        ("emergency",): policy.emergency,
        **{("barring", level): rule for level, rule in policy.barring.items()},
    }
    for place, window in windows.items():
        if window and window.stop_s is not None and window.stop_s <= window.start_s:
            text = f"it is not after start_s. Use more than {show(window.start_s)}."
            raise Fault(("policy", *place, "stop_s"), text)
    for table in ("terminals", "groups"):
        for i, caller in enumerate(getattr(scenario, table)):
            if caller.battery and caller.battery.charge_pct != sorted(caller.battery.charge_pct):
                text = "the range runs backwards. Write [least, most]."
                raise Fault((table, i, "battery", "charge_pct"), text)


def check_plans(scenario: Scenario) -> None:
    """Before any other check, since the levels depend on it."""
    plans = scenario.policy.plans
    for table in ("terminals", "groups"):
        for i, caller in enumerate(getattr(scenario, table)):
            if caller.plan is not None and caller.level is not None:
                raise Fault((table, i, "plan"), "it also has a level. Keep one of the two.")
            if caller.plan is not None and not any(caller.plan.values()):
                raise Fault((table, i, "plan"), "no plan has a share. Give one more than 0.")
            for name in caller.plan or ():
                if name not in plans:
                    mend = suggest(name, plans) if plans else "Add it to policy.plans."
                    raise Fault((table, i, "plan"), f"there is no plan {show(name)}. {mend}")
            if caller.plan is None and caller.level is None:
                caller.level = 1


def _check_draws(scenario: Scenario, rule: Barring, place: Place) -> None:
    """With a factor of 3GPP's, 0.05 or more, a call draws only a few times."""
    span_s = min(rule.stop_s or scenario.duration_s, scenario.duration_s) - rule.start_s
    draws = scenario.terminal_count * span_s / rule.time_s
    if rule.retry and rule.factor < 0.05 and draws > MAX_BARRINGS:
        text = f"that allows over {MAX_BARRINGS:,} barred tries. Raise it, or the factor."
        raise Fault(place, text)


def _amount(scenario: Scenario, amount: Amount, place: Place) -> None:
    held_back, values = (
        place[1] != "cap_units",
        amount.values() if isinstance(amount, dict) else [amount],
    )
    if place[1] in ("cap_units", "reserved_units") and any(
        isinstance(x, float) and x % 1 for x in values
    ):
        raise Fault(place, "only a guard can be a fraction of a unit. Use a whole number.")
    known = dict.fromkeys([*get_args(Tech), *(cell.id for cell in scenario.cells)])
    for key in amount if isinstance(amount, dict) else ():
        if key not in known:
            text = f"there is no cell or technology {show(key)}. {suggest(key, known)}"
            raise Fault((*place, key), text)
    units = by_cell(scenario, amount)
    for cell in scenario.cells:
        if held_back and units.get(cell.id, 0) > (capacity := cell.capacity_units):
            mend = "Use less, or a table such as { lte = 7500, wifi = 1000 }."
            raise Fault(place, f"{cell.id} has only {capacity:,} units. {mend}")
