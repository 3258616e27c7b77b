"""3GPP's ways to give a caller its level: ``arp`` and ``qci``."""

from mihlab.scenario.callers import QOS_CLASSES
from mihlab.scenario.faults import Fault
from mihlab.scenario.model import Scenario

_PRIORITIES = sorted({each.priority for each in QOS_CLASSES.values()}, reverse=True)


def level_of_class(qci: int) -> int:
    return _PRIORITIES.index(QOS_CLASSES[qci].priority) + 1


def give_levels(scenario: Scenario) -> None:
    """Before the plans are checked. Raises ``Fault``."""
    for place, caller in scenario.callers():
        if caller.qci is not None and caller.qci not in QOS_CLASSES:
            known = ", ".join(map(str, QOS_CLASSES))
            raise Fault((*place, "qci"), f"there is no class {caller.qci}. Use one of: {known}.")
        if caller.arp:
            level = 16 - caller.arp
            # A stored scenario has both.
            if caller.plan is not None or caller.level not in (None, level):
                other = "a plan" if caller.level is None else f"level = {caller.level}"
                text = f"it stands for level {level}, and there is also {other}."
                raise Fault((*place, "arp"), f"{text} Keep one of the two.")
            caller.level = level
            _protect_equals(scenario, caller.id)
        elif caller.qci and caller.level is None and caller.plan is None:
            caller.level = level_of_class(caller.qci)


def _protect_equals(scenario: Scenario, id: str) -> None:
    policy = scenario.policy
    if policy.displace_equals and "displace_equals" in policy.model_fields_set:
        text = f"{id} has arp, under which only a strictly higher priority displaces a call."
        raise Fault(("policy", "displace_equals"), f"{text} Remove this, or use level for arp.")
    policy.displace_equals = False
