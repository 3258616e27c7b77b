"""A scenario's limits cell by cell, and the rules for its policy keys."""

from mihlab.scenario.faults import Fault, Place, show, suggest
from mihlab.scenario.model import Scenario
from mihlab.scenario.policy_table import Amount
from networks.quota import Policy


def by_cell(scenario: Scenario, amount: Amount) -> dict[str, int]:
    """One number is for every cell. In a table, a cell's id goes before its technology."""
    table = amount if isinstance(amount, dict) else {"lte": amount, "wifi": amount}
    found = {cell.id: table.get(cell.id, table.get(cell.tech)) for cell in scenario.cells}
    return {id: units for id, units in found.items() if units is not None}


def policy_of(scenario: Scenario) -> Policy:
    table = scenario.policy
    reserve, guard = (
        {id: units for id, units in by_cell(scenario, amount).items() if units}
        for amount in (table.reserved_units, table.guard_units)
    )
    caps = {int(level): by_cell(scenario, amount) for level, amount in table.cap_units.items()}
    return Policy(min(scenario.levels, default=1), reserve, guard, table.guard_level, caps)


def check_policy(scenario: Scenario) -> None:
    policy, levels = scenario.policy, dict.fromkeys(map(str, scenario.levels))
    _amount(scenario, policy.reserved_units, ("policy", "reserved_units"), held_back=True)
    _amount(scenario, policy.guard_units, ("policy", "guard_units"), held_back=True)
    for level, amount in policy.cap_units.items():
        if level not in levels:
            text = f"no terminal has level {show(level)}. {suggest(level, levels)}"
            raise Fault(("policy", "cap_units", level), text)
        _amount(scenario, amount, ("policy", "cap_units", level), held_back=False)
    if (
        (window := policy.emergency)
        and window.stop_s is not None
        and window.stop_s <= window.start_s
    ):
        text = f"it is not after start_s. Use more than {show(window.start_s)}."
        raise Fault(("policy", "emergency", "stop_s"), text)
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


def _amount(scenario: Scenario, amount: Amount, place: Place, *, held_back: bool) -> None:
    known = dict.fromkeys(["lte", "wifi", *(cell.id for cell in scenario.cells)])
    for key in amount if isinstance(amount, dict) else ():
        if key not in known:
            text = f"there is no cell or technology {show(key)}. {suggest(key, known)}"
            raise Fault((*place, key), text)
    units = by_cell(scenario, amount)
    for cell in scenario.cells:
        if held_back and units.get(cell.id, 0) > (capacity := cell.channels * cell.slots):
            mend = "Use less, or a table such as { lte = 7500, wifi = 1000 }."
            raise Fault(place, f"{cell.id} has only {capacity:,} units. {mend}")
