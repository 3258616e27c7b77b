"""The keys that ideal signalling cannot honour, since it has no frame to delay or lose."""

from mihlab.scenario.faults import Fault, Place
from mihlab.scenario.model import Scenario, Signalling
from mihlab.scenario.timing import LEAST_RETRANSMIT_MS

_FAULTS = ("jitter_ms", "loss", "duplication", "reordering", "reorder_ms", "retries")


def check_ideal(scenario: Scenario) -> None:
    """A stored scenario lists every key, so only one that differs from its default is set."""
    table, default = scenario.signalling, Signalling()
    places: list[Place] = [
        ("signalling", key) for key in _FAULTS if getattr(table, key) != getattr(default, key)
    ]
    for place, given in (
        (("signalling", "delay_ms"), table.delay_ms > default.delay_ms),
        (("signalling", "retransmit_ms"), table.retransmit_ms not in (None, LEAST_RETRANSMIT_MS)),
        (("signalling", "shortcuts"), set(table.shortcuts) != set(default.shortcuts)),
        (("backhaul", "links"), scenario.backhaul.links),
        (("hoe", "registration_s"), scenario.hoe.registration_s),
    ):
        places += [place] if given else []
    for i, event in enumerate(scenario.events):
        places += [("events", i, key) for key in ("link", "node") if getattr(event, key)]
    places += [("expect", i, "order") for i, x in enumerate(scenario.expect) if x.order is not None]
    if places:
        text = 'it needs messages, and signalling.model is "ideal". Remove it, or use "messages".'
        raise Fault(places[0], text)
